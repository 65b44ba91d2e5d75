"""Scenarios in MuJoCo, and their verdicts."""
