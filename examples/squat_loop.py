"""A controller in your own MuJoCo loop. Give it a squat spec, or it takes Digit's."""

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

heights, times = [], []
while data.time < 5:
    data.ctrl = controller.step(data.time, data.qpos, data.qvel)
    times.append(data.time)
    mujoco.mj_step1(model, data)  # brings `subtree_com` up to date
    heights.append(data.subtree_com[1, 2])
    mujoco.mj_step(model, data, substeps)

wanted = heights[0] - 0.1 * (1 - np.cos(2 * np.pi * 0.4 * np.array(times)))
print(f"height error: {1000 * np.sqrt(np.mean((heights - wanted) ** 2)):.2f} mm RMS")
