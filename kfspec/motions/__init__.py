"""Optimises a spec's motions, and stores them."""
