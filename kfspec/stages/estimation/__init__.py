"""Estimates the base and the unmeasured joints, for `state: estimated`."""
