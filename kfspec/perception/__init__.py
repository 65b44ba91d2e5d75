"""From depth cameras to the regions that a gait steps on: docs/perception.md."""
