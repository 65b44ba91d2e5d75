"""Feet that stand on a line, and lean with their legs."""

from authoring import command

NARROW = """
    kfspec: 1
    robot: cassie
    parameters: {command: [0.3 m/s, 0, 0]}
    maps: {_apart: "distance(pos(left_foot), pos(right_foot))"}
    behaviors: {gait: {use: walk, velocity: command, step_width: 18 cm}}
    scenarios:
      halted:
        duration: 6 s
        events: [{at: 2 s, set: {command: [0, 0, 0]}}]
        expect:
          - finally: standing and _apart < initial(_apart) - 4 cm
          - finally: abs(force(left_foot).y) < 1 N and abs(mean(rate(_apart), 1 s)) < 0.5 mm/s
"""


def test_a_narrow_stand_does_not_creep_narrower(write, capsys):
    status, out, err = command(capsys, "test", write(NARROW))
    assert status == 0, out + err
