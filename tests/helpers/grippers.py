"""Robots with grippers of several builds, which write their files and give the value of `robot`."""

import shutil

from machines import ARM, SERVO_ARM
from support import ROOT, reference

import kfspec
from kfspec.loading import parts_of
from kfspec.report.log import Recorder
from kfspec.verify.runner import prepare, simulate

_SOLID = 'type="box" contype="1" conaffinity="0"'
_FINGER = """
  <body name="{name}" pos="0 0 0.06">{joint}
    <geom {solid} size="0.01 0.004 0.03" pos="0 {y} 0.03" mass="0.03"/>
  </body>
"""
_SLIDE = '<joint name="{}" type="slide" axis="0 {} 0" range="0 {}" armature="0.1" damping="5"/>'
_GEARED = '<equality><joint joint1="a" joint2="b" solref="0.005 1" solimp="0.95 0.99"/></equality>'
# The rest of the model, and of the robot's `gripper`.
BUILDS = {
    # One weak servo that takes 0 to 255 pulls both fingers by a tendon.
    "tendon": (
        _GEARED + '<tendon><fixed name="split"><joint joint="a" coef="0.5"/>'
        '<joint joint="b" coef="0.5"/></fixed></tendon><actuator><general tendon="split" '
        'biastype="affine" gainprm="0.0627451" biasprm="0 -400 -10" ctrlrange="0 255" '
        'forcerange="-100 100"/></actuator>',
        "joints: [a, b], closed: 0, open: 4 cm",
    ),
    "two motors": (
        '<actuator><motor joint="a" ctrlrange="-30 30"/><motor joint="b" ctrlrange="-30 30"/>'
        "</actuator>",
        "joints: [a, b], closed: 0, open: 4 cm",
    ),
    "one jaw": (
        '<actuator><motor joint="a" gear="-10" ctrlrange="-3 6"/></actuator>',
        "joints: a, closed: 0, open: 8 cm",
    ),
}


def _hand(build):
    """Its palm is 4 cm behind `pinch`, and its fingertips 2 cm beyond."""
    first, second = _SLIDE.format("a", 1, 0.04), _SLIDE.format("b", -1, 0.04)
    if build == "one jaw":
        first, second = _SLIDE.format("a", 1, 0.08), ""
    return (
        f'<geom {_SOLID} size="0.02 0.05 0.02" pos="0 0 0.04" mass="0.3"/>'
        '<site name="pinch" pos="0 0 0.1"/>'
        + _FINGER.format(name="finger", joint=first, solid=_SOLID, y=0.004)
        + _FINGER.format(name="thumb", joint=second, solid=_SOLID, y=-0.004)
    )


def _described(build):
    return f"gripper: {{frame: pinch, {BUILDS[build][1]}, opening: 8 cm}}"


def arm(write, build="two motors", servos=False):
    """Seven joints. The flange's shape would hide the palm, so it goes."""
    model = (SERVO_ARM if servos else ARM).replace("</mujoco>", BUILDS[build][0] + "</mujoco>")
    flange = '<geom fromto="0 0 0 0 0 0.05"/><site name="tool" pos="0 0 0.05"/>'
    model = model.replace(flange, _hand(build)).replace('conaffinity="1"', 'conaffinity="0"')
    start, end = model.index("<keyframe>"), model.index("</keyframe>")
    write(model[:start] + model[end:].removeprefix("</keyframe>"), "arm.xml")
    return f"{{model: arm.xml, home: {{j2: 0.3, j4: 1.5, j6: 1.3}}, {_described(build)}}}"


def digit(write, build="two motors"):
    """With a wrist of three joints in place of the right hand."""
    joint = '<joint name="w{}" axis="{}" range="-{limit} {limit}" armature="0.02" damping="0.1"/>'
    wrist = "".join(
        joint.format(i, axis, limit=limit)
        for i, (axis, limit) in enumerate((("0 0 1", 170), ("0 1 0", 120), ("0 0 1", 170)))
    )
    motors = "".join(f'<motor joint="w{i}" ctrlrange="-15 15"/>' for i in range(3))
    model = (ROOT / "robots/digit.xml").read_text(encoding="utf-8")
    place = model.index('<site name="right-hand"')
    hand = f'<body name="hand" pos="0.38 0 -0.062" euler="0 90 0">{wrist}{_hand(build)}</body>'
    rest = f"<actuator>{motors}</actuator>{BUILDS[build][0]}</mujoco>"
    write((model[:place] + hand + model[place:]).replace("</mujoco>", rest), "digit.xml")
    home = "home: {w0: 1.3, w1: 0.8, a: 2 cm, b: 2 cm}"
    return f"{{use: digit, model: digit.xml, {home}, {_described(build)}}}"


def panda(write):
    """The example's robot file, with the published model."""
    path = write((ROOT / "examples/panda/robot.yaml").read_text(encoding="utf-8"), "robot.yaml")
    shutil.copytree(reference("franka_panda"), path.parent / "model", dirs_exist_ok=True)
    return "robot.yaml"


def endings(path, *names):
    """Runs scenarios until half a second after their plans end, and holds them to `expect`.

    Yields each run's plan status, and the arrays of its log.
    """
    spec = kfspec.load(path)
    assert not spec.warnings
    controller = kfspec.compile(spec)
    for scenario in parts_of(spec).checked.scenarios:
        for case in scenario.cases() if not names or scenario.name in names else ():
            simulation = prepare(controller, scenario.run(case))
            log, ended = Recorder(simulation), []

            def watch(simulation, ended=ended):
                status, time = controller.status.plan, simulation.scene.data.time
                ended += [time] * bool(status.done or status.failed)
                if ended and time > ended[0] + 0.5:
                    simulation.stop("interrupted", "the plan has ended")

            result = simulate(path, simulation, [log], [watch])
            assert simulation.ending and simulation.ending.kind == "interrupted", result
            assert all(v.outcome != "failed" for v in result.expectations), result
            yield controller.status.plan, log.arrays()
