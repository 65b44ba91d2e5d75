"""What commands print: diagnostics in three formats, and progress."""

from __future__ import annotations

import json
import math
import sys
import time
from collections.abc import Iterable
from typing import Any

from kfspec.language.source.diagnostics import Diagnostic

JSON_VERSION = 1


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def as_data(found: Diagnostic) -> dict[str, Any]:
    notes = [
        {"message": note, "file": span.source.name, "line": span.line, "column": span.column}
        for note, span in found._notes
    ]
    fields = ("severity", "code", "message", "file", "line", "column", "help")
    end = found.column + found._span.width
    return {name: getattr(found, name) for name in fields} | {"end_column": end, "notes": notes}


def print_json(data: dict[str, Any]) -> None:
    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(finite({"version": JSON_VERSION, **data}), indent=2))


def annotation(severity: str, message: str, **place: object) -> str:
    """A workflow command, which GitHub shows beside the line."""

    def escaped(text: object, special: str) -> str:
        return "".join(f"%{ord(c):02X}" if c in special else c for c in str(text))

    in_values, in_message = "%\r\n:,", "%\r\n"
    settings = ",".join(f"{key}={escaped(value, in_values)}" for key, value in place.items())
    return f"::{severity} {settings}::{escaped(message, in_message)}"


def print_diagnostics(diagnostics: Iterable[Diagnostic], style: str = "text") -> None:
    for found in diagnostics:
        if style == "github":
            text = found.message + (f"\nhelp: {found.help}" if found.help else "")
            end = found.column + found._span.width
            place = {"file": found.file, "line": found.line, "col": found.column, "endColumn": end}
            print(annotation(found.severity, text, **place, title=found.code))
        else:
            print(f"{found}\n", file=sys.stderr)


class Progress:
    """One line that is redrawn on a terminal; elsewhere, a line at each quarter."""

    def __init__(self, label: str, duration: float):
        self.label, self.duration, self.live = label, duration, sys.stderr.isatty()
        self._drawn, self._quarter = 0.0, 1

    def show(self, simulated: float) -> None:
        total = f" of {self.duration:g}" if math.isfinite(self.duration) else ""
        text = f"{self.label}: {simulated:.1f}{total} s"
        if self.live and time.monotonic() > self._drawn + 0.1:
            self._drawn = time.monotonic()
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
        elif not self.live and simulated >= self.duration * self._quarter / 4 - 1e-9:
            self._quarter += 1
            print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
