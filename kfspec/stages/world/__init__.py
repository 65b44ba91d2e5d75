"""What a robot holds, its route through the world, and the steering of its gait."""
