"""Writes docs/functions.md from the language's `BuiltIn` entries. `make docs` runs it."""

from collections.abc import Iterable
from pathlib import Path

from kfspec.language.expressions.built_in import BuiltIn
from kfspec.language.expressions.evaluation import TOPICS
from kfspec.stages import STAGES

PAGE = Path(__file__).with_name("functions.md")
INTRODUCTION = """\
<!-- Written by `make docs`. To change a row, change the `help` of its entry in the source. -->

# Functions and names

These are what an [expression](language.md#expressions) can use besides the names that the spec
gives. Here `pos`, `com`, `sin`, `pi` and `time` swing a hand in front of the centre of mass:

```yaml
kfspec: 1
robot: digit

behaviors:
  stand: {use: stand}
  wave:
    attract: pos(left_hand).y - com.y
    to: 0.3 m + 5 cm * sin(2 * pi * 0.5 Hz * time)
```

Values are in SI units and world axes, unless a row says otherwise. A function of numbers applies to
each entry of a vector. A name of yours hides a built-in one.

A *frame* is one of the robot file's, or any site or body of the model; `left_hand` finds
`left-hand`. *Home* is the [robot's](robots.md) starting pose. The last tables belong to *stages*,
which run in each tick before the behaviors: sequencing runs the [plan](plans.md), playback plays a
[motion](motions.md), and the gait [walks](walking.md).
"""


def _table(heading: str, entries: Iterable[BuiltIn]) -> str:
    rows = "".join(f"| `{entry.usage}` | {entry.help} |\n" for entry in entries)
    return f"\n## {heading}\n\n| Written | Meaning |\n| --- | --- |\n{rows}"


def page() -> str:
    of_stages = {stage.__name__: stage.built_ins for stage in STAGES if stage.built_ins}
    return INTRODUCTION + "".join(_table(*topic) for topic in (TOPICS | of_stages).items())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
