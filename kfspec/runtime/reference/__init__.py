"""The twin of codegen/ in NumPy: the oracle for the C, and its stand-in without a compiler."""
