"""The bundled templates."""

from __future__ import annotations

import functools

from kfspec import resources
from kfspec.language.sections.include import read_spec
from kfspec.language.sections.spec import SpecSection
from kfspec.language.sections.templates import Templates, TemplateSection
from kfspec.language.source.diagnostics import Report, SpecError
from kfspec.language.source.document import Text


@functools.cache
def library() -> Templates:
    """The bundled templates, by name."""
    templates: dict[Text, TemplateSection | None] = {}
    report = Report()
    for path in sorted(resources.LIBRARY.glob("*.yaml")):
        if document := SpecSection.read(read_spec(path, report), report):
            templates |= document.templates
    if report.failed:
        raise SpecError(report.diagnostics)
    return templates
