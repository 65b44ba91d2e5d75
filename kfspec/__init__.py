"""A compiler for whole-body robot behavior: from a YAML spec to a controller in C."""

from kfspec.backend.toolchain import BuildError
from kfspec.language.diagnostics import Diagnostic, SpecError
from kfspec.loading import Spec, compile, load
from kfspec.runtime.controller import Controller

__all__ = ["BuildError", "Controller", "Diagnostic", "Spec", "SpecError", "compile", "load"]
