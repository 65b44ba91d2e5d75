"""From a robot file and its MJCF or URDF to an analysed robot."""
