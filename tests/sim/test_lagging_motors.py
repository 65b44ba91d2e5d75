"""Filters and delays of a model's actuators are simulated as the model has them."""

import numpy as np
import pytest
from machines import CART, spec_file

import kfspec
from kfspec.language.sections.runs import Run
from kfspec.sim.simulation import Simulation


def positions(write, actuator, goal, option=""):
    model = CART.replace('<motor joint="rail"/>', actuator).replace(
        "<worldbody>", f"{option}<worldbody>"
    )
    write(model, "model.xml")
    text = f"""
        behaviors: {{go: {{attract: joints(rail), to: {goal}, stiffness: 10}}}}
    """
    spec = kfspec.load(spec_file(write, "{model: model.xml, home: {rail: 0.7}}", text))
    run = Run("run", None, duration=0.2)
    (stretch,) = Simulation(kfspec.compile(spec), run, False).stretches()
    return stretch.time, stretch.qpos[:, 0]


@pytest.mark.parametrize("lag", ['timeconst="0.02"', 'delay="0.02" nsample="10"'])
def test_a_lagging_servo_starts_at_rest(write, lag):
    _, x = positions(write, f'<position joint="rail" kp="400" kv="40" {lag}/>', 0.7)
    assert np.abs(x - 0.7).max() < 1e-6


def test_a_shorter_step_keeps_a_delay(write):
    motor = '<motor joint="rail" delay="0.06" nsample="6"/>'
    time, x = positions(write, motor, 1, '<option timestep="0.01"/>')
    assert time[x != 0.7][0] == pytest.approx(0.06, abs=0.004)
