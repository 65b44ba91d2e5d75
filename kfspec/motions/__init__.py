"""Optimises a spec's motions, stores them, and plays them back."""
