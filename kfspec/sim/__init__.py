"""The physics of a run: the scene in MuJoCo, and the loop around the controller."""
