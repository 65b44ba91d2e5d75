"""`kfspec.Perception`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from kfspec.language.source.diagnostics import listed
from kfspec.model.cameras import Camera
from kfspec.perception import frames
from kfspec.perception.body import Body
from kfspec.perception.elevation import RADIUS, ElevationMap
from kfspec.perception.regions import find_regions
from kfspec.runtime.controller import Controller
from kfspec.runtime.trace import Trace
from kfspec.symbolic.inputs import finite

_FEWEST_POINTS = 50
_ASSUMED = 0.02  # m, the standard deviation given to the ground about the feet at the start
_AGREEING = 0.6  # of the ground that a frame shares with the map
_LARGEST_DRIFT = 0.05  # m up or down between two frames
_PATIENCE = 3  # frames in a row that agree with each other but not with the map, and replace it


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
        self._rival: ElevationMap | None = None  # of the latest frames, which the map refused
        self._rival_frames = 0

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
        if len(kept) < _FEWEST_POINTS or not np.ptp(seen[2]):  # one depth all over is a fault
            return False
        # An error in depth moves a point along its ray.
        lengths = np.array([np.sqrt((seen * seen).sum(axis=0)), np.abs(rays[2])])
        errors = (lengths * (camera.deviation(seen[2]) / seen[2])).take(kept, 1)
        if is_used := self._fuse(points.take(kept, 1), errors):
            assert self._map is not None
            self._map.viewpoint = body.position + origin
        return is_used

    def _fuse(self, points: np.ndarray, errors: np.ndarray) -> bool:
        if self._map and self._merge(self._map, points, errors):
            self._rival = None
            return True
        if self._rival and self._merge(self._rival, points, errors):
            self._rival_frames += 1
        else:
            self._rival, self._rival_frames = self._new_map(points, errors), 1
        if self._rival is None or (self._map and self._rival_frames < _PATIENCE):
            return False
        self._map, self._rival = self._rival, None
        return True

    def _merge(self, elevation: ElevationMap, points: np.ndarray, errors: np.ndarray) -> bool:
        """Unless the frame contradicts the map, as one with a wrong pose or scale does."""
        position = self._body.position
        if math.dist(position, elevation.origin) > RADIUS:
            return False
        elevation.follow(position)
        cells, layers = elevation.bin(points, errors, position)
        found = elevation.compare(cells, layers)
        rise, agreement = found or (0.0, self._body.may_stand_on(points))
        if agreement < _AGREEING or abs(rise) > _LARGEST_DRIFT:
            return False
        elevation.z += rise  # the estimate has drifted, and the map goes with it
        elevation.fuse(cells, layers)
        return True

    def _new_map(self, points: np.ndarray, errors: np.ndarray) -> ElevationMap | None:
        body = self._body
        if not body.may_stand_on(points):
            return None
        elevation, footing = ElevationMap(body.position), body.footing(is_start=self._map is None)
        assumed = np.broadcast_to([[_ASSUMED], [0]], (2, footing.shape[1]))
        elevation.fuse(*elevation.bin(footing, assumed, body.position))
        elevation.fuse(*elevation.bin(points, errors, body.position))
        return elevation

    def _checked(self, qpos: ArrayLike) -> np.ndarray:
        model = self._robot.model
        position = finite("qpos", qpos, (model.nq,))
        for kind, place in zip(model.jnt_type, model.jnt_qposadr, strict=True):
            if kind == 0 and abs(np.linalg.norm(position[place + 3 : place + 7]) - 1) > 0.01:
                raise ValueError(f"qpos[{place + 3}:{place + 7}] must be a quaternion of length 1")
        return position
