"""Limits on what a spec may ask of the compiler, all far above real use."""

FILE_BYTES = 2_000_000
NESTING = 50
YAML_NODES = 300_000  # with aliases expanded
INCLUDE_DEPTH = 32
TEMPLATE_DEPTH = 32
BEHAVIORS = 10_000  # with templates expanded
ITEMS = 100  # of a `for_each`
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_NESTING = 100
VECTOR_SIZE = 1_000
VALUE_SIZE = 10_000
RATE_NESTING = 4
OPERATIONS = 1_000_000  # with aliases and templates expanded
TABLE_BYTES = 8_000_000  # of a CSV file
TABLE_LINES = 110_000  # of a CSV file
TABLE_CELLS = 1_000_000  # of a CSV file, with the columns that are not used
TABLE_NUMBERS = 200_000  # in all of a spec's tables
ERRORS = 100
KNOTS = 400  # of one motion
SHAPES = 1_000  # of the world
SWEEP_RUNS = 100_000
