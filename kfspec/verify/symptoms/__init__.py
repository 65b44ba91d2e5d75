"""What can go wrong before a failure. Each module has a `Watch` of verify/episodes.py."""
