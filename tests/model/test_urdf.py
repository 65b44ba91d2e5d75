"""URDFs as published: packages, meshes, macros, inertias, and what the specification implies."""

import sys

import mujoco
import numpy as np
import pytest
import trimesh
from authoring import diagnostics
from machines import spec_file
from urdfs import LIMIT, joint, link, robot, shape

import kfspec
from kfspec.language.sections.runs import Run
from kfspec.loading import parts_of
from kfspec.model import macros
from kfspec.model.inertia import nearest_moments
from kfspec.model.shapes import outline
from kfspec.report.shapes import Looks
from kfspec.sim.scene import Scene

BRICK = trimesh.creation.box([0.2, 0.4, 0.6])


def arm(*more, shapes="", limit=LIMIT, **settings):
    return robot(
        link("a"), link("b", shapes=shapes), joint("j", "a", "b", limit, **settings), *more
    )


def load(write, urdf, keys="", name="a.urdf"):
    write(urdf, name)
    spec = kfspec.load(spec_file(write, f"{{model: {name}, {keys}}}"))
    return parts_of(spec).robot, [found.message for found in spec.warnings]


def refusal(write, urdf):
    write(urdf, "a.urdf")
    (only,) = diagnostics(spec_file(write, "{model: a.urdf}"))
    assert only.severity == "error"
    return only


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())


def extents(loaded):
    data = mujoco.MjData(loaded.model)
    mujoco.mj_kinematics(loaded.model, data)
    return np.ptp(outline(loaded.model, data, 2)[:, :3], axis=0)


@pytest.mark.parametrize(
    ("folder", "variable", "keys"),
    [
        ("ws/src/parts", None, ""),
        ("ws/src/bot/urdf/parts", None, ""),
        ("ws/src/bot", None, ""),  # the package itself, under another name
        ("far/src/group/parts", ("ROS_PACKAGE_PATH", "far"), ""),
        ("far/share/parts", ("AMENT_PREFIX_PATH", "far"), ""),
        ("far/anywhere", None, "packages: {parts: far/anywhere}"),
    ],
)
def test_a_package_is_found(write, tmp_path, monkeypatch, folder, variable, keys):
    save(tmp_path / folder / "meshes/a brick.stl", BRICK.export(file_type="stl"))
    if variable:
        monkeypatch.setenv(variable[0], str(tmp_path / variable[1]))
    urdf = arm(shapes=shape('<mesh filename="package://parts/meshes/a%20brick.stl"/>'))
    loaded, warnings = load(write, urdf, keys, "ws/src/bot/urdf/a.urdf")
    assert not warnings
    assert extents(loaded) == pytest.approx([0.2, 0.4, 0.6], abs=1e-6)


def in_millimetres(collada):
    return collada.replace(b"<up_axis>", b'<unit meter="0.001" name="mm"/><up_axis>')


@pytest.mark.parametrize("kind", ["stl_ascii", "obj", "ply", "dae"])
def test_a_mesh_is_read_and_drawn(write, tmp_path, kind):
    content, scale = BRICK.export(file_type=kind), 1000 if kind == "dae" else 1
    save(tmp_path / f"m.{kind[:3]}", in_millimetres(content) if kind == "dae" else content)
    mesh = f'<mesh filename="m.{kind[:3]}" scale="{scale} {-scale} {2 * scale}"/>'
    loaded, warnings = load(write, arm(shapes=shape(mesh) + shape(mesh, tag="visual")))
    assert not warnings
    assert extents(loaded) == pytest.approx([0.2, 0.4, 1.2], abs=1e-6)
    looks = Looks(Scene(loaded, Run("run", None)), visuals=True)
    (drawn,) = looks.meshes()
    assert np.ptp(drawn["vertices"], axis=0) == pytest.approx([0.2, 0.4, 1.2], abs=1e-6)


def test_a_missing_library_names_the_extra(write, tmp_path, monkeypatch):
    save(tmp_path / "m.stl", trimesh.creation.box([1, 2, 3.21]).export(file_type="stl_ascii"))
    monkeypatch.setitem(sys.modules, "trimesh", None)
    monkeypatch.setitem(sys.modules, "xacro", None)
    for urdf in (arm(shapes=shape('<mesh filename="m.stl"/>')), arm('<xacro:arg name="a"/>')):
        write(urdf, "a.urdf")
        (only,) = diagnostics(spec_file(write, "{model: a.urdf}"))
        assert "kfspec[urdf]" in only.help


def test_macros_are_expanded(write, monkeypatch):
    monkeypatch.setenv("REACH", "7")
    write("limits: {upper: !degrees 90, efforts: [3, 4]}", "parts/config/joints.yaml")
    macro = f"""<xacro:macro name="segment" params="name mass:=2">
        {link("${name.lower()}", "${mass * float(xacro.arg('scale'))}")}</xacro:macro>"""
    write(robot(macro), "parts/urdf/segment.xacro")
    limit = """<limit lower="${-pi / 4}" upper="${it.limits.upper}"
        effort="${sum([e for e in it['limits'].get('efforts')])}" velocity="$(eval 2 * scale)"/>"""
    text = robot(
        '<xacro:arg name="scale" default="1"/>',
        '<xacro:include filename="$(find parts)/urdf/segment.xacro"/>',
        """<xacro:property name="it"
            value="${xacro.load_yaml('$(find parts)/config/joints.yaml')}"/>""",
        '<link name="a"/><xacro:if value="${1 in [1, 2]}"><xacro:segment name="B"/></xacro:if>',
        joint("j", "a", "b", limit.replace("sum(", "python.sum("), at="$(optenv REACH 0.5) 0 0"),
    )
    loaded, warnings = load(write, text, "arguments: {scale: 1.5}", "a.urdf.xacro")
    assert (warnings, loaded.mass, loaded.speeds[0], loaded.model.body("b").pos[0]) == (
        [],
        3,
        3,
        0.5,
    )
    assert loaded.ranges[0] == pytest.approx([-np.pi / 4, np.pi / 2])
    assert loaded.actuators.force_range[0, 1] == 7


# The first payload makes the file `marker` with the library as it comes.
OPEN = "[c for c in ().__class__.__base__.__subclasses__() if c.__name__ == '_wrap_close'][0]"
OPEN += ".__init__.__globals__['__builtins__']['open']('MARKER', 'w')"


@pytest.mark.parametrize(
    "payload",
    [
        f"${{[{OPEN} for _ in [1]]}}",
        "${(lambda: open('MARKER', 'w'))()}",
        "${python.vars(python.type(python))}",
        "${(x for x in [1]).gi_frame.f_back.f_builtins['open']('MARKER', 'w')}",
        "${'a'.format(1)}",
        "$(eval find.__globals__)",
        "$(command touch MARKER)",
        "${xacro.load_yaml('python.yaml')}",
        "${xacro.load_yaml('tagged.yaml')}",
        "$(env HOME)",
    ],
)
def test_a_model_cannot_run_code(write, tmp_path, payload):
    marker = tmp_path / "marker"
    write(f"a: !!python/object/apply:builtins.open ['{marker}', w]", "python.yaml")
    write(f'a: !degrees "[{OPEN} for _ in [1]]"'.replace("MARKER", str(marker)), "tagged.yaml")
    tag = f'<xacro:if value="1"><gazebo a="{payload.replace("MARKER", str(marker))}"/></xacro:if>'
    assert "cannot be expanded" in refusal(write, arm(tag)).message
    assert not marker.exists()


def test_macros_cannot_run_for_ever(write, monkeypatch):
    monkeypatch.setattr(macros, "_PATIENCE", 1)
    assert "longer than" in refusal(write, arm('<xacro:if value="${9**9**9}"/>')).message


def test_the_nearest_moments_are_possible_and_nearest():
    random = np.random.default_rng(0)
    possible = random.uniform(0, 2, (4000, 3)) ** 3 @ (1 - np.eye(3))
    for given in random.uniform(-1, 3, (30, 3)):
        found = nearest_moments(given)
        assert 2 * found.max() <= found.sum() + 1e-12
        assert np.linalg.norm(found - given) <= np.linalg.norm(possible - given, axis=1).min()


def test_an_impossible_inertia_is_repaired_and_named(write):
    loaded, (warning,) = load(
        write, robot(link("a"), link("b", 1, (1, 1, 5)), joint("j", "a", "b"))
    )
    assert "`b`" in warning and "1, 1, 5 become 2, 2, 4" in warning
    assert sorted(loaded.model.body("b").inertia) == pytest.approx([2, 2, 4], rel=1e-5)


def test_a_link_without_inertial_has_no_mass(write):
    guard = link("guard", 0, shapes=shape('<sphere radius="0.2"/>'))
    loaded, warnings = load(write, arm(guard, joint("mount", "b", "guard", "", "fixed")))
    assert (loaded.model.body("b").subtreemass, warnings) == (1, [])


@pytest.mark.parametrize(
    ("limit", "kind", "ends", "effort", "speed"),
    [
        ('<limit upper="1" effort="-1" velocity="-1"/>', "revolute", (0, 1), np.inf, np.inf),
        ('<limit lower="-1" effort="2" velocity="0"/>', "prismatic", (-1, 0), 2, np.inf),
        (LIMIT, "continuous", (-np.inf, np.inf), 50, 9),
        (LIMIT + '<safety_controller soft_upper_limit="1"/>', "revolute", (0, 1), 50, 9),
        (LIMIT + '<safety_controller k_velocity="1"/>', "revolute", (-2, 2), 50, 9),
    ],
)
def test_limits_are_as_the_specification_means_them(write, limit, kind, ends, effort, speed):
    loaded, _ = load(write, arm(limit=limit, kind=kind, axis=""))
    (found,) = loaded.vocabulary.group("j")
    assert (found.lower, found.upper) == ends
    assert (loaded.actuators.force_range[0, 1], loaded.speeds[0]) == (effort, speed)
    assert loaded.model.joint("j").axis.tolist() == [1, 0, 0]


def test_a_floating_joint_may_hang_from_any_fixed_link(write):
    mount = joint("mount", "map", "odom", "", "fixed").replace(
        "<origin", '<origin rpy="0.3 -0.4 2"'
    )
    loaded, _ = load(
        write,
        arm(link("map", 0), link("odom", 0), mount, joint("free", "odom", "a", "", "floating")),
    )
    data = mujoco.MjData(loaded.model)
    mujoco.mj_kinematics(loaded.model, data)
    odom, base = data.body("odom"), data.body("a")
    assert loaded.is_floating and base.xmat == pytest.approx(odom.xmat)
    assert base.xpos == pytest.approx(odom.xpos + 0.2 * odom.xmat[::3])


@pytest.mark.parametrize(
    ("urdf", "words"),
    [
        (arm('<loop_joint name="l"/>'), "<loop_joint>"),
        (arm(limit=LIMIT.replace("/>", ' acceleration="3"/>')), "acceleration of `j`"),
        (arm('<gazebo reference="j"><springStiffness>3</springStiffness></gazebo>'), "spring"),
    ],
)
def test_what_nothing_reads_is_named(write, urdf, words):
    (warning,) = load(write, urdf)[1]
    assert words in warning
