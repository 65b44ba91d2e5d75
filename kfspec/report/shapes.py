"""What there is to draw of a scene: its geoms, and bones where the robot has none."""

from __future__ import annotations

from typing import Any

import mujoco
import numpy as np

from kfspec.sim.scene import Scene

_LAST_VISIBLE_GROUP = 2  # as in MuJoCo's viewer
_TRIANGLES = 30_000  # shared among all meshes
_TRIANGLES_OF_A_MESH = (100, 3000)
_FIELD_POINTS = 64  # along a side of a height field
_BONE_RADIUS = 0.014  # of the robot's size
_BONE_COLOR = [0.36, 0.42, 0.5]
_PLAIN_COLOR = [0.62, 0.68, 0.75]  # instead of the colour of a shape that is meant to be hidden
_DEFAULT_RGBA = [0.5, 0.5, 0.5, 1]

Shape = dict[str, Any]


class Looks:
    """`colors` has the geoms to draw, hidden `stand_ins` among them. `bones` are capsules."""

    def __init__(self, scene: Scene):
        self.model = model = scene.model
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
        return shapes + self.bones

    def meshes(self) -> list[dict[str, np.ndarray]]:
        sources, meshes = self._mesh_sources(), []
        budget = int(np.clip(_TRIANGLES / max(len(sources), 1), *_TRIANGLES_OF_A_MESH))
        for kind, i in sources:
            if kind == "hfield":
                vertices, faces = _height_field(self.model, i)
            else:
                vertices, faces = decimate(*_mesh(self.model, i), budget)
            meshes.append({"vertices": vertices.astype("<f4"), "faces": faces.astype("<u2")})
        return meshes

    def _mesh_sources(self) -> list[tuple[str, int]]:
        found = {(_kind(self.model, i), int(self.model.geom_dataid[i])) for i in self.colors}
        return sorted(source for source in found if source[0] in ("mesh", "sdf", "hfield"))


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
