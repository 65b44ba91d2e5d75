"""Shows a spec's tree, its levels with the freedom that they leave, and its equations."""

import argparse

import kfspec
from kfspec.analysis.explain import latex, levels, mermaid, text
from kfspec.analysis.explain.equations import equations
from kfspec.analysis.explain.outline import outline
from kfspec.cli import files, output
from kfspec.errors import UsageError
from kfspec.language.source.diagnostics import unknown
from kfspec.loading import parts_of


def configure(parser: argparse.ArgumentParser) -> None:
    files.add_spec_argument(parser)
    parser.add_argument(
        "--only", metavar="NAME", help="the equations of one behavior, template or step"
    )
    parser.add_argument("--format", choices=("text", "latex", "mermaid"), default="text")
    files.add_resolver_option(parser)


def run(arguments: argparse.Namespace) -> int:
    spec = kfspec.load(files.locate_spec(arguments.spec), resolver=arguments.resolver)
    output.print_diagnostics(spec.warnings)
    root, title = outline(parts_of(spec).checked), spec.path.name
    tables = levels.tables(parts_of(spec).freedoms, parts_of(spec).robot)
    if arguments.only is not None:
        branches = {branch.name: branch for branch in root.walk() if branch.name}
        if arguments.only not in branches:
            problem = unknown("behavior", arguments.only, branches)
            raise UsageError(f"{problem.message}; {problem.help}")
        root.children, tables = {arguments.only: branches[arguments.only]}, []
    laws = {b.name: equations(b, parts_of(spec).checked.scope) for b in root.walk() if b.behavior}
    if arguments.format == "mermaid":
        lines = mermaid.diagram(title, root)
    else:
        render = latex.document if arguments.format == "latex" else text.page
        lines = render(title, root, tables, laws)
    print(*lines, sep="\n")
    guards = [guard.name for guard in parts_of(spec).checked.guards]
    if guards and arguments.format == "text" and arguments.only is None:
        print("\nGuards, above every priority:", *guards, sep="\n  ")
    return 0
