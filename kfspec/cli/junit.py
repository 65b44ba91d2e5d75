"""Results in the JUnit XML that CI services read."""

import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from kfspec.verify.verdicts import Result

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit(results: Sequence[Result], broken: Mapping[str, str], untested: Sequence[str]) -> bytes:
    """`broken` holds the diagnostics of specs with errors; `untested` have no scenarios."""
    root, suites = Element("testsuites", name="kfspec"), {}

    def case(spec: str, name: str, seconds: float = 0) -> Element:
        if spec not in suites:
            suites[spec] = SubElement(root, "testsuite", name=spec)
        return SubElement(
            suites[spec], "testcase", classname=spec, name=name, time=f"{seconds:.3f}"
        )

    for result in results:
        element = case(result.spec, result.scenario, result.seconds)
        element.attrib |= {"file": result.place.file, "line": str(result.place.line)}
        for place, text in result.faults()[:1]:
            failure = SubElement(element, "failure", message=" ".join(f"{place}: {text}".split()))
            failure.text = "\n".join(f"{at}: {why}" for at, why in result.faults(explained=True))
        if warnings := [f"warning: {warning.place}: {warning}" for warning in result.warnings]:
            SubElement(element, "system-err").text = "\n".join(warnings)
    for spec, text in broken.items():
        SubElement(case(spec, "check"), "error", message=text.partition("\n")[0]).text = text
    for spec in untested:
        SubElement(case(spec, "scenarios"), "skipped", message="it has no scenarios")
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for group in (root, *suites.values()):
        group.attrib |= {name: str(len(list(group.iter(tag)))) for name, tag in tags.items()}
    indent(root)
    text = _NOT_XML.sub("?", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode()
