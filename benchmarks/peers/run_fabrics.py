"""Reaching among obstacles with the `fabrics` package."""

from pathlib import Path

import numpy as np
from fabrics.planner.parameterized_planner import ParameterizedFabricPlanner
from forwardkinematics.urdfFks.generic_urdf_fk import GenericURDFFk
from mpscenes.goals.goal_composition import GoalComposition
from serving import serve


class Fabrics:
    def __init__(self, setup):
        kinematics = GenericURDFFk(Path(setup["urdf"]).read_text(), "link0", ["tool"])
        reach = {
            "type": "staticSubGoal",
            "weight": 1.0,
            "is_primary_goal": True,
            "indices": [0, 1, 2],
            "parent_link": "link0",
            "child_link": "tool",
            "desired_position": setup["goal"],
            "epsilon": 0.01,
        }
        # Its default, shared among the obstacles: their sum would hold the arm back.
        metric = f"{0.1 / len(setup['obstacles'])} / x * xdot**2"
        self.planner = ParameterizedFabricPlanner(
            len(setup["ranges"]), kinematics, collision_finsler=metric
        )
        self.planner.set_components(
            collision_links=setup["links"],
            goal=GoalComposition(name="reach", content_dict={"reach": reach}),
            limits=setup["ranges"],
            number_obstacles=len(setup["obstacles"]),
        )
        self.planner.concretize()
        # The planner remembers these, so a step passes only the state.
        self.planner.compute_action(
            q=np.array(setup["home"]),
            qdot=np.zeros(len(setup["home"])),
            x_goal_0=np.array(setup["goal"]),
            weight_goal_0=5.0,
            x_obsts=np.array(setup["obstacles"]),
            radius_obsts=np.full(len(setup["obstacles"]), setup["radius"] / 2),
            **{f"radius_body_{link}": setup["radius"] / 2 for link in setup["links"]},
        )

    def prepare(self, q, v):
        return q, v

    def step(self, q, v):
        return self.planner.compute_action(q=q, qdot=v)

    def answer(self, acceleration):
        return acceleration


if __name__ == "__main__":
    serve(Fabrics)
