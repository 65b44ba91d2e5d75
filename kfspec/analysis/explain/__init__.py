"""Shows a checked spec to people: its tree, its levels and its equations."""
