"""A controller in your own MuJoCo loop. Takes a spec with the map `wanted_height`."""

import sys
from pathlib import Path

import mujoco
import numpy as np

import kfspec

spec = sys.argv[1] if sys.argv[1:] else Path(__file__).parent.parent / "specs/digit/squat.yaml"
controller = kfspec.compile(spec)
model = controller.model
data = mujoco.MjData(model)
data.qpos, data.qvel = controller.initial_state()
substeps = round(controller.period / model.opt.timestep)

errors = []
for tick in range(round(5 / controller.period)):
    data.ctrl = controller.step(data.time, data.qpos, data.qvel)
    if tick % 10 == 0:
        mujoco.mj_forward(model, data)  # brings `subtree_com` up to date
        wanted = controller.evaluate("wanted_height", data.qpos, data.qvel).value[0]
        errors.append(data.subtree_com[1, 2] - wanted)
    mujoco.mj_step(model, data, substeps)

print(f"height error: {1000 * np.sqrt(np.mean(np.square(errors))):.2f} mm RMS")
