"""What happens beside a run that someone is watching."""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path

from kfspec.cli import output
from kfspec.compiler import sources
from kfspec.errors import UsageError
from kfspec.language.source.diagnostics import SpecError
from kfspec.language.source.document import Fields, Items, Node
from kfspec.loading import Spec, load, parts_of
from kfspec.sim.simulation import Simulation

_POLL = 0.2  # s


class Pacer:
    """Keeps the simulation from running ahead of the clock."""

    def __init__(self) -> None:
        self._start: float | None = None

    def __call__(self, simulation: Simulation) -> None:
        now, simulated = time.monotonic(), simulation.scene.data.time
        # After a pause it carries on from where it is, rather than racing to catch up.
        self._start = max(self._start or now - simulated, now - simulated - 0.1)
        time.sleep(max(0, self._start + simulated - now))


class Viewer:
    def __init__(self, simulation: Simulation):
        if sys.platform == "linux" and not (
            os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        ):
            raise UsageError("--view needs a display; `--report FILE` animates the run without one")
        import glfw
        import mujoco.viewer

        # MuJoCo's viewer ends the whole process if it cannot open a window.
        if sys.platform != "darwin" and not glfw.init():
            raise UsageError("--view cannot open a window; `--report FILE` needs none")
        try:
            self.window = mujoco.viewer.launch_passive(
                simulation.scene.model, simulation.scene.data
            )
        except RuntimeError as error:
            raise UsageError(f"--view cannot open a window: {error}") from None
        simulation.scene.aim(self.window.cam)

    def __call__(self, simulation: Simulation) -> None:
        if self.window.is_running():
            self.window.sync()
        else:
            simulation.stop("interrupted", "the window was closed")

    def close(self) -> None:
        self.window.close()
        time.sleep(0.3)  # its thread must let go of the window before the process ends


def _sources(node: Node) -> set[Path]:
    children = (
        node.values() if isinstance(node, Fields) else node if isinstance(node, Items) else ()
    )
    return {node.span.source.path}.union(*map(_sources, children))


class Reloader:
    """Applies a saved spec's new numbers to the running controller."""

    def __init__(self, spec: Spec, resolver: str | None):
        self.spec, self._resolver, self._code = spec, resolver, self._compiled_form(spec)
        self._seen, self._next = self._stamps(), 0.0

    @staticmethod
    def _compiled_form(spec: Spec) -> tuple:
        program = parts_of(spec).program
        return program.plant.fingerprint, sources.program_source(program), list(program.variables)

    def _stamps(self) -> dict[Path, bytes | None]:
        document = parts_of(self.spec).checked.document
        paths = _sources(document.source) | {self.spec.path}
        paths |= {t.file.as_path() for t in document.tables.values() if t and t.file}
        paths |= {
            node.span.source.path
            for d in parts_of(self.spec).robot.vocabulary.defaults.values()
            for node in d.values()
        }
        return {path: path.read_bytes() if path.is_file() else None for path in paths}

    def __call__(self, simulation: Simulation) -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + _POLL
        try:
            stamps = self._stamps()
        except OSError:  # an editor is replacing the file
            return
        if stamps != self._seen:
            self._seen = stamps
            print(
                f"\nt = {simulation.scene.data.time:.2f} s: {self._apply(simulation)}",
                file=sys.stderr,
                flush=True,
            )

    def _apply(self, simulation: Simulation) -> str:
        try:
            spec = load(self.spec.path, resolver=self._resolver)
            code = self._compiled_form(spec)
        except SpecError as error:
            return f"the spec has errors, so the old values stay\n{error}\n"
        output.print_diagnostics(spec.warnings)
        if code != self._code:
            return "more than numbers changed, so the old values stay; restart to apply this"
        changed = simulation.trace.retune(parts_of(self.spec).program, parts_of(spec).program)
        self.spec = spec
        return f"applied {output.count(changed, 'new value')}"
