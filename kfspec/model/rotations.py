"""Between rotation matrices (3, 3) and MuJoCo's quaternions (4,), which have the scalar first."""

import mujoco
import numpy as np


def quaternion_matrix(quaternion: np.ndarray) -> np.ndarray:
    R = np.zeros(9)
    mujoco.mju_quat2Mat(R, quaternion)
    return R.reshape(3, 3)


def matrix_quaternion(R: np.ndarray) -> np.ndarray:
    quaternion = np.zeros(4)
    mujoco.mju_mat2Quat(quaternion, R.ravel())
    return quaternion
