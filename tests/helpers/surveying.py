"""Carries a robot's camera over blocks of known size, without physics."""

import functools
from dataclasses import dataclass

import mujoco
import numpy as np

import kfspec
from kfspec.runtime.trace import Trace
from kfspec.sim.cameras import degraded
from kfspec.sim.rendering import Renderer


@functools.cache
def controller_of(robot):
    return kfspec.compile(f"{robot}/walk")


@dataclass
class Block:
    """Between two x and two y of a course. Its top is at `top` where it starts."""

    x: tuple
    top: float
    y: tuple = (-3, 3)
    slope: float = 0.0  # rad, uphill along x


def stairs(start, rise, tread, count, landing=1.0, y=(-3, 3)):
    """Up, and down again."""
    end = start + 2 * (count - 1) * tread + landing
    return [Block((start + i * tread, end - i * tread), (i + 1) * rise, y) for i in range(count)]


class Course:
    """Blocks on a floor at the height `floor`, all turned by `yaw` about the origin."""

    def __init__(self, blocks, yaw=0.0, robot="digit", floor=0.0, seed=0):
        self.blocks, self.turn, self.floor = blocks, np.exp(1j * yaw), floor
        self.controller = controller_of(robot)
        self.robot = Trace(self.controller).robot
        spec = self.robot.editable.copy()
        for geom in spec.geoms:
            if geom.type == mujoco.mjtGeom.mjGEOM_PLANE:
                geom.pos[2] = floor
        for block in blocks:
            c, s, length = np.cos(block.slope), np.sin(block.slope), np.ptp(block.x)
            middle = self.turn * complex(np.mean(block.x) + s, np.mean(block.y))
            quat = np.zeros(4)
            mujoco.mju_euler2Quat(quat, [0, -block.slope, yaw], "XYZ")
            spec.worldbody.add_geom(
                type=mujoco.mjtGeom.mjGEOM_BOX,
                size=[length / c / 2, np.ptp(block.y) / 2, 1],
                pos=[middle.real, middle.imag, block.top + length / 2 * s / c - c],
                quat=quat,
            )
        self.model = spec.compile()
        self.data, (self.camera,) = mujoco.MjData(self.model), self.robot.cameras.values()
        self.renderer, self.random = Renderer(self.model, self.camera), np.random.default_rng(seed)
        self.perception = kfspec.Perception(self.controller)

    def height(self, points):
        """The truth at points x + iy of the world."""
        local, z = np.asarray(points) / self.turn, np.full(np.shape(points), self.floor)
        for b in self.blocks:
            inside = (b.x[0] < local.real) & (local.real < b.x[1])
            inside &= (b.y[0] < local.imag) & (local.imag < b.y[1])
            top = b.top + np.tan(b.slope) * (local.real - b.x[0])
            z = np.where(inside, np.maximum(z, top), z)
        return z

    def pose(self, x, z=None, heading=0.0):
        """At home over the ground about x, with the sway of a walk."""
        qpos, sway = self.robot.home.copy(), np.sin(18 * x)
        ground = self.height(x + np.linspace(-0.15, 0.15, 9)).mean() if z is None else z
        qpos[:3] += x, 0.02 * sway, ground
        mujoco.mju_euler2Quat(qpos[3:7], [0.02 * sway, 0.02 * np.sin(31 * x), heading], "XYZ")
        return qpos

    def frame(self, qpos):
        self.data.qpos = qpos
        return degraded(self.renderer.depth(self.data), self.camera, self.random)

    def walk(self, start, end, drift=(0, 0, 0), **pose):
        """At 0.4 m/s and 10 frames a second. The estimate is off by `drift` for each m of x."""
        for x in np.linspace(start, end, round(abs(end - start) / 0.04) + 1):
            qpos = self.pose(x, **pose)
            depth = self.frame(qpos)
            qpos[:3] += np.multiply(drift, x)
            self.perception.add_depth(depth, qpos)
        return self.perception.regions()


def ground_in(regions, points):
    """The height and the friction that regions give points x + iy; NaN where they are unseen."""
    points = np.asarray(points, complex)
    height, friction = np.full((2, *points.shape), np.nan)
    for row in regions:
        corners = row[4::2] + 1j * row[5::2]
        sides = np.roll(corners, -1) - corners
        inside = ((sides.conj() * (points[..., None] - corners)).imag >= 0).all(axis=-1)
        height = np.where(inside, row[0] + row[1] * points.real + row[2] * points.imag, height)
        friction = np.where(inside, row[3], friction)
    return height, friction


def edge_errors(course, regions, edge, ys, shift=0j):
    """How far the regions put the edge at x = `edge` of a course from there, along each of some of
    its y. Infinite unless the ground is given on both sides with no gap between."""
    steps = np.arange(-0.1, 0.1, 0.001) + 0.0005
    points = course.turn * (edge + steps + 1j * np.asarray(ys)[:, None])
    true, (height, friction) = course.height(points), ground_in(regions, points + shift)
    rise = true[:, -1:] - true[:, :1]
    share = (height - height[:, :1]) / rise
    is_sound = ((np.abs(share - np.rint(share)) * np.abs(rise) < 0.02) & (friction > 0)).all(axis=1)
    return np.where(is_sound, 0.001 * (share < 0.5).sum(axis=1) - 0.1, np.inf)


def slope_error(course, regions, ramp):
    """The angle in degrees between a ramp and the region half a metre along it."""
    point = (ramp.x[0] + 0.5) * course.turn
    row = next(row for row in regions[::-1] if ground_in([row], point)[1] > 0)
    normal = np.r_[-row[1:3], 1] / np.hypot(1, np.hypot(*row[1:3]))
    uphill = np.sin(ramp.slope) * course.turn
    true = [-uphill.real, -uphill.imag, np.cos(ramp.slope)]
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(normal, true)), normal @ true))
