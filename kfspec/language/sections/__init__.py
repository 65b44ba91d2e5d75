"""The keys of a spec: each file has one key's schema and its checks."""
