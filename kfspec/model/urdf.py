"""Makes a URDF, as people publish it, into one that MuJoCo reads as its specification means it."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Problem, listed
from kfspec.model.rotations import quaternion_matrix

_LIMITED = ("revolute", "prismatic")
_MOVABLE = (*_LIMITED, "continuous")
# What is read, or has no bearing on the dynamics. Efforts and speeds are those of the joints, so
# a `transmission` changes neither.
_KNOWN = {
    "robot": "link joint material transmission gazebo ros2_control sensor mujoco",
    "link": "inertial visual collision contact material origin sensor self_collision_checking "
    "collision_checking self_filter",
    "joint": "origin parent child axis limit dynamics mimic safety_controller calibration",
}
_HIGHER_LIMITS = ("acceleration", "deceleration", "jerk")
_GAZEBO_DYNAMICS = ("joint", "springStiffness", "gravity", "turnGravityOff")


@dataclass(frozen=True)
class Ratings:
    """What a URDF states of a joint and MuJoCo's model cannot hold. Infinite where it has none.

    Attributes:
        effort: Of its motor, in N m or N; 0 for a passive joint.
        speed: In rad/s or m/s.
        soft_range: Within which a controller should keep it, in rad or m.
    """

    effort: float
    speed: float
    soft_range: tuple[float, float]


def parse(text: str, file: str) -> Element:
    """Refuses what MuJoCo would misread in silence."""
    try:
        urdf = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise Problem("model", f"`{file}` is not valid XML: {error}") from None
    namespace = urdf.tag.removesuffix("robot")
    for element in urdf.iter():
        element.tag = element.tag.removeprefix(namespace)
    if urdf.find("link") is None:
        advice = "name the file that puts the robot together"
        raise Problem("model", f"`{file}` has no links", help=advice)
    names = collections.Counter(joint.get("name", "") for joint in urdf.findall("joint"))
    if repeated := [name for name, count in names.items() if count > 1]:
        raise Problem("model", f"`{file}` has several joints called {listed(repeated, 3)}")
    for joint in urdf.findall("joint"):
        mimic = joint.find("mimic")
        if mimic is not None and joint.get("type") != "fixed" and mimic.get("joint") not in names:
            message = f"`{joint.get('name')}` mimics `{mimic.get('joint')}`, which is no joint"
            raise Problem("model", message)
    return urdf


def unknown_parts(urdf: Element) -> Iterator[str]:
    """Those that may bear on the dynamics, and that neither kfspec nor MuJoCo reads."""
    found = collections.defaultdict(list)
    for parent in (urdf, *urdf.findall("link"), *urdf.findall("joint")):
        for child in parent:
            if child.tag not in _KNOWN.get(parent.tag, "").split():
                found[f"<{child.tag.rpartition('}')[2]}>"].append(parent.get("name", ""))
            elif child.tag == "limit":
                for key in child.attrib.keys() & _HIGHER_LIMITS:
                    found[f"the limit on {key}"].append(parent.get("name", ""))
    for gazebo in urdf.findall("gazebo"):
        for child in gazebo:
            usual = ("1", "true") if child.tag == "gravity" else ("0", "0.0", "false")
            if child.tag in _GAZEBO_DYNAMICS and (child.text or "").strip().lower() not in usual:
                owner = gazebo.get("reference") or child.get("name", "")
                found[f"Gazebo's <{child.tag}>"].append(owner)
    for what, owners in sorted(found.items()):
        yield f"{what} of {listed(dict.fromkeys(owners), 3)}"


def drop_placeholders(urdf: Element) -> None:
    """Shapes of no size, limits of zero to zero, and mimics of fixed joints all mean "none"."""
    for link in urdf.findall("link"):
        for shape in list(link):
            solid = next((s for s in shape.findall("geometry/*") if s.tag != "mesh"), None)
            if solid is not None and 0 in map(number, " ".join(solid.attrib.values()).split()):
                link.remove(shape)
    for joint in urdf.findall("joint"):
        for limit in joint.findall("limit"):
            is_empty = number(limit.get("lower")) == number(limit.get("upper")) == 0
            if is_empty or joint.get("type") not in _LIMITED:
                limit.attrib.pop("lower", None)
                limit.attrib.pop("upper", None)
        for mimic in joint.findall("mimic") if joint.get("type") == "fixed" else ():
            joint.remove(mimic)


def fill_defaults(urdf: Element) -> None:
    """Writes out what the specification gives for omitted values."""
    for joint in urdf.findall("joint"):
        if joint.find("axis") is None:
            ElementTree.SubElement(joint, "axis")
        for tag, defaults in {
            "axis": {"xyz": "1 0 0"},
            "limit": {"lower": "0", "upper": "0"},
            "mimic": {"multiplier": "1", "offset": "0"},
        }.items():
            for element in joint.findall(tag):
                element.attrib = defaults | element.attrib
    for parent in urdf.iter():
        if (origin := parent.find("origin")) is not None and "quat_xyzw" in origin.attrib:
            _set_origin(origin, *origin_of(parent))


def hang_from_world(urdf: Element) -> None:
    """MuJoCo takes a `floating` joint only from a link called `world`."""
    joints = {end_of(joint, "child"): joint for joint in urdf.findall("joint")}
    for joint in [joint for joint in joints.values() if joint.get("type") == "floating"]:
        (p, R), link, left = origin_of(joint), end_of(joint, "parent"), dict(joints)
        while (above := left.pop(link, None)) is not None and above.get("type") == "fixed":
            p_above, R_above = origin_of(above)
            p, R, link = p_above + R_above @ p, R_above @ R, end_of(above, "parent")
        if above is not None:
            message = f"the floating joint `{joint.get('name')}` hangs from a link that moves"
            raise Problem("model", message)
        if link != "world":
            ElementTree.SubElement(urdf, "link", name="world")
            mount = ElementTree.SubElement(urdf, "joint", name="kfspec-mount", type="fixed")
            ElementTree.SubElement(mount, "parent", link="world")
            ElementTree.SubElement(mount, "child", link=link or "")
            joints[link] = mount
        joint[:] = [part for part in joint if part.tag not in ("parent", "origin")]
        ElementTree.SubElement(joint, "parent", link="world")
        _set_origin(ElementTree.SubElement(joint, "origin"), p, R)


def reversed_limits(urdf: Element) -> list[str]:
    """The joints whose `lower` is above their `upper`."""
    return [
        joint.get("name", "")
        for joint in urdf.findall("joint")
        for limit in joint.findall("limit")
        if number(limit.get("lower")) > number(limit.get("upper"))
    ]


def take_ratings(urdf: Element) -> dict[str, Ratings]:
    """Of each movable joint. Takes out the efforts that MuJoCo would mistake for limits."""
    joints = [joint for joint in urdf.findall("joint") if joint.get("type") in _MOVABLE]

    def stated(joint: Element, tag: str, key: str, default: str | None = None) -> float:
        return next((number(part.get(key, default)) for part in joint.findall(tag)), math.nan)

    motors = [joint for joint in joints if joint.find("mimic") is None]
    # CAD exporters write zero for "not given".
    is_unstated = all(stated(joint, "limit", "effort") == 0 for joint in motors)
    found = {}
    for joint in joints:
        effort, speed = stated(joint, "limit", "effort"), stated(joint, "limit", "velocity")
        if effort <= 0:
            del joint.findall("limit")[0].attrib["effort"]
        low, high = (
            stated(joint, "safety_controller", f"soft_{end}_limit", "0")
            for end in ("lower", "upper")
        )
        found[joint.get("name", "")] = Ratings(
            0 if joint not in motors else effort if effort >= 0 and not is_unstated else math.inf,
            speed if speed > 0 else math.inf,  # Gazebo writes -1 for no limit
            (low, high) if low < high and joint.get("type") in _LIMITED else (-math.inf, math.inf),
        )
    return found


def end_of(joint: Element, which: str) -> str | None:
    """The name of its `parent` or `child` link."""
    return next((end.get("link") for end in joint.findall(which)), None)


def origin_of(parent: Element) -> tuple[np.ndarray, np.ndarray]:
    """The position (3,; m) and rotation (3, 3) that the `origin` in an element gives."""
    origin, quaternion = next(iter(parent.findall("origin")), Element("origin")), np.zeros(4)
    mujoco.mju_euler2Quat(quaternion, numbers(origin, "rpy", "0 0 0"), "XYZ")
    if "quat_xyzw" in origin.attrib:
        quaternion = np.roll(numbers(origin, "quat_xyzw", "0 0 0 1"), 1)
        mujoco.mju_normalize4(quaternion)
    return numbers(origin, "xyz", "0 0 0"), quaternion_matrix(quaternion)


def _set_origin(origin: Element, p: np.ndarray, R: np.ndarray) -> None:
    yaw = math.atan2(R[1, 0], R[0, 0])
    c, s = math.cos(yaw), math.sin(yaw)
    roll = math.atan2(s * R[0, 2] - c * R[1, 2], c * R[1, 1] - s * R[0, 1])
    angles = [roll, math.atan2(-R[2, 0], c * R[0, 0] + s * R[1, 0]), yaw]
    origin.attrib = {"xyz": " ".join(map(str, p)), "rpy": " ".join(map(str, angles))}


def numbers(element: Element, key: str, default: str) -> np.ndarray:
    """An attribute that has as many numbers as `default`. Raises `Problem`."""
    text, count = element.get(key) or default, len(default.split())
    found = np.array([number(word) for word in text.split()])
    if len(found) != count or not np.isfinite(found).all():
        raise Problem("model", f'expected {count} numbers in <{element.tag} {key}="{text[:60]}">')
    return found


def number(text: str | None) -> float:
    """NaN for what is absent or malformed. MuJoCo reports the latter."""
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan
