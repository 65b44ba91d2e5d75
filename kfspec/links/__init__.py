"""Runs a controller over a robot's own protocol: docs/deploy.md. The C is in codegen/deploy."""
