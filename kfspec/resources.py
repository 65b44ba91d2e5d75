"""Where the bundled robots, specs and C sources are, in a wheel or in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_DATA = PACKAGE / "_data" if (PACKAGE / "_data").is_dir() else PACKAGE.parent

CODEGEN = _DATA / "codegen"
ROBOTS = _DATA / "robots"
SPECS = _DATA / "specs"
LIBRARY = SPECS / "library"


def is_bundled(path: Path) -> bool:
    """Whether the file is part of the standard library or of a bundled robot."""
    return path.resolve().parent in (LIBRARY, ROBOTS)


def shipped_specs() -> dict[str, Path]:
    """By their names, such as `digit/dodge`."""
    paths = sorted(set(SPECS.glob("*/*.yaml")) - set(LIBRARY.iterdir()))
    return {f"{path.parent.name}/{path.stem}": path for path in paths}


def shipped_name(written: str) -> str:
    """`specs/digit/dodge.yaml` means `digit/dodge` too."""
    return written.removeprefix("specs/").removesuffix(".yaml").rstrip("/")
