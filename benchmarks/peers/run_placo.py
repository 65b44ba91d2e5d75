"""The standing tasks in placo's dynamics solver."""

import numpy as np
import placo
from serving import serve


class Placo:
    def __init__(self, setup):
        self.robot = robot = placo.RobotWrapper(setup["urdf"], placo.Flags.ignore_collisions)
        self.places = [robot.get_joint_v_offset(name) for name in setup["joints"]]
        robot.set_gravity(np.array(setup["gravity"]))
        robot.state.q = self.position(np.array(setup["home"]))
        robot.update_kinematics()
        self.solver = solver = placo.DynamicsSolver(robot)
        solver.dt = setup["period"]
        solver.enable_joint_limits(True)
        for name in setup["joints"]:
            solver.set_qdd_safe(name, 100)
        solver.enable_torque_limits(True)
        for name, foot in setup["feet"].items():
            held = solver.add_frame_task(name, robot.get_T_world_frame(name))
            held.configure(name, "hard", 1, 1)
            for task in (held.position(), held.orientation()):
                task.kp, task.kd = 0, 20
            contact = solver.add_planar_contact(held)
            contact.length, contact.width, contact.mu = foot
            contact.weight_forces = contact.weight_moments = 1e-5
        self.hands = [solver.add_position_task(name, np.zeros(3)) for name in setup["hands"]]
        posture = solver.add_joints_task()
        posture.set_joints(dict(zip(setup["joints"], setup["home"][7:], strict=True)))
        tasks = [
            ("balance", solver.add_com_task(robot.com_world())),
            (
                "torso",
                solver.add_orientation_task("torso", robot.get_T_world_frame("torso")[:3, :3]),
            ),
            ("posture", posture),
            *(("hand", hand) for hand in self.hands),
        ]
        for i, (kind, task) in enumerate(tasks):
            task.kp, task.kd, weight = setup["gains"][kind]
            task.configure(f"{kind}{i}", "soft", weight)

    def position(self, qpos):
        q = np.zeros(len(qpos))
        q[:7], q[np.add(self.places, 1)] = qpos[[0, 1, 2, 4, 5, 6, 3]], qpos[7:]
        return q

    def prepare(self, qpos, local_qvel, *targets):
        v = local_qvel.copy()
        v[self.places] = local_qvel[6:]
        return self.position(qpos), v, *targets

    def step(self, q, v, left, left_rate, right, right_rate):
        state, (left_hand, right_hand) = self.robot.state, self.hands
        state.q, state.qd = q, v
        left_hand.target_world, left_hand.dtarget_world = left, left_rate
        right_hand.target_world, right_hand.dtarget_world = right, right_rate
        self.robot.update_kinematics()
        result = self.solver.solve()
        if not result.success:
            raise RuntimeError("placo found no solution")
        return result.tau

    def answer(self, torques):
        return torques[self.places]


if __name__ == "__main__":
    serve(Placo)
