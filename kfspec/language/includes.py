"""Merges a spec with the files it includes, and a robot with the one it starts from."""

from pathlib import Path

from kfspec import resources
from kfspec.language import limits, schema
from kfspec.language.diagnostics import Fatal, Problem, Report, Span, circle, nearest, unknown
from kfspec.language.document import Fields, Items, Node, Text, read_document
from kfspec.language.sections import first_key


def read_spec(path: Path, report: Report) -> Fields:
    return _Includer(report).read(path, None, ())


class _Includer:
    def __init__(self, report: Report):
        self.report = report
        self.done: dict[Path, Fields] = {}  # so that shared includes cannot multiply the work

    def read(self, path: Path, named_at: Span | None, chain: tuple[Path, ...]) -> Fields:
        _check_chain("includes", path, chain, named_at)
        if path not in self.done:
            document = read_document(path, self.report, named_at)
            if named_at and is_robot_file(document):
                advice = "name it under `robot`"
                raise Problem("robot", "this is a robot file, not a spec", named_at, advice)
            _check_version(document, self.report, required=True)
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
            return self.read(name.as_path(), name.span, chain)
        # It may have defined anything, and any key of what this file overrides.
        self.report.lost.update(*schema.Spec.dispensable.values())
        self.report.lost.update(("object", "frame or object", "key"))
        return Fields.at(name.span)


def is_robot_file(document: Fields) -> bool:
    keys = document.keys()
    return bool(keys & {"model", "use"}) and not keys & {"robot", "behaviors"}


def included_by(document: Fields) -> list[Node]:
    names = document.find("include")
    if names is None or (isinstance(names, Text) and names.is_null):
        return []
    return names if isinstance(names, Items) else [names]


def _check_chain(what: str, path: Path, chain: tuple[Path, ...], span: Span | None) -> None:
    if path in chain:
        raise circle(what, [link.name for link in (*chain[chain.index(path) :], path)], span)
    if len(chain) > limits.INCLUDE_DEPTH:
        raise Fatal("too-large", f"{what} are nested over {limits.INCLUDE_DEPTH} deep", span)


def _check_version(document: Fields, report: Report, required: bool) -> None:
    version, current = document.find("kfspec"), str(schema.FORMAT_VERSION)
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
            old = _using(old)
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
        kinds = new.keys() & schema.BEHAVIOR_KINDS.keys()
        if kinds - old.keys() or new.find("use") not in (None, old.find("use")):
            dropped = set(old)
    elif section == "frames" and new.keys() & _ORIENTATIONS:
        dropped = _ORIENTATIONS
    elif section == "objects" and new.find("shape") not in (None, old.find("shape")):
        dropped = {"radius", "size"}
    return Fields.at(old.span, {key: value for key, value in old.items() if key not in dropped})


_ORIENTATIONS = {"rpy", "quat_wxyz", "quat_xyzw"}


def _using(name: Text) -> Fields:
    return Fields.at(name.span, {Text.at("use", name.span): name})


def read_robot(node: Node, report: Report, chain: tuple[Path, ...] = ()) -> Fields:
    """The robot's mapping, with `use` resolved."""
    if isinstance(node, Items):
        raise Problem("schema", "`robot` takes a name, a file or a mapping", node.span)
    fields = _using(node) if isinstance(node, Text) else node
    _check_version(fields, report, required=False)
    name = fields.find("use")
    if not isinstance(name, Text):
        return fields
    if name.is_null:
        raise Problem("schema", "the robot's name or file is missing here", name.span)
    path = _robot_file(name)
    _check_chain("robot files", path, chain, name.span)
    document = read_document(path, report, name.span)
    if (inner := document.find("robot")) is not None:
        _check_version(document, report, required=False)
    return merge(read_robot(inner or document, report, (*chain, path)), fields)


def bundled_robots() -> dict[str, Path]:
    return {path.stem: path for path in sorted(resources.ROBOTS.glob("*.yaml"))}


def _robot_file(name: Text) -> Path:
    bundled, path = bundled_robots(), name.as_path()
    if name in bundled:
        return bundled[name]
    if path.suffix.lower() in (".xml", ".urdf", ".mjcf"):
        advice = f"write `robot: {{model: {name}}}`"
        raise Problem("robot", "this is a model, not a robot file", name.span, advice)
    if "." not in name and "/" not in name:
        raise unknown("robot", name, bundled, name.span)
    return path
