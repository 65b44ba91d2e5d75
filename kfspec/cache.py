"""Files kept by a hash of all that went into them.

An entry appears in one rename, so concurrent builds are safe. It ends with its own checksum, so a
damaged one counts as missing.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = 32


def key(*parts: object) -> str:
    """A name for whatever these parts decide, from their `repr`."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:40]


def folder() -> Path:
    """The cache, created if need be; a temporary folder if it cannot be written."""
    chosen = os.environ.get("KFSPEC_CACHE")
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    wanted = Path(chosen or Path(base) / "kfspec").absolute()
    try:
        wanted.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
    except OSError as error:
        return _stand_in(wanted, error.strerror)
    return wanted


@functools.cache
def _stand_in(wanted: Path, reason: str | None) -> Path:
    message = f"cannot write to {wanted} ({reason}), so nothing is cached; set KFSPEC_CACHE"
    warnings.warn(message, RuntimeWarning, stacklevel=2)
    temporary = tempfile.mkdtemp(prefix="kfspec-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def read(path: Path) -> bytes | None:
    """An entry's content, or None if it is missing or damaged."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    content = data[:-_CHECKSUM_BYTES]
    return content if data[-_CHECKSUM_BYTES:] == _checksum(path, content) else None


def write(path: Path, content: bytes) -> Path:
    """Returns where the entry is: in a temporary folder if the cache cannot take it."""
    entry = content + _checksum(path, content)
    try:
        write_atomically(path, entry)
    except OSError as error:
        path = _stand_in(path.parent, error.strerror) / path.name
        write_atomically(path, entry)
    return path


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@contextlib.contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A file to write, which then becomes `path`: readers see the old or the new, never a part."""
    draft = path.with_name(f".{os.urandom(8).hex()}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, never a part."""
    with drafting(path) as draft:
        draft.write_bytes(content)
