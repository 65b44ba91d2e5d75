"""The biped's gait: when and where to step, and the set-points that follow from it."""
