"""Merges a spec with the files it includes, and a robot with the one it starts from."""

import os
from pathlib import Path

from kfspec import resources
from kfspec.language.sections.base import YOUNGER_KINDS, first_key
from kfspec.language.sections.behaviors import BEHAVIOR_KINDS
from kfspec.language.sections.spec import SpecSection
from kfspec.language.source import limits
from kfspec.language.source.diagnostics import (
    Fatal,
    Problem,
    Report,
    Span,
    circle,
    nearest,
    unknown,
)
from kfspec.language.source.document import Fields, Items, Node, Text, read_document

FORMAT_VERSION = 1


def read_spec(path: Path, report: Report) -> Fields:
    """The file's mapping, merged over those that it includes."""
    return _Includer(report).read(path, None, ())


class _Includer:
    def __init__(self, report: Report):
        self.report = report
        self.done: dict[Path, Fields] = {}  # so that shared includes cannot multiply the work

    def read(self, path: Path, named_at: Span | None, chain: tuple[Path, ...]) -> Fields:
        check_chain("includes", path, chain, named_at)
        if path not in self.done:
            document = read_document(path, self.report, named_at)
            if named_at and is_robot_file(document):
                advice = "name it under `robot`"
                raise Problem("robot", "this is a robot file, not a spec", named_at, advice)
            check_version(document, self.report, required=True)
            merged = Fields.at(document.span)
            for name in included_by(document):
                merged = merge(merged, self.included(name, (*chain, path)))
            self.done[path] = merge(merged, document)
            self.done[path].pop("include", None)  # type: ignore[call-overload]
        return self.done[path]

    def included(self, name: Node, chain: tuple[Path, ...]) -> Fields:
        with self.report.collecting(name.span):
            if not isinstance(name, Text) or name.is_null:
                raise Problem("schema", "`include` takes the path of a spec, or a list of them")
            return self.read(_spec_file(name), name.span, chain)
        # It may have defined anything, and any key of what this file overrides.
        self.report.lost.update(*SpecSection.dispensable.values())
        self.report.lost.update(("object", "frame or object", "key"))
        return Fields.at(name.span)


def _spec_file(name: Text) -> Path:
    """The file of that path, or else the shipped spec of that name."""
    path, short, shipped = name.as_path(), resources.shipped_name(name), resources.shipped_specs()
    is_like_one = short.partition("/")[0] in {other.partition("/")[0] for other in shipped}
    if not is_like_one or os.path.lexists(path):
        return path
    if short in shipped:
        return shipped[short]
    if not path.suffix:
        raise unknown("shipped spec", short, shipped, name.span)
    return path


def is_robot_file(document: Fields) -> bool:
    """Rather than a spec, to judge by its keys."""
    keys = document.keys()
    return bool(keys & {"model", "use"}) and not keys & {"robot", "behaviors"}


def included_by(document: Fields) -> list[Node]:
    """The entries of its `include`, unchecked."""
    names = document.find("include")
    if names is None or (isinstance(names, Text) and names.is_null):
        return []
    return names if isinstance(names, Items) else [names]


def check_chain(what: str, path: Path, chain: tuple[Path, ...], span: Span | None) -> None:
    if path in chain:
        raise circle(what, [link.name for link in (*chain[chain.index(path) :], path)], span)
    if len(chain) > limits.INCLUDE_DEPTH:
        raise Fatal("too-large", f"{what} are nested over {limits.INCLUDE_DEPTH} deep", span)


def check_version(document: Fields, report: Report, required: bool) -> None:
    version, current = document.find("kfspec"), str(FORMAT_VERSION)
    if version is None and required:
        start = first_key(document)
        if not any(nearest(key, ["kfspec"]) for key in document):
            advice = f"start the file with `kfspec: {current}`"
            report.error(Problem("version", "the format version is missing", start, advice))
            document[Text.at("kfspec", start)] = Text.at(current, start)
    elif version is not None and version not in (current, f"{current}.0"):
        shown = f"`{version}`" if isinstance(version, Text) else "this"
        message = f"format version {shown} is unknown: this kfspec reads version {current}"
        raise Problem("version", message, version.span, "a newer file needs a newer kfspec")


def merge(base: Fields, override: Fields, path: tuple[str, ...] = ()) -> Fields:
    """`override` wins, field by field. Lists are replaced whole, and `null` removes an entry."""
    merged = Fields.at(override.span, dict(base))
    for key, new in override.items():
        old, place = merged.get(key), (*path, key)
        if place == ("robot",) and isinstance(old, Text) and isinstance(new, Fields):
            old = using(old)
        if old is not None and isinstance(new, Text) and new.is_null:
            if new:
                del merged[key]
            continue
        if isinstance(old, Fields) and isinstance(new, Fields):
            new = merge(_still_valid(old, new, place), new, place)
        merged[key] = new
    return merged


def _still_valid(old: Fields, new: Fields, place: tuple[str, ...]) -> Fields:
    """What is left of a mapping when its override makes it another kind of thing."""
    section, dropped = place[-2] if len(place) > 1 else "", set[str]()
    if section == "behaviors":
        kinds = new.keys() & BEHAVIOR_KINDS.keys()
        if "use" in old and not ("protect" in new and "within" in new):
            kinds -= {*YOUNGER_KINDS}  # an argument
        if kinds - old.keys() or new.find("use") not in (None, old.find("use")):
            dropped = set(old)
    elif section == "tables":
        dropped = {key for own, others in _TABLE_RIVALS.items() if own in new for key in others}
    elif section == "frames" and new.keys() & _ORIENTATIONS:
        dropped = _ORIENTATIONS
    elif section in ("objects", "world") and new.find("shape") not in (None, old.find("shape")):
        dropped = {"radius", "length", "size"}
    return Fields.at(old.span, {key: value for key, value in old.items() if key not in dropped})


_ORIENTATIONS = {"rpy", "quat_wxyz", "quat_xyzw"}
_TABLE_RIVALS = {
    "rows": ("file", "columns", "units"),
    "file": ("rows",),
    "every": ("speed",),
    "speed": ("every",),
}


def using(name: Text) -> Fields:
    return Fields.at(name.span, {Text.at("use", name.span): name})
