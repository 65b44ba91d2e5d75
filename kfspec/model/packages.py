"""Finds ROS packages, and the files that a URDF names in them."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

_PREFIXES = ("AMENT_PREFIX_PATH", "COLCON_PREFIX_PATH", "CMAKE_PREFIX_PATH")
_WORKSPACE_DEPTH = 4  # of the folders under an entry of ROS_PACKAGE_PATH that are searched
_RENAMED_DEPTH = 3  # of the folders above the model that may be its package under another name


class Packages:
    """The packages around the file `model`. Those `given` by name are looked for nowhere else."""

    def __init__(self, model: Path, given: Mapping[str, Path]):
        self.model, self.given = model, given
        self._above = list(dict.fromkeys((*model.absolute().parents, *model.resolve().parents)))
        self.folders = functools.cache(lambda name: list(dict.fromkeys(self._folders(name))))

    def _folders(self, name: str) -> Iterator[Path]:
        if name in self.given:
            yield self.given[name]
            return
        for above in self._above:
            if name in (above.name, _declared_name(above)):
                yield above
            yield from filter(os.path.isdir, (above / sub / name for sub in ("", "src", "share")))
        for root in _paths("ROS_PACKAGE_PATH"):
            yield from _in_workspace(root, name, _WORKSPACE_DEPTH)
        for root in (root for variable in _PREFIXES for root in _paths(variable)):
            yield from filter(os.path.isdir, (root / "share" / name, root / name / "share" / name))

    def file(self, address: str) -> Path | None:
        """What a `package://` or `file://` address or a path names, if it exists."""
        for spelt in dict.fromkeys((address, unquote(address))):
            if match := re.fullmatch(r"(?:package|model):/+([^/]+)/+(.*)", spelt):
                name, rest = match.groups()
                renamed = [] if name in self.given else self._above[:_RENAMED_DEPTH]
                folders = [*self.folders(name), *renamed]
            else:
                rest, folders = spelt.removeprefix("file://"), self._above[:2]
            for folder in folders:
                if os.path.isfile(folder / rest):  # noqa: PTH113, which raises for a long name
                    return folder / rest
        return None


def _paths(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _declared_name(folder: Path) -> str | None:
    try:
        manifest = folder / "package.xml"
        text = manifest.read_text("utf-8", "replace") if manifest.is_file() else ""
    except OSError:
        return None
    found = re.search(r"<name>\s*([^<\s]+)", text)
    return found[1] if found else None


def _in_workspace(folder: Path, name: str, depth: int) -> Iterator[Path]:
    declared = _declared_name(folder)
    if name == (declared or folder.name):
        yield folder
    elif depth and not declared:  # packages do not nest
        for child in sorted(next(os.walk(folder), ("", [], []))[1]):
            if not child.startswith("."):
                yield from _in_workspace(folder / child, name, depth - 1)
