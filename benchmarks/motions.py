"""Solves each shipped motion from kfspec's own guess, and checks it with MuJoCo. Prints Markdown.

python benchmarks/motions.py
"""

import sys
import time
from pathlib import Path

import kfspec
from kfspec.motions.solver import solve

ROOT = Path(__file__).resolve().parent.parent
SPECS = (
    *("specs/digit/jump.yaml", "specs/digit/step_over.yaml"),
    *("specs/cassie/hop.yaml", "specs/cassie/run.yaml"),
    *("examples/motions/find_contacts.yaml", "examples/motions/gaze.yaml"),
)


def row(file: str, name: str) -> str:
    from motion_checks import momentum_errors

    spec, costs = kfspec.load(ROOT / file), list[float]()
    checked, started = spec._parts.checked, time.perf_counter()
    plan = solve(
        checked.motions[name], spec._parts.robot, checked.variables, lambda f, _: costs.append(f)
    )
    cells = [f"`{file}`", f"`{name}`", len(plan.time), len(costs)]
    cells += [f"{time.perf_counter() - started:.1f} s", "", ""]
    if len(plan.time) > 1:
        force, moment = momentum_errors(spec._parts.robot.model, vars(plan))
        cells[-2:] = f"{100 * force:.2f} %", f"{moment * spec._parts.robot.weight:.2f} N m"
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    sys.path.append(str(ROOT / "tests/helpers"))
    print("| Spec | Motion | Knots | Iterations | Time | Force error | Moment error |")
    print("| --- " * 7 + "|")
    for file in SPECS:
        for name in kfspec.load(ROOT / file)._parts.checked.motions:
            print(row(file, name), flush=True)


if __name__ == "__main__":
    main()
