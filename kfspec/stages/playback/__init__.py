"""Plays the motions that were optimised beforehand."""
