"""The parts of a standing robot that must not touch the ground."""

from collections.abc import Iterator, Sequence

import mujoco
import numpy as np

from kfspec.model.capsules import Capsule, enclose
from kfspec.model.contacts import Contact
from kfspec.model.mechanism import Mechanism, rod_bodies

_ANKLE = 0.15  # of the root's height; what is lower at home is part of a foot


def ends_above_ground(
    model: mujoco.MjModel,
    mechanism: Mechanism,
    B: np.ndarray,
    home: np.ndarray,
    contacts: Sequence[Contact],
) -> Iterator[tuple[Capsule, int, float]]:
    """Each link's capsule, one of its two ends, and that end's gap to z = 0 at `home` (nq,), in m.

    `B` (nv, nu) maps the actuators' forces to the joints. Links with contacts are left out.
    """
    data = mujoco.MjData(model)
    data.qpos = home
    mujoco.mj_kinematics(model, data)
    solid = (model.geom_contype | model.geom_conaffinity) != 0
    solid &= model.geom_type != mujoco.mjtGeom.mjGEOM_PLANE.value
    ankle = _ANKLE * data.xpos[mechanism.bodies[0], 2]
    bearing = {model.body_weldid[contact.frame.body] for contact in contacts}
    for body in sorted({*mechanism.bodies} - rod_bodies(model, mechanism, B)):
        geoms = np.flatnonzero(solid & (model.geom_bodyid == body)).tolist()
        if geoms and model.body_weldid[body] not in bearing:
            capsule = enclose(model, body, geoms)
            heights = data.xpos[body, 2] + capsule.ends @ data.xmat[body, 6:] - capsule.radius
            yield from ((capsule, end, float(z)) for end, z in enumerate(heights) if z > ankle)
