"""A URDF's shapes: collision meshes for MuJoCo, and visual ones to be read when they are drawn."""

from __future__ import annotations

import collections
import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Report, Span, listed
from kfspec.model import urdf
from kfspec.model.macros import EXTRA
from kfspec.model.meshes import Unreadable, read_mesh, says_y_up
from kfspec.model.packages import Packages
from kfspec.model.rotations import matrix_quaternion

_MOST_FACES = 5000  # of a collision mesh that is kept whole; only its hull collides in any case
_Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
_LEAST_EVIDENCE = 3  # meshes
_FLAT = 1e-6  # of a mesh's size


@dataclass(frozen=True, eq=False)
class Shape:
    """A shape of the link `link`, at `p` (3,; m) and `R` (3, 3) in its frame.

    Attributes:
        kind: mesh, box, sphere, cylinder or capsule.
        size: (3,) A mesh's scale; or else as MuJoCo's geoms have it.
        address, file: Of a mesh: as the URDF names it, and where it was found.
        color: (3,) Red, green and blue from 0 to 1.
    """

    link: str
    p: np.ndarray
    R: np.ndarray
    kind: str
    size: np.ndarray
    address: str
    file: Path | None
    color: np.ndarray | None


def take_shapes(robot: Element, packages: Packages) -> tuple[list[Shape], list[Shape]]:
    """Takes the collision meshes and the visual shapes out of a URDF, and returns them."""
    colors = {m.get("name"): m.find("color") for m in robot.iter("material") if len(m)}
    taken: dict[str, list[Shape]] = {"collision": [], "visual": []}
    for link in robot.findall("link"):
        for element in (*link.findall("collision"), *link.findall("visual")):
            solid = element.find("geometry/*")
            if element.tag == "collision" and solid is not None and solid.tag != "mesh":
                continue
            link.remove(element)
            if solid is None:
                continue
            material, color = element.find("material"), element.find("material/color")
            if color is None and material is not None:
                color = colors.get(material.get("name"))
            address = solid.get("filename", "")
            shape = Shape(
                link.get("name", ""),
                *urdf.origin_of(element),
                solid.tag,
                _size(solid),
                address,
                packages.file(address) if address else None,
                None if color is None else urdf.numbers(color, "rgba", "0.5 0.5 0.5 1")[:3],
            )
            taken[element.tag].append(shape)
    if _were_placed_y_up(robot, taken["collision"]):
        taken = {tag: [_turned(shape) for shape in shapes] for tag, shapes in taken.items()}
    return taken["collision"], taken["visual"]


def _turned(shape: Shape) -> Shape:
    if shape.file and says_y_up(shape.file):
        return replace(shape, R=shape.R @ _Y_UP_TO_Z_UP, size=shape.size[[0, 2, 1]])
    return shape


def _were_placed_y_up(robot: Element, solids: list[Shape]) -> bool:
    """Whether Collada's `up_axis` is meant to count: the meshes then fit the links' masses."""
    masses = {link.get("name"): link.find("inertial") for link in robot.findall("link")}
    misses = []
    for shape in solids:
        if shape.file and says_y_up(shape.file) and (mass := masses[shape.link]) is not None:
            with contextlib.suppress(Unreadable):
                vertices, centre = read_mesh(shape.file).vertices, urdf.origin_of(mass)[0]
                middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
                placed = [s.p + s.R @ (s.size * middle) for s in (shape, _turned(shape))]
                misses.append(np.linalg.norm(placed - centre, axis=1))
    as_ros, turned = np.sum([[0, 0], *misses], axis=0)
    return len(misses) >= _LEAST_EVIDENCE and bool(turned < as_ros / 2)


def _size(solid: Element) -> np.ndarray:
    if solid.tag == "mesh":
        return urdf.numbers(solid, "scale", "1 1 1")
    if solid.tag == "box":
        return urdf.numbers(solid, "size", "0 0 0") / 2
    return np.r_[urdf.numbers(solid, "radius", "0"), urdf.numbers(solid, "length", "0") / 2, 0]


def add_meshes(spec: mujoco.MjSpec, shapes: list[Shape], span: Span, report: Report) -> None:
    """Adds collision meshes to their links, and warns of those that must be left out."""
    dropped, names = collections.defaultdict(list), dict[tuple, str]()
    for shape in shapes:
        key = (shape.file, *shape.size)
        try:
            names[key] = names.get(key) or _add_mesh(spec, shape, f"kfspec-mesh-{len(names)}")
        except Unreadable as error:
            why = "absent" if not shape.file else "extra" if error.needs_extra else "unreadable"
            dropped[why].append(shape.address)
            continue
        spec.body(shape.link).add_geom(
            type=mujoco.mjtGeom.mjGEOM_MESH,
            meshname=names[key],
            pos=shape.p,
            quat=matrix_quaternion(shape.R),
        )
    without = "to do without, give the robot `meshes: false`"
    for why, addresses in dropped.items():
        what, advice = {
            "absent": ("that were not found", f"`packages` says where a package is; {without}"),
            "extra": ("that need a library", EXTRA),
            "unreadable": ("that cannot be read or are flat", without),
        }[why]
        message = f"collision meshes {what} are left out: {listed(dict.fromkeys(addresses), 3)}"
        report.warn("mesh-dropped", message, span, advice)


def _add_mesh(spec: mujoco.MjSpec, shape: Shape, name: str) -> str:
    if shape.file is None:
        raise Unreadable
    mesh = read_mesh(shape.file)
    vertices = mesh.vertices * shape.size
    centred = vertices - vertices.mean(axis=0)
    spreads = np.linalg.eigvalsh(centred.T @ centred)
    if len(vertices) < 4 or not spreads[0] > _FLAT**2 * spreads[2]:
        raise Unreadable
    added = spec.add_mesh(name=name, inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_CONVEX)
    if len(mesh.faces) > _MOST_FACES:
        added.uservert = _hull_vertices(vertices).ravel()
    else:
        added.uservert = vertices.ravel()
        added.userface = mesh.faces[:, :: -1 if shape.size.prod() < 0 else 1].ravel()
    return name


def _hull_vertices(vertices: np.ndarray) -> np.ndarray:
    """A model is compiled several times, which is quicker without the others."""
    spec = mujoco.MjSpec()
    spec.add_mesh(name="it", uservert=vertices.ravel())
    try:
        return vertices[np.unique(spec.compile().mesh_face)]
    except ValueError:
        raise Unreadable from None
