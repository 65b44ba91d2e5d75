"""The controller, compiled or interpreted."""
