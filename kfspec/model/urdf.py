"""Makes a URDF, as people publish it, into one that MuJoCo reads as it was meant."""

import collections
import math
import os
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from kfspec.language.source.diagnostics import Problem, listed

_MESH_FORMATS = (".stl", ".obj", ".msh")
_STL_HEADER, _STL_FACE, _MOST_STL_FACES = 84, 50, 200_000  # bytes, bytes, and MuJoCo's limit
_MOVABLE = ("revolute", "continuous", "prismatic")
_SPECK = (
    '<inertial><mass value="1e-6"/>'
    '<inertia ixx="1e-10" iyy="1e-10" izz="1e-10" ixy="0" ixz="0" iyz="0"/></inertial>'
)


def parse(text: str, file: str) -> Element:
    """Refuses what MuJoCo would misread in silence."""
    try:
        urdf = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise Problem("model", f"`{file}` is not valid XML: {error}") from None
    if any("xacro" in element.tag for element in urdf.iter()):
        raise Problem("model", f"`{file}` has xacro macros", help="run `xacro` on it")
    namespace = urdf.tag.removesuffix("robot")
    for element in urdf.iter():
        element.tag = element.tag.removeprefix(namespace)
    names = collections.Counter(joint.get("name", "") for joint in urdf.findall("joint"))
    if repeated := [name for name, count in names.items() if count > 1]:
        raise Problem("model", f"`{file}` has several joints called {listed(repeated, 3)}")
    for joint in urdf.findall("joint"):
        mimic = joint.find("mimic")
        if mimic is not None and joint.get("type") != "fixed" and mimic.get("joint") not in names:
            message = f"`{joint.get('name')}` mimics `{mimic.get('joint')}`, which is no joint"
            raise Problem("model", message)
    return urdf


def drop_meshes(urdf: Element, folder: Path, keep_usable: bool) -> list[str]:
    """Returns the names of those that are dropped."""
    dropped: dict[str, None] = {}
    for link in urdf.iter("link"):
        for shape in list(link):
            mesh = shape.find("geometry/mesh")
            if mesh is None:
                continue
            file = folder / mesh.get("filename", "").removeprefix("file://")
            if keep_usable and _is_usable(file):
                mesh.set("filename", str(file))
            else:
                link.remove(shape)
                dropped[file.name] = None
    return list(dropped)


def _is_usable(mesh: Path) -> bool:
    if mesh.suffix.lower() not in _MESH_FORMATS or not os.path.isfile(mesh):  # noqa: PTH113
        return False
    if mesh.suffix.lower() != ".stl":
        return True
    with mesh.open("rb") as file:  # MuJoCo reads only binary STL
        faces = int.from_bytes(file.read(_STL_HEADER)[80:], "little")
    return 0 < faces <= _MOST_STL_FACES and mesh.stat().st_size == _STL_HEADER + _STL_FACE * faces


def drop_placeholders(urdf: Element) -> None:
    """Shapes of no size, limits of zero to zero, and mimics of fixed joints all mean "none"."""
    for link in urdf.iter("link"):
        for shape in list(link):
            solid = next((s for s in shape.findall("geometry/*") if s.tag != "mesh"), None)
            if solid is not None and 0 in map(_number, " ".join(solid.attrib.values()).split()):
                link.remove(shape)
    for joint in urdf.findall("joint"):
        for limit in joint.findall("limit"):
            if _number(limit.get("lower")) == _number(limit.get("upper")) == 0:
                del limit.attrib["lower"], limit.attrib["upper"]
        for mimic in joint.findall("mimic") if joint.get("type") == "fixed" else ():
            joint.remove(mimic)


def weigh_dummy_links(urdf: Element) -> None:
    """A URDF joins the axes of a hip or a wrist by links without mass, which MuJoCo refuses."""
    links = {link.get("name"): link for link in urdf.findall("link")}
    joints = {_end(joint, "child"): joint for joint in urdf.findall("joint")}
    for name in [name for name, link in links.items() if _has_mass(link)]:
        is_behind_a_joint = False
        while (joint := joints.pop(name, None)) is not None:
            is_behind_a_joint |= joint.get("type") != "fixed"
            link = links.get(name := _end(joint, "parent"))
            if is_behind_a_joint and link is not None and name in joints and not _has_mass(link):
                link[:] = [part for part in link if part.tag != "inertial"]
                link.append(ElementTree.fromstring(_SPECK))


def _end(joint: Element, which: str) -> str | None:
    return next((end.get("link") for end in joint.findall(which)), None)


def _has_mass(link: Element) -> bool:
    """MuJoCo weighs a link without `inertial` by its shapes."""
    mass = link.find("inertial/mass")
    return link.find("collision") is not None if mass is None else _number(mass.get("value")) != 0


def reversed_limits(urdf: Element) -> list[str]:
    return [
        joint.get("name", "")
        for joint in urdf.findall("joint")
        for limit in joint.findall("limit")
        if joint.get("type") in ("revolute", "prismatic")
        and _number(limit.get("lower")) > _number(limit.get("upper"))
    ]


def efforts(urdf: Element) -> dict[str, float]:
    """Of the joints that have a motor; infinite where it has no limit."""
    found = {}
    for joint in urdf.findall("joint"):
        if joint.get("type") in _MOVABLE and joint.find("mimic") is None:
            limit = joint.find("limit")
            effort = math.nan if limit is None else _number(limit.get("effort"))
            found[joint.get("name", "")] = effort if effort >= 0 else math.inf  # as Gazebo's -1
    if not any(found.values()):  # CAD exporters write zero for "not given"
        return dict.fromkeys(found, math.inf)
    return {name: effort for name, effort in found.items() if effort}


def _number(text: str | None) -> float:
    """NaN for what is absent or malformed. MuJoCo reports the latter."""
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan
