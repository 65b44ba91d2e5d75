"""Feet that slip, tip or lift while the controller relies on them, or stub while they swing."""

from __future__ import annotations

from collections.abc import Iterator

import mujoco
import numpy as np

from kfspec.language.sections.terrain import FLAT, places_at
from kfspec.model.home import pose_of
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.episodes import Account, Episode, Symptom
from kfspec.verify.wording import amount, lasting

_SAMPLING = 0.01  # s between looks at the soles
_LOADED = 0.01  # of the robot's weight
_STUB = 0.2  # of the robot's weight, sideways on a swinging foot
_LEAST_STUB = 0.005  # s times the robot's weight; a landing foot scuffs with less
_BEYOND = 0.02  # m past a foot, where what it stubbed on is looked for
_SLIDING = 0.03  # m/s
_SHORTEST_SLIP = 0.015  # m
_TIPPED = 0.09  # the sine of the angle between a sole and the ground
_SHORTEST = 0.06  # s, of a tip or a lift


class Feet:
    def __init__(self, simulation: Simulation):
        self._scene, self._run, self._robot = (
            simulation.scene,
            simulation.run,
            simulation.trace.robot,
        )
        self._stride = max(1, round(_SAMPLING / simulation.trace.period))
        self._data = mujoco.MjData(self._robot.model)
        self._patches = [FLAT, *simulation.run.terrain]
        self._span = simulation.trace.spec.document.source.key("robot").span

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        feet, weight, count = self._robot.feet, self._robot.weight, len(stretch.time)
        if not (feet and self._robot.is_floating) or count < 2:
            return
        ticks = np.unique(np.r_[0 : count : self._stride, count - 1])
        p, R = self._soles(stretch.qpos[ticks])
        speeds = np.linalg.norm(np.diff(p[..., :2], axis=0), axis=2)
        speeds /= np.diff(stretch.time[ticks])[:, None]
        sample = np.minimum(np.arange(count) // self._stride, len(speeds) - 1)
        forces = self._scene.contact_loads(stretch.sensors)[:, :, 0]
        for i, foot in enumerate(feet):
            is_relied_on, force = stretch.contacts[:, i] > 0, forces[:, i]
            bears = is_relied_on & (np.linalg.norm(force, axis=1) > _LOADED * weight)
            # In MuJoCo a sliding foot skips, and bears nothing in some ticks.
            bears = is_relied_on & (np.bincount(sample, bears)[sample] > 0)
            under = places_at(self._run.terrain, p[:, i])
            normals = np.array([[*-patch.slope, 1] for patch in self._patches])[under]
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
            sines = np.einsum("tij,ti->tj", R[:, i, :, :2], normals)
            tilt = np.abs(sines * [foot.length > 0, foot.width > 0]).max(axis=1)[sample]
            speed, sideways = speeds[sample, i], np.linalg.norm(force[:, :2], axis=1)
            slips = bears & (speed > _SLIDING) & (tilt <= _TIPPED)
            stubs = ~is_relied_on & (sideways > np.maximum(force[:, 2], _STUB * weight))
            yield Symptom(("slip", i), speed * slips, under[sample])
            yield Symptom(("tip", i), tilt * (bears & (tilt > _TIPPED)))
            yield Symptom(("lift", i), is_relied_on & ~bears)
            if stubs.any():
                ahead = (
                    p[sample, i] - force * (foot.length + _BEYOND) / sideways.clip(1e-9)[:, None]
                )
                yield Symptom(("stub", i), sideways * stubs, places_at(self._run.terrain, ahead))

    def _soles(self, qpos: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions (poses, feet, 3) and rotations (poses, feet, 3, 3) in the world."""
        model, feet = self._robot.model, self._robot.feet
        p, R = np.empty((len(qpos), len(feet), 3)), np.empty((len(qpos), len(feet), 3, 3))
        for k, pose in enumerate(qpos):
            self._data.qpos = pose[: model.nq]
            mujoco.mj_kinematics(model, self._data)
            for i, foot in enumerate(feet):
                p[k, i], R[k, i] = pose_of(self._data, foot.frame)
        return p, R

    def account(self, episode: Episode) -> Account | None:
        what, i = episode.subject
        name = f"`{self._robot.feet[i].name}`"
        patch = self._patches[episode.labels.most_common(1)[0][0] if episode.labels else 0]
        span = patch.span or self._span
        if what == "slip":
            text = f"{name} slipped by {amount(100 * episode.integral, 'cm')}"
            text += f" on ground of friction {patch.friction:g}" * (patch.friction < FLAT.friction)
            return Account("slip", text, span) if episode.integral >= _SHORTEST_SLIP else None
        if what == "stub":
            text = f"{name} hit something in its swing, with {amount(episode.peak, 'N')}"
            is_hard = episode.integral >= _LEAST_STUB * self._robot.weight
            return Account("stub", text, span) if is_hard else None
        if episode.seconds < _SHORTEST:
            return None
        if what == "tip":
            angle = amount(np.degrees(np.arcsin(min(episode.peak, 1))), "deg")
            return Account("lift", f"{name} tipped onto its edge, by up to {angle}", span)
        return Account("lift", f"{name} lifted {lasting(episode)} when it was to bear load", span)
