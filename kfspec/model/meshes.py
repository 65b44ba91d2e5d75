"""Reads meshes of any common format as triangles. The extra `urdf` has the libraries for most."""

from __future__ import annotations

import contextlib
import hashlib
import io
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np

from kfspec import cache
from kfspec.model.rotations import quaternion_matrix

_STL_HEADER = 84  # bytes
_COLLADA_HEADER = 4096  # bytes
_STL_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_FORMATS = (".stl", ".obj", ".msh", ".dae", ".ply", ".glb", ".gltf", ".off")
_VERSION = 1  # of what is cached


class Unreadable(Exception):
    """`needs_extra` is set where only a missing library is to blame."""

    def __init__(self, needs_extra: bool = False):
        self.needs_extra = needs_extra


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles, in m before any scale of the model's.

    Attributes:
        vertices, faces: (n, 3) each.
        colors: (faces, 3) Red, green and blue from 0 to 1; NaN where the file gives none.
    """

    vertices: np.ndarray
    faces: np.ndarray
    colors: np.ndarray


def read_mesh(file: Path) -> Mesh:
    """Raises `Unreadable`. What takes a library to read is kept in the cache."""
    try:
        content, suffix = file.read_bytes(), file.suffix.lower()
    except OSError:
        raise Unreadable from None
    if suffix not in _FORMATS:
        raise Unreadable
    count = int.from_bytes(content[80:_STL_HEADER], "little")
    if suffix == ".stl" and 0 < _STL_FACE.itemsize * count == len(content) - _STL_HEADER:
        return _joined([(np.frombuffer(content, _STL_FACE, offset=_STL_HEADER)["corners"], None)])
    if suffix in (".obj", ".msh"):
        return _through_mujoco(file)
    entry = cache.folder() / f"mesh-{cache.key(_VERSION, hashlib.sha256(content).hexdigest())}"
    if stored := cache.read(entry):
        return Mesh(**np.load(io.BytesIO(stored)))
    try:
        mesh = _joined(list(_collada(content) if suffix == ".dae" else _other(file)))
    except ImportError:
        raise Unreadable(needs_extra=True) from None
    except Exception:  # the libraries raise whatever a damaged file leads them to
        raise Unreadable from None
    np.savez(stream := io.BytesIO(), **vars(mesh))
    cache.write(entry, stream.getvalue())
    return mesh


def says_y_up(file: Path) -> bool:
    """Whether it is a Collada file with y up, which ROS ignores and some other tools turn."""
    if file.suffix.lower() != ".dae":
        return False
    with contextlib.suppress(OSError), file.open("rb") as stream:
        return b"<up_axis>Y_UP" in stream.read(_COLLADA_HEADER)
    return False


def _joined(parts: list[tuple[np.ndarray, np.ndarray | None]]) -> Mesh:
    """From the corners (faces, 3, 3) and the colour of each part."""
    corners = np.vstack([np.zeros((0, 3, 3)), *(part for part, _ in parts)]).reshape(-1, 3)
    if not len(corners) or not np.isfinite(corners).all():
        raise Unreadable
    _, first, index = np.unique(corners @ [1, np.e, np.pi], return_index=True, return_inverse=True)
    colors = [np.full((len(part), 3), np.nan if c is None else c[:3], "f4") for part, c in parts]
    return Mesh(corners[first].astype("f4"), index.reshape(-1, 3).astype("i4"), np.vstack(colors))


def _through_mujoco(file: Path) -> Mesh:
    spec = mujoco.MjSpec()
    spec.add_mesh(name="it", file=str(file), inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL)
    try:
        model = spec.compile()
    except ValueError:
        raise Unreadable from None
    vertices = model.mesh_vert @ quaternion_matrix(model.mesh_quat[0]).T + model.mesh_pos[0]
    return _joined([(vertices[model.mesh_face], None)])


def _collada(content: bytes) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """As ROS reads it: in the file's unit, and whatever its `up_axis`."""
    import collada

    harmless = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError]
    document = collada.Collada(io.BytesIO(content), ignore=harmless)
    for geometry in document.scene.objects("geometry"):
        for part in geometry.primitives():
            color = getattr(getattr(part.material, "effect", None), "diffuse", None)
            triangles = part.triangleset() if hasattr(part, "triangleset") else part
            if len(triangles) and triangles.vertex_index.shape[-1] == 3:
                corners = triangles.vertex[triangles.vertex_index]
                plain = np.array(color) if isinstance(color, tuple) else None
                yield corners * (document.assetInfo.unitmeter or 1), plain


def _other(file: Path) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    scene = trimesh.load_scene(file, process=False, skip_materials=True)
    for node in scene.graph.nodes_geometry:
        transform, name = scene.graph[node]
        yield scene.geometry[name].triangles @ transform[:3, :3].T + transform[:3, 3], None
