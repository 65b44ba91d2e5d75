"""Runs kernels in CasADi's interpreter, and pulls their rows back to y. Twin of kf_rows.c."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kfspec.runtime.reference.qp import least_distance
from kfspec.symbolic import tuning
from kfspec.symbolic.calls import Call, LeastDistance, Routine, Store, Update
from kfspec.symbolic.plant import Plant
from kfspec.symbolic.tasks import Task


@dataclass
class Rows:
    """C y = demand, or on one side, C y ≥ demand.

    Attributes:
        C: (rows, ny).
        demand, weight: (rows,) The policy less J̇v, and the metric times the behavior's weight.
        scale: (rows,) What each row's value would be at joint accelerations of about 1 rad/s².
    """

    C: np.ndarray
    demand: np.ndarray
    weight: np.ndarray
    scale: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> Rows:
        return Rows(*(array[chosen] for array in vars(self).values()))

    def __add__(self, other: Rows) -> Rows:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Rows(*map(np.concatenate, pairs))

    def __len__(self) -> int:
        return len(self.demand)

    @classmethod
    def none(cls, width: int) -> Rows:
        return cls(np.zeros((0, width)), *np.zeros((3, 0)))


class Evaluation:
    """Calls a CasADi function on arrays, without converting them each time."""

    def __init__(self, function: ca.Function):
        self._input, self._output = np.zeros(function.nnz_in(0)), np.zeros(function.nnz_out(0))
        self._buffer, self._run = function.buffer()
        self._buffer.set_arg(0, memoryview(self._input))  # type: ignore[arg-type]
        self._buffer.set_res(0, memoryview(self._output))  # type: ignore[arg-type]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        self._input[:] = values
        self._run()
        return self._output.copy()


class Interpreter:
    """Runs a plant's kernels on a signal buffer."""

    def __init__(self, plant: Plant, signals: np.ndarray):
        self.plant, self.signals = plant, signals
        self._evaluation = functools.cache(lambda kernel: Evaluation(kernel.function))
        self._robot: Evaluation | None = None
        self._moves = np.zeros((plant.model.nbody, plant.layout.nd))
        for body, dof in enumerate(plant.last_dofs):
            while dof >= 0:
                self._moves[body, dof], dof = 1, plant.parents[dof]

    def region(self, name: str, width: int = 0) -> np.ndarray:
        """A view of one of the `Layout`'s regions; with `width`, as rows of that width."""
        view = self.signals[self.plant.layout[name]]
        return view.reshape(-1, width) if width else view

    def run_robot(self) -> None:
        """Fills the robot's signals from the regions `qpos` and `qvel`."""
        function, reads, writes = self.plant.kernel
        self._robot = self._robot or Evaluation(function)
        self.signals[writes] = self._robot(self.signals[reads])

    def run(self, call: Call) -> np.ndarray:
        """A call's output."""
        self.run_updates(call.before)
        inputs = self.signals[call.gather]
        call.kernel.fill_pieces(inputs, lambda block: self.signals[call.at[block] :])
        return self._evaluation(call.kernel)(inputs)

    def store(self, store: Store | None) -> None:
        """Runs a store, if there is one."""
        if store:
            self.signals[list(store.to)] = self.run(store.call)

    def run_updates(self, updates: Iterable[Update]) -> None:
        """Twin of kf_stages.c."""
        for work in (update.work for update in updates if self.signals[update.when]):
            if isinstance(work, Store):
                self.store(work)
            elif isinstance(work, Routine):
                folder, name = work.name.split("/")
                routines = importlib.import_module(f"{__package__}.{folder}.routines")
                getattr(routines, name)(self.signals, work.at)
            else:
                self._solve(work)

    def _solve(self, work: LeastDistance) -> None:
        M = self.signals[work.M :][: work.rows * work.size].reshape(work.rows, work.size)
        lower, upper = (self.signals[start:][: work.rows] for start in (work.lower, work.upper))
        with_slack = np.c_[M, np.eye(work.rows)]
        x = least_distance(np.r_[with_slack, -with_slack], np.r_[lower, -upper])
        self.signals[work.x :][: work.size] = 0 if x is None else x[: work.size]

    def pull_back(self, call: Call, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows over y (rows, ny) that a kernel's terms make, and their scales (rows,)."""
        plant, layout = self.plant, self.plant.layout
        C, squares, place = np.zeros((call.kernel.rows, layout.ny)), np.zeros(call.kernel.rows), 0
        for term, source in zip(call.kernel.terms, call.sources, strict=True):
            if (body := source - layout.ny - 6) >= 0:
                angular, linear = coefficients[place : place + 6].reshape(2, 3)
                x, y, z = self.region("bodies", 24)[body, :3] - self.region("origin")
                moment = angular + np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) @ linear
                along = self.region("axes", 6) @ np.concatenate([moment, linear])
                C[term.row, : layout.nd] += self._moves[body] * along
                squares[term.row] += angular @ angular + plant.lever**2 * linear @ linear
                place += 6
                continue
            k, place = coefficients[place], place + 1
            if source >= layout.ny:
                centroidal = self.region("centroidal", layout.nd)
                C[term.row, : layout.nd] += k * centroidal[source - layout.ny]
            elif source >= 0:
                C[term.row, source] += k
            squares[term.row] += (k * plant.source_scales[source]) ** 2 * (source >= 0)
        return C, np.sqrt(squares) + tuning.LEAST_SCALE

    def rows(self, task: Task, weight: float) -> tuple[Rows, float]:
        """A task's rows, and its error."""
        rows, squared = Rows.none(self.plant.layout.ny), 0.0
        for call in task.pieces:
            out, end = self.run(call), 1 + 2 * call.kernel.rows
            C, scale = self.pull_back(call, out[end:])
            if task.selection is not None:
                C[:, : len(task.selection)] *= task.selection
            rows += Rows(C, out[1:end:2], weight * out[2:end:2], scale)
            squared += out[0]
        return rows, float(np.sqrt(squared))
