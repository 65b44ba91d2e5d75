"""Kinematics, dynamics and behaviors as CasADi graphs."""
