"""Twins of codegen/world/, file by file. They measure every pair that C skips as too far."""
