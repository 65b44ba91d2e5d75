"""The plan: which step is under way."""
