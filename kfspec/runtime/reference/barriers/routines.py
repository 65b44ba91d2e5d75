"""What a `Routine` of this folder can name. Each takes the signal buffer and its addresses."""

from kfspec.runtime.reference.barriers.barriers import find_barriers

__all__ = ["find_barriers"]
