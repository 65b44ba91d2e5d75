"""Errors that are not a spec's fault."""


class UsageError(Exception):
    """What was asked for is wrong, or cannot be done on this machine: exit status 2."""


class BuildError(RuntimeError):
    """The C compiler could not build a controller."""
