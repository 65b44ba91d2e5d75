"""Judges simulated runs: expectations, batches, comparison and timing."""
