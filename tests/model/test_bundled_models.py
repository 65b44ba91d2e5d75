"""The bundled Digit and Cassie have the physics of the published models they take figures from."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, reference

REFERENCES = {"digit": "digit/digit-v3.xml", "cassie": "cassie/cassie.xml"}
SITES = {"digit": ["imu", "left-foot", "left-hand", "right-foot", "right-hand"], "cassie": ["imu"]}
VISUAL, COLLISION = 2, 3
ALL_BITS = 2**31 - 1

# The files round to nine digits, and the ends of capsules and cylinders to a micrometre.
FIGURES = {"rtol": 1e-7, "atol": 1e-8}
SHAPES = {"rtol": 0, "atol": 2e-6}

PARAMETERS = {
    "body": "parentid pos mass ipos",
    "jnt": "type bodyid qposadr dofadr pos axis limited range stiffness margin solref solimp",
    "dof": "armature damping frictionloss solref solimp",
    "actuator": "trntype trnid gear ctrllimited ctrlrange forcelimited dyntype gainprm biasprm",
    "eq": "type objtype obj1id obj2id active0 data solref solimp",
}


@pytest.fixture(params=REFERENCES)
def robot(request):
    return request.param


@pytest.fixture
def ours(robot):
    return bundled(robot).compile()


@pytest.fixture
def theirs(robot):
    return mujoco.MjModel.from_xml_path(str(reference(REFERENCES[robot])))


def bundled(robot):
    return mujoco.MjSpec.from_file(str(ROOT / "robots" / f"{robot}.xml"))


def rotation(quat):
    matrix = np.zeros(9)
    mujoco.mju_quat2Mat(matrix, quat)
    return matrix.reshape(3, 3)


def tensor(quat, diagonal):
    """A diagonal tensor in the body's frame, the same for every choice of equivalent axes."""
    return rotation(quat) @ np.diag(diagonal) @ rotation(quat).T


def random_states(model, count=20):
    rng = np.random.default_rng(0)
    for _ in range(count):
        qpos = model.qpos0.copy()
        mujoco.mj_integratePos(model, qpos, rng.uniform(-1, 1, model.nv), 1)
        yield qpos, rng.normal(size=model.nv)


def evaluate(model, qpos, qvel=0):
    data = mujoco.MjData(model)
    data.qpos, data.qvel = qpos, qvel
    mujoco.mj_forward(model, data)
    return data


def mass_matrix(model, data):
    matrix = np.zeros((model.nv, model.nv))
    for row, unit in zip(matrix, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, row, unit)
    return matrix


def standing(robot, model, crouch):
    """Feet under the hips, knees bent by `crouch` radians more than in a tall stance."""
    if robot == "digit":
        angles = {
            "hip-roll": 0.365,
            "hip-pitch": 0.3 - crouch / 2,
            "knee": 0.35 - crouch,
            "tarsus": crouch - 0.35,
            "toe-pitch": 0.19 - crouch / 2,
            "shoulder-roll": -0.15,
            "shoulder-pitch": 1.0,
        }
    else:
        angles = {
            "hip-pitch": 0.4 + crouch / 2,
            "knee": -1.0 - crouch,
            "tarsus": 1.23 + crouch,
            "foot": -1.5 - crouch / 2,
        }
    qpos = model.qpos0.copy()
    for joint, angle in angles.items():
        qpos[model.joint(f"left-{joint}").qposadr] = angle
        qpos[model.joint(f"right-{joint}").qposadr] = -angle if robot == "digit" else angle
    return qpos


def touching(model, data):
    return {frozenset(model.body(model.geom_bodyid[g]).name for g in c.geom) for c in data.contact}


def test_names_and_order(ours, theirs):
    for kind, count in [("body", "nbody"), ("joint", "njnt"), ("actuator", "nu")]:
        mine, published = (
            [getattr(model, kind)(i).name for i in range(getattr(model, count))]
            for model in (ours, theirs)
        )
        assert mine == published


@pytest.mark.parametrize("kind", PARAMETERS)
def test_parameters(ours, theirs, kind):
    for suffix in PARAMETERS[kind].split():
        field = f"{kind}_{suffix}"
        assert_allclose(getattr(ours, field), getattr(theirs, field), err_msg=field, **FIGURES)


def test_zero_pose_and_spring_rest_angles(ours, theirs):
    assert_allclose(ours.qpos0, theirs.qpos0, **FIGURES)
    assert_allclose(ours.qpos_spring, theirs.qpos_spring, **FIGURES)


def test_simulation_options(ours, theirs):
    assert ours.opt.timestep == 0.0005
    for option in ["timestep", "gravity", "integrator", "solver", "iterations", "cone"]:
        assert_array_equal(getattr(ours.opt, option), getattr(theirs.opt, option), err_msg=option)


def test_inertia_tensors(ours, theirs):
    for i in range(1, ours.nbody):
        mine, published = (tensor(m.body_iquat[i], m.body_inertia[i]) for m in (ours, theirs))
        assert_allclose(mine, published, atol=1e-7 * published.max(), err_msg=ours.body(i).name)


def test_poses_and_dynamics_at_random_states(robot, ours, theirs):
    for qpos, qvel in random_states(theirs):
        mine, published = evaluate(ours, qpos, qvel), evaluate(theirs, qpos, qvel)
        assert_allclose(mine.xpos, published.xpos, atol=1e-7)
        assert_allclose(mine.xmat, published.xmat, atol=1e-7)
        for site in SITES[robot]:
            assert_allclose(mine.site(site).xpos, published.site(site).xpos, atol=1e-7)
            assert_allclose(mine.site(site).xmat, published.site(site).xmat, atol=1e-7)
        assert_allclose(mass_matrix(ours, mine), mass_matrix(theirs, published), atol=1e-6)
        assert_allclose(mine.qfrc_bias, published.qfrc_bias, atol=1e-5)
        assert_allclose(mine.qfrc_passive, published.qfrc_passive, atol=1e-5)
        assert_allclose(mine.efc_pos[: mine.ne], published.efc_pos[: published.ne], atol=1e-7)


def test_collision_shapes(ours, theirs):
    mine = np.flatnonzero(ours.geom_group == COLLISION)
    published = np.flatnonzero(theirs.geom_bodyid > 0)
    for suffix in ["bodyid", "type", "size", "pos", "condim", "friction", "solref", "solimp"]:
        field = f"geom_{suffix}"
        expected = getattr(theirs, field)[published]
        assert_allclose(getattr(ours, field)[mine], expected, err_msg=field, **SHAPES)
    round_types = [mujoco.mjtGeom.mjGEOM_CAPSULE, mujoco.mjtGeom.mjGEOM_CYLINDER]
    for i, j in zip(mine, published, strict=True):
        axes = [0, 0, 1] if int(ours.geom_type[i]) in map(int, round_types) else [1, 2, 3]
        expected = tensor(theirs.geom_quat[j], axes)
        assert_allclose(tensor(ours.geom_quat[i], axes), expected, atol=1e-4)


def test_file_holds_only_the_robot(robot, ours):
    assert ours.nsensor == ours.nkey == ours.nmesh == ours.body_geomnum[0] == 0
    assert sorted(ours.site(i).name for i in range(ours.nsite)) == SITES[robot]


def test_visuals_do_not_collide(ours):
    assert set(ours.geom_group) == {VISUAL, COLLISION}
    collides = (ours.geom_contype | ours.geom_conaffinity) != 0
    assert_array_equal(collides, ours.geom_group == COLLISION)


@pytest.mark.parametrize("crouch", [0, 0.4, 0.8, 1.2])
def test_no_self_contact_when_standing(robot, ours, crouch):
    assert not touching(ours, evaluate(ours, standing(robot, ours, crouch)))


def test_only_the_feet_meet_the_floor(robot):
    spec = bundled(robot)
    spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], contype=ALL_BITS, conaffinity=ALL_BITS
    )
    model = spec.compile()
    foot = "toe-roll" if robot == "digit" else "foot"
    qpos = standing(robot, model, 0.4)
    qpos[2] -= evaluate(model, qpos).body(f"left-{foot}").xpos[2] - 0.045
    data = evaluate(model, qpos)
    assert touching(model, data) == {frozenset(["world", f"{s}-{foot}"]) for s in ["left", "right"]}
    assert set(data.contact.dim) == {3}


@pytest.mark.parametrize("body", ["base", "left-elbow", "right-elbow"])
def test_ordinary_objects_hit_digit(body):
    spec = bundled("digit")
    spec.worldbody.add_body(name="ball", mocap=True).add_geom(size=[0.02, 0, 0])
    model = spec.compile()
    data = evaluate(model, model.qpos0)
    shapes = (model.geom_bodyid == model.body(body).id) & (model.geom_group == COLLISION)
    assert shapes.sum() == 2  # Torso and head, or forearm and hand.
    for geom in np.flatnonzero(shapes):
        data.mocap_pos[0] = data.geom_xpos[geom]
        mujoco.mj_forward(model, data)
        assert any(geom in contact.geom for contact in data.contact)
