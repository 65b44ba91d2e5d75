"""A compiler for whole-body robot behavior: from a YAML spec to a controller in C."""

import importlib
from typing import TYPE_CHECKING

from kfspec.collector import paused as _paused

if TYPE_CHECKING:
    from kfspec.compiling import compile
    from kfspec.errors import BuildError
    from kfspec.language.source.diagnostics import Diagnostic, SpecError
    from kfspec.loading import Spec, load
    from kfspec.perception.pipeline import Perception
    from kfspec.runtime.controller import Controller

__all__ = [
    "BuildError",
    "Controller",
    "Diagnostic",
    "Perception",
    "Spec",
    "SpecError",
    "compile",
    "load",
]

# Imported on first use, so that `kfspec --help` does not wait for MuJoCo and CasADi.
_HOMES = {
    "BuildError": "errors",
    "Controller": "runtime.controller",
    "Perception": "perception.pipeline",
    "compile": "compiling",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'kfspec' has no attribute {name!r}")
    with _paused():
        module = importlib.import_module(f"kfspec.{_HOMES.get(name, 'loading')}")
    return globals().setdefault(name, getattr(module, name))


def __dir__() -> list[str]:
    return list(__all__)
