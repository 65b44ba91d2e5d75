"""Finds expressions that YAML takes apart, and hides them from it so that reading can go on."""

from __future__ import annotations

import re

from kfspec.language.source import limits
from kfspec.language.source.diagnostics import Problem, Source, Span

_SHOWN_CHARACTERS = 200
_MOST_REREAD = 2 * limits.FILE_BYTES  # characters; each such expression takes another pass
_SIGNS_OF_YAML = re.compile(r"""[][,*>!"']""")


class Unquoted(Problem):
    """An expression that needs quotes. `whole` is all of it, as its author meant it."""

    def __init__(self, message: str, span: Span, masked: str):
        start = _start(masked, span.start)
        end, self.is_closed = _end(masked, start)
        self.whole = Span(span.source, start, end)
        shown = " ".join(self.whole.text.split())
        shown = shown[:_SHOWN_CHARACTERS] + "…" * (len(shown) > _SHOWN_CHARACTERS)
        super().__init__("quote", message, span, f'quote the expression: "{shown}"')


class Mask:
    """A file's text with such expressions made plain, one character for another."""

    def __init__(self, source: Source):
        self.source, self.text = source, source.text
        self.problems: list[Unquoted] = []
        self._reread = 0

    def cover(self, problem: Unquoted) -> bool:
        """Keeps the problem, and returns whether another pass will get further."""
        start, end = problem.whole.start, problem.whole.end
        self.problems = [p for p in self.problems if not start <= p.whole.start < end] + [problem]
        before, plain = self.text, _SIGNS_OF_YAML.sub("_", self.text[start:end])
        self.text = before[:start] + plain + before[end:]
        self._reread += len(before)
        is_bounded = self._reread < _MOST_REREAD and len(self.problems) < limits.ERRORS
        return problem.is_closed and self.text != before and is_bounded

    def restored(self, value: str, span: Span) -> str:
        """A scalar as it is written."""
        is_covered = self.problems and self.text[span.start : span.end] != span.text
        return " ".join(span.text.split()) if is_covered else value


def _start(text: str, inside: int) -> int:
    """Of the YAML value that was meant to hold this place."""
    depth, start = 0, inside
    while start > 0:
        character = text[start - 1]
        if depth == 0 and (character in "[{,\n" or text.startswith(": ", start - 1)):
            break
        depth += (character == "]") - (character == "[")
        start -= 1
    lead = r"\s*(?:- +)*" if start == 0 or text[start - 1] == "\n" else r"\s*"
    return next(re.compile(lead).finditer(text, start)).end()


def _end(text: str, start: int) -> tuple[int, bool]:
    """Of the expression that starts here, and whether its brackets are closed by then."""
    depth, end = 0, len(text)
    for sign in re.compile(r"[][(),{}\n]|:\s|\s#").finditer(text, start):
        depth += (sign[0] in "([") - (sign[0] in ")]")
        if depth < 0 or sign[0] not in "()[],\n" or (sign[0] in ",\n" and depth == 0):
            end = sign.start()
            break
    expression = text[start:end] if depth <= 0 else text[start:end].partition("\n")[0]
    return start + len(expression.rstrip()), depth <= 0
