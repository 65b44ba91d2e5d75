"""What the page draws over the ground, against the scenario's own step."""

import numpy as np
import pytest

import kfspec
from kfspec.loading import parts_of
from kfspec.report.footing import KINDS
from kfspec.report.log import Recorder
from kfspec.report.page import Page
from kfspec.verify import runner

SPEC = """
kfspec: 1
robot: digit
control: {state: estimated, terrain: perceived}
behaviors:
  gait: {use: walk, velocity: [0.4 m/s, 0, 0]}
scenarios:
  step: {duration: 3.2 s, realistic: true, terrain: {from: 0.6 m, step: 15 cm}}
"""


def test_regions_and_footholds_lie_on_the_true_ground(write):
    spec = kfspec.load(write(SPEC))
    simulation = runner.prepare(kfspec.compile(spec), parts_of(spec).checked.scenarios[0].run({}))
    page, log = Page(simulation), Recorder(simulation)
    runner.simulate(spec.path, simulation, [page, log])
    drawn, log = page.data()["animation"]["footing"], log.arrays()
    polygons = np.split(drawn["corners"], drawn["counts"].cumsum()[:-1])
    middles, kinds = np.array([p.mean(axis=0) for p in polygons]), np.array(KINDS)[drawn["kinds"]]
    is_last = (drawn["starts"] <= 3.2) & (drawn["ends"] > 3.2)
    for kind in ("ground", "planned", "taken"):
        x, _, z = middles[is_last & (kinds == kind)].T
        assert len(x) >= 2 and z == pytest.approx(0.15 * (x > 0.6), abs=0.02)
    is_region = np.isin(kinds, KINDS[:2])
    assert (is_last & is_region).sum() == (log["region_time"] == log["region_time"][-1]).sum()
    # One foothold for each change of the foot that bears the robot, but for the first lift.
    loads = log["foot_force"][:, :, 2]
    bearers = loads[loads.max(axis=1) > 2 * loads.min(axis=1) + 200].argmax(axis=1)
    assert abs((kinds == "taken").sum() - np.count_nonzero(np.diff(bearers))) <= 1
    assert (middles[kinds == "taken", 2] > 0.1).any()
