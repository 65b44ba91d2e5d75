"""Writes a project into a folder, and touches only what an earlier export wrote and left so."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from kfspec.cache import write_atomically
from kfspec.errors import UsageError
from kfspec.language.source.diagnostics import listed

MANIFEST = "kfspec-manifest.json"
_INSIDE = re.compile(r"(\w+/)*\w[\w.]*", re.ASCII)


@dataclass(frozen=True)
class Changes:
    written: list[str]
    removed: list[str]
    kept: list[str]  # no longer part of the project, but edited


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Folder:
    """Where a project is written. Its manifest tells an earlier export's files from the user's."""

    def __init__(self, path: Path):
        """Raises `UsageError` at once for a folder that cannot take a project."""
        self.path = path
        nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise UsageError(f"`{nearest}` is not a folder")
        if not os.access(nearest, os.W_OK):
            raise UsageError(f"cannot write to `{nearest}`")
        self._ours = self._read_manifest()

    def _read_manifest(self) -> dict[str, list[str]]:
        """The digests that each file may have: two, after an export that was cut short."""
        manifest = self.path / MANIFEST
        if not os.path.lexists(manifest):
            return {}
        try:
            found = json.loads(manifest.read_bytes())["sha256"] if self._digest(MANIFEST) else None
        except (ValueError, TypeError, KeyError):
            found = None
        if not isinstance(found, dict) or not all(
            _INSIDE.fullmatch(name) and isinstance(digests, list) for name, digests in found.items()
        ):
            raise UsageError(f"`{manifest}` is not as `export` wrote it; export to another folder")
        return found

    def _digest(self, name: str) -> str | None:
        """None if nothing is there; empty if it is, or lies behind, anything but a plain file."""
        file = self.path / name
        parents = [self.path / parent for parent in Path(name).parents[:-1]]
        if any(p.is_symlink() or (p.exists() and not p.is_dir()) for p in parents):
            return ""
        if not os.path.lexists(file):
            return None
        return _digest(file.read_bytes()) if file.is_file() and not file.is_symlink() else ""

    def write(self, files: Mapping[str, bytes]) -> Changes:
        """All of the files, or none."""
        ours, new = self._ours, {name: _digest(content) for name, content in files.items()}
        now = {name: self._digest(name) for name in sorted({*ours, *new})}
        intact = {name for name in ours if now[name] in ours[name]}
        written = [name for name in new if now[name] != new[name]]
        if taken := [name for name in written if now[name] is not None and name not in intact]:
            raise UsageError(
                f"nothing was written: `{self.path}` has {listed(taken, 6)}, which `export` did "
                "not write or which changed since; move them away, or export to another folder"
            )
        stale = [name for name in ours if name not in new and now[name] is not None]
        removed = [name for name in stale if name in intact]
        self._write_manifest(ours | {name: [*ours.get(name, []), new[name]] for name in written})
        for name in written:
            self._replace(name, files[name])
        for name in removed:
            (self.path / name).unlink()
        self._write_manifest({name: [new[name]] for name in new if name in self._ours})
        return Changes(written, removed, [name for name in stale if name not in intact])

    def _write_manifest(self, digests: dict[str, list[str]]) -> None:
        self._ours = digests
        text = json.dumps({"sha256": digests}, indent=1, sort_keys=True) + "\n"
        if self._digest(MANIFEST) != _digest(text.encode()):
            self._replace(MANIFEST, text.encode())

    def _replace(self, name: str, content: bytes) -> None:
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, content)
