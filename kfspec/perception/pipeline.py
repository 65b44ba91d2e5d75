"""`kfspec.Perception`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from kfspec.language.source.diagnostics import listed
from kfspec.model.cameras import Camera
from kfspec.perception import frames
from kfspec.perception.body import Body
from kfspec.perception.elevation import ElevationMap
from kfspec.perception.regions import find_regions
from kfspec.runtime.controller import Controller
from kfspec.runtime.trace import Trace
from kfspec.symbolic.inputs import finite

_FEWEST_POINTS = 50
_ASSUMED = 0.02  # m, the standard deviation given to the ground about the feet at the start
_AGREEING = 0.6  # of the ground that a frame shares with the map
_LARGEST_DRIFT = 0.05  # m up or down between two frames
_PATIENCE = 3  # frames in a row that disagree with the map, after which they are believed


class Perception:
    """Turns the frames of a robot's depth cameras into regions, for `controller.set("terrain", …)`.

    It reads only the controller's robot, so it may run in another thread. Its methods raise
    `ValueError` for what they cannot take, and then leave the map as it was.
    """

    def __init__(self, controller: Controller):
        if not isinstance(controller, Controller):
            raise TypeError("`Perception` takes a controller, as `kfspec.compile` makes one")
        self._robot = robot = Trace(controller).robot
        if not (robot.cameras and robot.feet):
            raise ValueError("perception needs a robot with `cameras` and `feet` in its file")
        self._body = Body(robot)
        self.reset()

    def reset(self) -> None:
        """Forgets the map."""
        self._map: ElevationMap | None = None
        self._refused = 0

    def add_depth(
        self,
        depth: ArrayLike,
        qpos: ArrayLike,
        *,
        camera: str | None = None,
        intrinsics: ArrayLike | None = None,
    ) -> bool:
        """Adds a depth image to the map. Returns False if it was of no use, and changed nothing.

        Args:
            depth: (rows, columns) In m along the camera's axis, without distortion. NaN, 0 and
                all else outside the camera's range mean that a pixel has no depth.
            qpos: What `controller.estimate` gave for the moment of exposure.
            camera: Its name in the robot's file, if that has several.
            intrinsics: fx, fy, cx and cy in pixels. By default the image fills the field of view.
        """
        found = self._camera(camera)
        return self._add(frames.from_depth(depth, found, intrinsics), qpos, found)

    def add_points(self, points: ArrayLike, qpos: ArrayLike, *, camera: str | None = None) -> bool:
        """As `add_depth`, for a point cloud (n, 3) or (rows, columns, 3), in m, in the camera's
        optical frame: x right, y down and z ahead."""
        found = self._camera(camera)
        return self._add(frames.from_points(points, found), qpos, found)

    def regions(self) -> np.ndarray:
        """(n, 20) The ground within 2 m of the robot, in the world of the `qpos` given."""
        if self._map is None:
            return np.zeros((0, 20))
        return find_regions(self._map, min(foot.friction for foot in self._robot.feet))

    def _camera(self, name: str | None) -> Camera:
        cameras = self._robot.cameras
        if name is None and len(cameras) == 1:
            return next(iter(cameras.values()))
        if not isinstance(name, str) or name not in cameras:
            raise ValueError(f"`camera` must name one of the robot's: {listed(cameras)}")
        return cameras[name]

    def _add(self, seen: np.ndarray, qpos: ArrayLike, camera: Camera) -> bool:
        """`seen` (3, n) is in the camera's optical frame."""
        body = self._body
        body.move(self._checked(qpos))
        origin, R = (part.astype(np.float32) for part in body.pose(camera))
        rays = R @ seen
        points = rays + origin[:, None]
        kept = np.flatnonzero(~body.holds(points))
        if len(kept) < _FEWEST_POINTS:
            return False
        # An error in depth moves a point along its ray.
        lengths = np.array([np.sqrt((seen * seen).sum(axis=0)), np.abs(rays[2])])
        errors = (lengths * (camera.deviation(seen[2]) / seen[2])).take(kept, 1)
        return self._fuse(points.take(kept, 1), errors)

    def _fuse(self, points: np.ndarray, errors: np.ndarray) -> bool:
        position = self._body.position
        if self._map is None or math.dist(position[:2], self._map.origin[:2]) > 2:
            self._map = self._first_map()
        self._map.follow(position)
        offset = (position - self._map.origin).astype(np.float32)
        cells, layers = self._map.bin(points + offset[:, None], errors)
        rise, agreement = self._map.compare(cells, layers)
        if agreement < _AGREEING or abs(rise) > _LARGEST_DRIFT:
            self._refused += 1
            if self._refused < _PATIENCE:
                return False
            if agreement < _AGREEING:
                self.reset()
                return self._fuse(points, errors)
        self._refused = 0
        self._map.z += rise  # the estimate has drifted, and the map goes with it
        self._map.fuse(cells, layers)
        return True

    def _first_map(self) -> ElevationMap:
        elevation, footing = ElevationMap(self._body.position), self._body.footing()
        errors = np.broadcast_to([[_ASSUMED], [0]], (2, footing.shape[1]))
        offset = self._body.position - elevation.origin
        elevation.fuse(*elevation.bin(footing + offset[:, None], errors))
        return elevation

    def _checked(self, qpos: ArrayLike) -> np.ndarray:
        model = self._robot.model
        position = finite("qpos", qpos, (model.nq,))
        for kind, place in zip(model.jnt_type, model.jnt_qposadr, strict=True):
            if kind == 0 and abs(np.linalg.norm(position[place + 3 : place + 7]) - 1) > 0.01:
                raise ValueError(f"qpos[{place + 3}:{place + 7}] must be a quaternion of length 1")
        return position
