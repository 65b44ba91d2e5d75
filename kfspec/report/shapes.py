"""What there is to draw of a scene: its geoms, and bones where the robot has none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from kfspec.model import geometry
from kfspec.model.meshes import Unreadable, read_mesh
from kfspec.model.rotations import matrix_quaternion
from kfspec.sim.scene import Scene

_LAST_VISIBLE_GROUP = 2  # as in MuJoCo's viewer
_TRIANGLES = 30_000  # shared among all meshes
_TRIANGLES_OF_A_MESH = (100, 3000)
_LEAST_COLOR = 0.1  # of the area of a mesh
_FIELD_POINTS = 64  # along a side of a height field
_BONE_RADIUS = 0.014  # of the robot's size
_BONE_COLOR = [0.36, 0.42, 0.5]
_PLAIN_COLOR = [0.62, 0.68, 0.75]  # instead of the colour of a shape that is meant to be hidden
_DEFAULT_RGBA = [0.5, 0.5, 0.5, 1]

Shape = dict[str, Any]


class Looks:
    """`colors` has the geoms to draw, hidden `stand_ins` among them. `bones` are capsules.

    With `visuals`, a URDF's visual shapes take the place of the geoms of the links that have any.
    """

    def __init__(self, scene: Scene, visuals: bool = False):
        self.model = model = scene.model
        self._visuals, self._triangles = _read_visuals(
            model, scene.robot.visuals if visuals else ()
        )
        covered = {model.body_weldid[shape["body"]] for shape in self._visuals}
        bodies = list(scene.robot.mechanism.bodies)
        rgba = np.array([_rgba(model, geom) for geom in range(model.ngeom)]).reshape(-1, 4)
        visible = (model.geom_group <= _LAST_VISIBLE_GROUP) & (rgba[:, 3] > 0)
        own = np.isin(model.geom_bodyid, bodies)
        links = model.body_weldid[model.geom_bodyid]
        dressed = set(links[own & visible])
        shown = visible
        if 2 * len(dressed) < len(set(links[own])):
            # Its meshes are missing. Collision shapes are the next best, but seldom join up.
            shown, dressed = visible | own, set()
        shown = shown & ~(own & np.isin(links, list(covered)))
        # Where most links have looks, the rest are meant to have none.
        every = {*model.body_weldid[bodies]}
        dressed |= every if 2 * len(covered) > len(every) else covered
        self.colors = {
            int(geom): _rounded(rgba[geom, :3]) if visible[geom] else _PLAIN_COLOR
            for geom in np.flatnonzero(shown)
        }
        self.stand_ins = np.flatnonzero(shown & ~visible).tolist()
        size = max(float(np.ptp(scene.data.xpos[bodies], axis=0).max()), 0.3)
        bare = [body for body in bodies if model.body_weldid[body] not in dressed]
        self.bones = [bone for body in bare for bone in _bones(model, body, _BONE_RADIUS * size)]

    def shapes(self) -> list[Shape]:
        """Each in the frame of its body. A mesh is named by its place in `meshes()`."""
        model, shapes, sources = self.model, [], self._mesh_sources()
        for geom, color in self.colors.items():
            kind = _kind(model, geom)
            shape = {
                "kind": kind,
                "body": int(model.geom_bodyid[geom]),
                "size": _rounded(model.geom_size[geom]),
                "position": _rounded(model.geom_pos[geom]),
                "quaternion": _rounded(model.geom_quat[geom]),
                "color": color,
            }
            if (source := (kind, int(model.geom_dataid[geom]))) in sources:
                shape |= {"kind": "mesh", "mesh": sources.index(source)}
            shapes.append(shape)
        for visual in self._visuals:
            place = {"mesh": len(sources) + visual["mesh"]} if "mesh" in visual else {}
            shapes.append(visual | place)
        return shapes + self.bones

    def meshes(self) -> list[dict[str, np.ndarray]]:
        sources, meshes = self._mesh_sources(), []
        count = max(len(sources) + len(self._triangles), 1)
        budget = int(np.clip(_TRIANGLES / count, *_TRIANGLES_OF_A_MESH))
        for kind, i in sources:
            is_field = kind == "hfield"
            meshes.append(
                _height_field(self.model, i)
                if is_field
                else decimate(*_mesh(self.model, i), budget)
            )
        meshes += [decimate(*triangles, budget) for triangles in self._triangles]
        return [{"vertices": v.astype("<f4"), "faces": f.astype("<u2")} for v, f in meshes]

    def _mesh_sources(self) -> list[tuple[str, int]]:
        found = {(_kind(self.model, i), int(self.model.geom_dataid[i])) for i in self.colors}
        return sorted(source for source in found if source[0] in ("mesh", "sdf", "hfield"))


def _read_visuals(
    model: mujoco.MjModel, visuals: Sequence[geometry.Shape]
) -> tuple[list[Shape], list[tuple[np.ndarray, np.ndarray]]]:
    """Shapes to draw, and the triangles of their meshes: one mesh for each colour in a file."""
    triangles: list[tuple[np.ndarray, np.ndarray]] = []
    shapes, parts = list[Shape](), dict[tuple, list[Shape]]()
    for visual in visuals:
        placed = {
            "kind": visual.kind,
            "body": model.body(visual.link).id,
            "size": _rounded(visual.size),
            "position": _rounded(visual.p),
            "quaternion": _rounded(matrix_quaternion(visual.R)),
            "color": _PLAIN_COLOR if visual.color is None else _rounded(visual.color),
        }
        if visual.kind in ("box", "sphere", "cylinder", "capsule"):
            shapes.append(placed)
        if visual.file is None:
            continue
        if (key := (visual.file, *visual.size)) not in parts:
            parts[key] = []
            for color, vertices, faces in _by_color(visual.file):
                scaled = vertices * visual.size
                part = {"mesh": len(triangles), "size": _rounded(np.ptp(scaled, axis=0) / 2)}
                parts[key].append(part | ({"color": _rounded(color)} if color.min() >= 0 else {}))
                triangles.append((scaled, faces))
        shapes += [placed | part for part in parts[key]]
    return shapes, triangles


def _by_color(file: Path) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The colours that cover most of a mesh, which the rest join; negative where it has none."""
    try:
        mesh = read_mesh(file)
    except Unreadable:
        return
    colors = np.nan_to_num(mesh.colors, nan=-1)
    _, first, group = np.unique(colors @ [1, np.e, np.pi], return_index=True, return_inverse=True)
    a, b, c = mesh.vertices[mesh.faces].swapaxes(0, 1)
    areas = np.bincount(group, np.linalg.norm(np.cross(b - a, c - a), axis=1))
    group[areas[group] < _LEAST_COLOR * areas.sum()] = areas.argmax()
    for i in np.unique(group):
        used, faces = np.unique(mesh.faces[group == i], return_inverse=True)
        yield colors[first[i]], mesh.vertices[used], faces.reshape(-1, 3)


def _kind(model: mujoco.MjModel, geom: int) -> str:
    return mujoco.mjtGeom(model.geom_type[geom]).name.removeprefix("mjGEOM_").lower()


def _rounded(numbers: np.ndarray) -> list[float]:
    return np.round(numbers.astype(float), 5).tolist()


def _rgba(model: mujoco.MjModel, geom: int) -> np.ndarray:
    own, material = model.geom_rgba[geom], model.geom_matid[geom]
    return model.mat_rgba[material] if material >= 0 and (own == _DEFAULT_RGBA).all() else own


def _bones(model: mujoco.MjModel, body: int, radius: float) -> list[Shape]:
    """From a body's origin to its children; without any, through its centre of mass."""
    ends = model.body_pos[model.body_parentid == body]
    bones = []
    for end in ends if len(ends) else [2 * model.body_ipos[body]]:
        quaternion = np.empty(4)
        mujoco.mju_quatZ2Vec(quaternion, end)
        bone = {
            "kind": "capsule",
            "body": int(body),
            "size": _rounded(np.array([radius, np.linalg.norm(end) / 2, 0])),
            "position": _rounded(end / 2),
            "quaternion": _rounded(quaternion),
            "color": _BONE_COLOR,
        }
        bones.append(bone)
    return bones


def _mesh(model: mujoco.MjModel, i: int) -> tuple[np.ndarray, np.ndarray]:
    vertices = model.mesh_vert[model.mesh_vertadr[i] :][: model.mesh_vertnum[i]]
    return vertices, model.mesh_face[model.mesh_faceadr[i] :][: model.mesh_facenum[i]]


def decimate(vertices: np.ndarray, faces: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Merges the vertices in each cell of a grid, ever coarser, until `most` faces are left."""
    corner, extent = vertices.min(axis=0), np.ptp(vertices, axis=0).max()
    cells, merged, left = 64, vertices, faces
    while len(left) > most:
        places = ((vertices - corner) / extent * cells).astype(int)
        keys = np.ravel_multi_index(tuple(places.T), (cells + 1,) * 3)
        _, cell, counts = np.unique(keys, return_inverse=True, return_counts=True)
        merged = np.column_stack([np.bincount(cell, axis) / counts for axis in vertices.T])
        left = cell[faces]
        left = left[(left != np.roll(left, 1, axis=1)).all(axis=1)]
        left = np.unique(np.sort(left, axis=1), axis=0)  # the page draws both sides of a face
        cells = int(cells * 0.8)
    used, renumbered = np.unique(left, return_inverse=True)
    return merged[used], renumbered.reshape(-1, 3)


def _height_field(model: mujoco.MjModel, i: int) -> tuple[np.ndarray, np.ndarray]:
    counts = model.hfield_nrow[i], model.hfield_ncol[i]
    heights = model.hfield_data[model.hfield_adr[i] :][: counts[0] * counts[1]].reshape(counts)
    picked = (np.linspace(0, n - 1, min(n, _FIELD_POINTS)).round().astype(int) for n in counts)
    rows, columns = np.meshgrid(*picked, indexing="ij")
    x, y = 2 * columns / max(counts[1] - 1, 1) - 1, 2 * rows / max(counts[0] - 1, 1) - 1
    vertices = np.stack([x, y, heights[rows, columns]], axis=2) * model.hfield_size[i, :3]
    grid = np.arange(rows.size).reshape(rows.shape)
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
