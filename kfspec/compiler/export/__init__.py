"""A controller as a C project of its own."""
