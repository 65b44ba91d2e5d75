"""Which contacts are engaged."""
