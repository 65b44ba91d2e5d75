"""Twins of codegen/barriers/, file by file."""
