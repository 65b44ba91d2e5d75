"""The standing tasks in TSID."""

import numpy as np
import pinocchio
from serving import serve
from tsid import tsid_pywrap as tsid

HARD, SOFT = 0, 1


class Tsid:
    def __init__(self, setup):
        folders, free = pinocchio.StdVec_StdString(), pinocchio.JointModelFreeFlyer()
        self.robot = robot = tsid.RobotWrapper(setup["urdf"], folders, free, False)
        model = robot.model()
        self.places = np.array([model.idx_vs[model.getJointId(name)] for name in setup["joints"]])
        robot.setGravity(pinocchio.Motion(np.r_[setup["gravity"], 0, 0, 0]))
        self.problem = problem = tsid.InverseDynamicsFormulationAccForce("stand", robot, False)
        home = self.position(np.array(setup["home"]))
        problem.computeProblemData(0.0, home, np.zeros(robot.nv))
        self.kept = []  # TSID holds no references of its own

        def pose(frame):
            return robot.framePosition(problem.data(), model.getFrameId(frame))

        for name, foot in setup["feet"].items():
            self.stand_on(name, pose(name), *foot)
        self.add_limits(model, setup["period"])
        self.hands = [self.frame_task(name, [1, 1, 1, 0, 0, 0]) for name in setup["hands"]]
        self.samples = [tsid.TrajectorySample(12, 6) for _ in self.hands]
        torso = self.frame_task("torso", [0, 0, 0, 1, 1, 1])
        torso.setReference(tsid.TrajectorySE3Constant("torso", pose("torso")).computeNext())
        balance, posture = tsid.TaskComEquality("com", robot), tsid.TaskJointPosture("rest", robot)
        for task, target in ((balance, robot.com(problem.data())), (posture, home[7:])):
            task.setReference(tsid.TrajectoryEuclidianConstant("still", target).computeNext())
        for kind, task, size in (
            ("balance", balance, 3),
            ("torso", torso, 6),
            ("posture", posture, robot.na),
            *(("hand", hand, 6) for hand in self.hands),
        ):
            stiffness, damping, weight = setup["gains"][kind]
            task.setKp(np.full(size, float(stiffness)))
            task.setKd(np.full(size, float(damping)))
            problem.addMotionTask(task, weight, SOFT, 0.0)
            self.kept.append(task)
        self.solver = tsid.SolverHQuadProgFast("solver")
        self.solver.resize(problem.nVar, problem.nEq, problem.nIn)

    def stand_on(self, name, pose, length, width, friction):
        corners = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1], [0, 0, 0, 0]]) / 2
        corners *= [[length], [width], [0]]
        up = np.array([0.0, 0, 1])
        contact = tsid.Contact6d(name, self.robot, name, corners, up, friction, 1.0, 2000.0)
        contact.setKp(np.zeros(6))
        contact.setKd(np.full(6, 20.0))
        contact.setReference(pose)
        self.problem.addRigidContact(contact, 1e-6)
        self.kept.append(contact)

    def add_limits(self, model, period):
        efforts = tsid.TaskActuationBounds("efforts", self.robot)
        efforts.setBounds(-model.effortLimit[6:], model.effortLimit[6:])
        self.problem.addActuationTask(efforts, 1.0, HARD, 0.0)
        ranges = tsid.TaskJointPosVelAccBounds("ranges", self.robot, period, False)
        ranges.setPositionBounds(model.lowerPositionLimit[7:], model.upperPositionLimit[7:])
        ranges.setImposeBounds(True, False, False, False)
        self.problem.addMotionTask(ranges, 1.0, HARD, 0.0)
        self.kept += [efforts, ranges]

    def frame_task(self, frame, mask):
        task = tsid.TaskSE3Equality(frame, self.robot, frame)
        task.useLocalFrame(False)
        task.setMask(np.array(mask, float))
        return task

    def position(self, qpos):
        q = np.zeros(len(qpos))
        q[:7], q[self.places + 1] = qpos[[0, 1, 2, 4, 5, 6, 3]], qpos[7:]
        return q

    def prepare(self, qpos, local_qvel, left, left_rate, right, right_rate):
        v = local_qvel.copy()
        v[self.places] = local_qvel[6:]
        targets = [
            (np.r_[point, np.eye(3).ravel()], np.r_[rate, 0, 0, 0])
            for point, rate in ((left, left_rate), (right, right_rate))
        ]
        return self.position(qpos), v, list(zip(self.hands, self.samples, targets, strict=True))

    def step(self, q, v, targets):
        for hand, sample, (pose, rate) in targets:
            sample.value(pose)
            sample.derivative(rate)
            hand.setReference(sample)
        solution = self.solver.solve(self.problem.computeProblemData(0.0, q, v))
        if solution.status != 0:
            raise RuntimeError("TSID found no solution")
        return self.problem.getActuatorForces(solution)

    def answer(self, torques):
        return torques[self.places - 6]


if __name__ == "__main__":
    serve(Tsid)
