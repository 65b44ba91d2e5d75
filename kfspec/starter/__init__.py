"""Writes the first files of a project, with guesses from the robot's model."""
