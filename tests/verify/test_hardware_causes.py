"""Failures that a motor's speed or a delay brings about, on a cart."""

import json
import re

import pytest
from authoring import command
from machines import CART, spec_file

WEAK_CART = CART.replace('joint="rail"/>', 'joint="rail" ctrlrange="-40 40"/>')


@pytest.fixture
def causes(write, capsys):
    """Of a run in which the cart does not get to its goal, the message of each by its kind."""

    def run(hardware, behavior, scenario):
        write(WEAK_CART, "cart.xml")
        text = f"""
            behaviors: {{go: {{attract: joints(rail), {behavior}}}}}
            scenarios:
              trial: {{duration: 1 s, expect: [finally: pos(cart).x > 5 m], {scenario}}}
        """
        path = spec_file(write, f"{{model: cart.xml, hardware: {{{hardware}}}}}", text)
        status, out, err = command(capsys, "test", path, "--format", "json")
        assert status == 1 and "error[" not in err, out + err
        (expectation,) = json.loads(out)["runs"][0]["expectations"]
        return {c["kind"]: c["message"] for c in expectation["explanation"]["causes"]}

    return run


def test_a_motor_at_its_top_speed_is_named(causes):
    hardware = "motors: {rail: {no_load_speed: 1.5 m/s}}"
    found = causes(hardware, "to: 6", "realistic: true")
    assert "it reached 1.5 m/s, and has no torque left at 1.5 m/s" in found["speed"]
    assert "delay" not in found
    assert "speed" not in causes(hardware, "to: 4", "realistic: false")


def test_a_delay_that_upsets_a_loop_is_named(causes):
    # A damper of rate k with a delay d is unstable from k d = π / 2, with a period of 4 d.
    behavior = "to: 0.1, stiffness: 100, damping: 100"
    message = causes("", behavior, "delay: 20 ms")["delay"]
    assert message.startswith("with 20 ms of delay") and "hardware: real" in message
    assert float(re.search(r"([\d.]+) Hz", message)[1]) == pytest.approx(1 / 0.082, rel=0.1)
    assert "delay" not in causes("", behavior, "delay: 8 ms")
    assert "delay" not in causes("delay: 20 ms", behavior, "realistic: true")
