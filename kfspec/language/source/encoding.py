"""Reads a text file however it was saved."""

import codecs
import contextlib
import re
from pathlib import Path

from kfspec.language.source import limits
from kfspec.language.source.diagnostics import Problem, Source, Span, nearest

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SUFFIXES = (".yaml", ".yml", ".xml", ".urdf", ".csv")
_PASTED = {
    **dict.fromkeys(map(ord, "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"), ""),
    **dict.fromkeys(map(ord, "\x85\u2028\u2029"), "\n"),
    ord("−"): "-",
}


def decode(data: bytes) -> str:
    """The text with Unix line ends. Raises UnicodeError for a damaged UTF-16 or UTF-32 file."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding:
        text = data.decode(encoding)
    else:
        text = "".join(map(_decode_line, data.splitlines(keepends=True)))
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))


def _decode_line(line: bytes) -> str:
    # Line by line, because an old comment may be in another encoding than the rest.
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def read_source(path: Path, named_at: Span | None = None, most: int = limits.FILE_BYTES) -> Source:
    """Raises `Problem` at `named_at` for a file that is unreadable, too large or not text."""
    place = named_at or Span(Source(path))
    try:
        if path.exists() and not path.is_file():
            raise Problem("file", f"`{place_name(path)}` is not a file", place)
        with path.open("rb") as file:
            data = file.read(most + 1)
        if len(data) > most:
            raise Problem("too-large", f"the file is over {most:,} bytes", place)
        return Source(path, decode(data).translate(_PASTED))
    except UnicodeError:
        raise Problem("file", "this is not a text file", place, "save it as UTF-8") from None
    except (OSError, ValueError) as error:
        raise unreadable(path, getattr(error, "strerror", None) or str(error), place) from None


def unreadable(path: Path, reason: str, place: Span) -> Problem:
    """The error for it, which suggests a file of a similar name."""
    problem = Problem("file", f"cannot read `{place_name(path)}`: {reason}", place)
    with contextlib.suppress(OSError, ValueError):
        alike = (f.name for f in path.parent.iterdir() if f.suffix.lower() in _SUFFIXES)
        meant = nearest(path.name, sorted(set(alike) - {place.source.path.name}))
        if meant and meant != path.name:
            problem.help = f"did you mean `{meant}`?"
    return problem


def place_name(path: Path) -> str:
    """The path as the user would type it here."""
    return Source(path).name
