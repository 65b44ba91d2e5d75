"""A mass on a rail, for the tests of plans."""

import itertools

import kfspec

SLIDER = """
<mujoco>
  <option gravity="0 0 0" timestep="0.001"/>
  <worldbody>
    <body><joint name="rail" type="slide" axis="1 0 0"/><geom size="0.1" mass="1"/></body>
  </worldbody>
  <actuator><motor joint="rail"/></actuator>
</mujoco>
"""
HEAD = "kfspec: 1\nrobot: {model: slider.xml}\nparameters: {_count: 0, _flag: false}\n"
TICK = "until: elapsed > 2.5 ms"


def plan_writer(write):
    write(SLIDER, "slider.xml")
    return lambda *steps, more="": write(
        HEAD + "plan:\n" + "".join(f"  - {s}\n" for s in steps) + more
    )


def trace(path, ticks=60, field="step"):
    """The steps as they run, which C and NumPy must agree on, and the last status."""
    traces = []
    for interpreted in (False, True):
        controller, names = kfspec.compile(path, interpreted=interpreted), []
        for tick in range(ticks):
            controller.step(tick / 1000, [0], [0])
            names.append(getattr(controller.status.plan, field))
        traces.append(names)
    assert traces[0] == traces[1]
    return [name for name, _ in itertools.groupby(names) if name], controller.status.plan
