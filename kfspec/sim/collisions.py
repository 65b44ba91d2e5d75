"""What the robot's links run into, and the loose objects that run into each other."""

from __future__ import annotations

import functools

import mujoco
import numpy as np

from kfspec.model.collisions import colliding_geoms
from kfspec.sim.scene import Scene

# Of two bodies in one tick: the greatest normal force between them in a physics step, in N.
# `body` is a link if either is. `other` is a later link, an object's body, or 0 for the ground.
COLLISION = np.dtype([("tick", int), ("body", int), ("other", int), ("force", float)])
_REMEMBERED = 256  # lists of contacts


class Collisions:
    """Follows MuJoCo's contacts, but for those of the feet with the ground."""

    def __init__(self, scene: Scene):
        self._scene, self._model, self._data = scene, scene.model, scene.data
        robot, welds = scene.robot, scene.model.body_weldid
        self._links, self._objects = set(robot.mechanism.bodies), scene.objects.owners
        self._loose = {body for body in self._objects if welds[body]}
        soles = welds[[contact.frame.body for contact in robot.contacts]]
        self._feet = {link for link in self._links if welds[link] in soles}
        self._contacts, self._wrench = scene.data.contact, np.zeros(6)
        self._forces: dict[tuple[int, int, int], float] = {}
        # The same geoms touch for many steps on end, so a step mostly costs one look-up.
        self._followed = functools.lru_cache(_REMEMBERED)(self._select)

    @functools.cached_property
    def self_pairs(self) -> np.ndarray:
        """(pairs, 2) The geoms whose touch is the robot touching itself."""
        robot, home = self._scene.robot, self._model.qpos0.copy()
        home[: robot.model.nq] = robot.home
        return colliding_geoms(self._model, robot.mechanism, robot.actuators.B, home)

    @functools.cached_property
    def _self_pairs(self) -> set[frozenset[int]]:
        return set(map(frozenset, self.self_pairs.tolist()))

    def _select(self, geoms: bytes) -> list[tuple[tuple[int, int], list[int]]]:
        """Each pair of bodies to follow, with the indices of its contacts."""
        pairs: dict[tuple[int, int], list[int]] = {}
        for i, pair in enumerate(np.frombuffer(geoms, np.intc).reshape(-1, 2).tolist()):
            bodies = [int(self._model.geom_bodyid[geom]) if geom >= 0 else 0 for geom in pair]
            link, other = sorted(bodies, key=lambda body: (body not in self._links, body))
            if other in self._links:
                is_followed = frozenset(pair) in self._self_pairs
            elif link in self._loose:
                is_followed = other in self._loose
            else:
                other *= other in self._objects
                is_followed = link in self._links and bool(other or link not in self._feet)
            if is_followed:
                pairs.setdefault((link, other), []).append(i)
        return list(pairs.items())

    def note(self, tick: int) -> None:
        """Counts the contacts of the physics step just taken towards this tick."""
        for pair, contacts in self._followed(self._contacts.geom.tobytes()):
            force, excluded = 0.0, self._contacts.exclude
            if pressing := [i for i in contacts if not excluded[i]]:
                for i in pressing:
                    mujoco.mj_contactForce(self._model, self._data, i, self._wrench)
                    force += self._wrench[0]
                key = (tick, *pair)
                self._forces[key] = max(force, self._forces.get(key, 0.0))

    def collect(self, first: int, count: int) -> np.ndarray:
        """Hands over the `COLLISION`s of `count` ticks, with `first` as tick 0."""
        noted, end = self._forces.items(), first + count
        rows = [(tick - first, *pair, force) for (tick, *pair), force in noted if tick < end]
        self._forces = {key: force for key, force in noted if key[0] >= end}
        return np.array(rows, COLLISION)

    def between_links(self, collisions: np.ndarray) -> np.ndarray:
        """Those of the `COLLISION`s in which the robot touches itself."""
        return collisions[np.isin(collisions["other"], list(self._links))]

    def name(self, body: int) -> str:
        """For a reader: a link with the robot file's frame on it, an object, or the ground."""
        if body not in self._links:
            return f"`{self._objects[body]}`" if body in self._objects else "the ground"
        robot = self._scene.robot
        own = robot.model.body(body).name
        of_the_model = {own, *(robot.model.site(i).name for i in range(robot.model.nsite))}
        frames = robot.vocabulary.frames.items()
        alias = next((n for n, f in frames if f.body == body and n not in of_the_model), None)
        if own and alias:
            return f"`{own}` ({alias})"
        return f"`{own or alias}`" if own or alias else f"body {body}"
