"""Numbers in the sentences of a verdict."""

from __future__ import annotations

from kfspec.verify.episodes import Episode


def amount(number: float, unit: str) -> str:
    """Two digits, or as many as stand before the point."""
    return f"{number:.0f} {unit}" if number >= 10 else f"{number:.2g} {unit}"


def lasting(episode: Episode) -> str:
    return f"for {amount(episode.seconds, 's')}"
