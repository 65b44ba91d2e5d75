"""Table I and Figure 5 of the Kinodynamic Fabrics paper, `fabrics` against `qp`. Prints Markdown.

python benchmarks/resolvers.py [times] [clearance] [--update]
"""

import sys
import tempfile
from pathlib import Path

import measuring
import numpy as np

import kfspec
from kfspec.verify import runner
from kfspec.verify.timing import Tape

RIVALS = ("fabrics", "qp")
_HANDS = """
  left: {attract: pos(left_hand), to: "initial(pos(left_hand)) + [0.1, 0, 0.1 * sin(2 Hz * time)]"}
  right: {attract: pos(right_hand), to: "initial(pos(right_hand)) + [0.1, 0, 0]"}
"""
_DODGE = """
  dodge: {repel: pos(head), from: ball, within: 2 m, strength: 1.3, weight: 0.2}
"""
_BALL = "ball: {shape: sphere, radius: 0.12 m, position: [3, 0, 1.2], velocity: [-6, 0, 3.1]}"
SETS = {
    "Standing": "",
    "With both hands": _HANDS,
    "With a dodge": _DODGE,
    "With both hands and a dodge": _HANDS + _DODGE,
}


def _record(path: Path, resolver: str) -> Tape:
    spec = kfspec.load(path, resolver=resolver)
    simulation = runner.prepare(kfspec.compile(spec), spec._parts.checked.scenarios[0].run({}))
    tape = Tape(simulation.controller)
    with tape.recording():
        fault = runner.simulate(path, simulation).fault
    measuring.require(not fault, f"under {resolver}, {fault}")
    return tape


def times(folder: Path) -> None:
    rows, path = [], folder / "set.yaml"
    for name, behaviors in SETS.items():
        ball = _BALL if _DODGE in behaviors else ""
        path.write_text(
            "kfspec: 1\nrobot: digit\n"
            + "inputs: {ball: [5 m, 0 m, 1.5 m]}\n" * bool(ball)
            + f"scenarios: {{timed: {{duration: 1.5 s, objects: {{{ball}}}}}}}\n"
            + f"behaviors:\n  stand: {{use: stand}}{behaviors}"
        )
        steps = measuring.interleave({rival: _record(path, rival).replay for rival in RIVALS})
        medians = [measuring.micros(np.median(steps[rival])) for rival in RIVALS]
        rows.append([name, *medians, f"{np.median(steps['qp'] / steps['fabrics']):.2f}"])
    measuring.table("Step times", ["Behaviors", "`fabrics`", "`qp`", "`qp` / `fabrics`"], rows)


def clearance(folder: Path) -> None:
    path, columns = folder / "driven.yaml", []
    forces = [1, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    path.write_text(
        f"kfspec: 1\ninclude: {measuring.ROOT / 'specs/digit/dodge.yaml'}\n"
        f"scenarios: {{driven: {{sweep: {{thrust: {forces}}}}}}}"
    )
    for rival in RIVALS:
        spec = kfspec.load(path, resolver=rival)
        controller, cells = kfspec.compile(spec), []
        (driven,) = (s for s in spec._parts.checked.scenarios if s.name == "driven")
        for case in driven.cases():
            result = runner.simulate(path, runner.prepare(controller, driven.run(case)))
            (gap,) = result.expectations
            least = None if result.fault else gap.worst + gap.bound
            cells.append("fell" if least is None else f"{100 * least:.1f}")
        columns.append([f"`{rival}`, cm", *cells])
    measuring.table("Clearance", ["Force, N", *map(str, forces)], columns)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        named = [part for part in (times, clearance) if part.__name__ in sys.argv]
        for part in named or (times, clearance):
            part(Path(scratch))
    if "--update" in sys.argv:
        measuring.update(measuring.ROOT / "docs" / "resolvers.md")
