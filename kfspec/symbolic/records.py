"""Structs of C that lie in the signal buffer, as NumPy sees them."""

from typing import Any

import numpy as np


def record(**fields: Any) -> np.dtype:
    """Each field is a count or a shape of numbers, a record, or a record with a count."""

    def kind(field: Any) -> tuple:
        if isinstance(field, np.dtype):
            return (field,)
        if isinstance(field, tuple) and isinstance(field[0], np.dtype):
            return field
        return (float,) if field == 1 else (float, field)

    return np.dtype([(name, *kind(field)) for name, field in fields.items()])


def size_of(kind: np.dtype) -> int:
    """In signals."""
    return kind.itemsize // 8


def offset_of(kind: np.dtype, field: str) -> int:
    """In signals."""
    assert kind.fields
    return kind.fields[field][1] // 8


def view(signals: np.ndarray, address: int, kind: np.dtype, count: int = 1) -> Any:
    """`count` records that share the buffer's memory."""
    return signals[address:][: count * size_of(kind)].view(kind)
