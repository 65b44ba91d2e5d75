"""Puts a program together, writes it as C, and builds or exports that."""
