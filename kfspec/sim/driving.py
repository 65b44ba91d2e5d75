"""What follows a formula: inputs that a scenario gives a course, and the world's moving shapes."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Callable, Sequence

import mujoco
import numpy as np

from kfspec.language.expressions import scalars
from kfspec.language.expressions.scalars import Scalar
from kfspec.language.expressions.values import Value
from kfspec.language.sections.poses import ROTATION
from kfspec.language.sections.runs import Run
from kfspec.runtime.trace import Trace
from kfspec.sim.observers import Observers
from kfspec.sim.scene import Scene
from kfspec.symbolic import forms
from kfspec.symbolic.kernels import values_kernel
from kfspec.symbolic.layout import BLOCK_SIZES, Block


class _Formula:
    """Expressions of parameters, inputs and the time."""

    def __init__(self, entries: Sequence[Scalar], trace: Trace):
        both = np.array([*entries, *map(scalars.rate, entries)])
        self._reading = forms.read({"values": Value("vector", both)}, trace.robot, None)
        self._kernel = values_kernel(self._reading.form)

    def __call__(self, block_of: Callable[[Block], Sequence[float]]) -> np.ndarray:
        """(2, entries) Their values, and their rates."""
        blocks = (block_of(block)[: BLOCK_SIZES[block.kind]] for block in self._reading.blocks)
        inputs = np.array([*itertools.chain(*blocks), *self._reading.numbers], float)
        self._kernel.fill_pieces(inputs, self._reading.column)
        return self._kernel.function(inputs).full().reshape(2, -1)


class Driver:
    """Sets parameters and inputs as a run asks, and places its moving shapes."""

    def __init__(self, inputs: Observers, trace: Trace, scene: Scene, run: Run):
        self._inputs, self._trace, self._scene, self._run = inputs, trace, scene, run
        courses = [(time, name, _Formula(v.entries, trace)) for time, name, v in run.courses]
        settings: list[tuple[float, str, np.ndarray | _Formula]] = [*run.changes, *courses]
        self._due = collections.deque(sorted(settings, key=lambda due: due[0]))
        self._courses: dict[str, _Formula] = {}
        shapes = [shape for shape, _ in run.moved.values()]
        entries = [
            e for shape in shapes for e in (*shape.position.entries, *shape.rotation.entries)
        ]
        self._poses = _Formula(entries, trace) if shapes else None

    def advance(self) -> None:
        """To the scene's time."""
        while self._due and self._due[0][0] <= self._scene.data.time + 1e-9:
            _, name, setting = self._due.popleft()
            self._courses.pop(name, None)
            if isinstance(setting, _Formula):
                self._courses[name] = setting
            else:
                self._inputs.set(name, setting)
        for name, course in self._courses.items():
            shape = self._trace.spec.variables[name].array.shape
            self._inputs.set(name, *course(self._block).reshape(2, *shape))
        if self._poses:
            self._place(self._poses(self._block).reshape(2, -1, 12))

    def _block(self, block: Block) -> Sequence[float]:
        """As it truly is: an object's own pose, without the noise and delay of its input."""
        data, objects = self._scene.data, self._scene.objects
        match block.name:
            case ("time", _):
                return data.time, 1, 0
            case (_, str(name), int(i)) if name in self._run.objects:
                position, velocity = objects.translation(name, data.qpos, data.qvel)
                return position[i], velocity[i], 0
            case (_, str(name), int(i)) if name.removesuffix(ROTATION) in self._run.objects:
                R, w = objects.rotation(name.removesuffix(ROTATION), data.qpos, data.qvel)
                return R.flat[i], np.cross(w, R, axis=0).flat[i], 0
        return self._trace.block(self._trace.signals[None], block)[0].tolist()

    def _place(self, poses: np.ndarray) -> None:
        model, data = self._scene.model, self._scene.data
        for name, pose, rate in zip(self._run.moved, *poses, strict=True):
            body = self._scene.bodies[name]
            qpos = data.qpos[model.jnt_qposadr[model.body_jntadr[body]] :]
            qvel, spin = data.qvel[model.body_dofadr[body] :], pose[3:].reshape(3, 3).T
            qpos[:3], qvel[:3] = pose[:3], rate[:3]
            mujoco.mju_mat2Quat(qpos[3:7], pose[3:])
            qvel[3:6] = (spin @ rate[3:].reshape(3, 3))[[2, 0, 1], [1, 2, 0]]
