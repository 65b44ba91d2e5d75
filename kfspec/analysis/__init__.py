"""Finds control mistakes in a checked spec, without compiling or simulating it."""
