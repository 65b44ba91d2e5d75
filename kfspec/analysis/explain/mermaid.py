"""The tree as a Mermaid flowchart. Dotted arrows are the ways from step to step."""

from collections.abc import Iterator

from kfspec.analysis.explain.outline import Branch
from kfspec.analysis.explain.text import caption


def _escaped(text: str) -> str:
    return "".join(c if c.isalnum() or c in " .,_()+*/=-" else f"#{ord(c)};" for c in text)


def diagram(title: str, root: Branch) -> Iterator[str]:
    """The lines of a Mermaid flowchart of the tree, with the plan's jumps dotted."""
    nodes = {branch.name: f"n{i}" for i, branch in enumerate(root.walk())}
    yield from ("flowchart LR", f'  n0["{_escaped(title)}"]')
    for parent in root.walk():
        for name, child in parent.children.items():
            label = f'"{_escaped(name)}<br>{_escaped(caption(child))}"'
            shape = f"([{label}])" if child.step else f"[{label}]"
            yield f"  {nodes[parent.name]} --> {nodes[child.name]}{shape}"
    for step in filter(None, (branch.step for branch in root.walk())):
        for key, target in {"then": step.following, **step.targets}.items():
            if target:
                node = nodes[target.name] if target.parent else "done((done))"
                yield f"  {nodes[step.name]} -. {key} .-> {node}"
