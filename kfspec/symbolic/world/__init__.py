"""The world's shapes and the robot's capsules in the signal buffer, and what is asked of them."""
