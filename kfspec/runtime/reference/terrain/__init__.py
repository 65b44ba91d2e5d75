"""Twins of codegen/terrain/, file by file."""
