"""gtsam's `LeggedInvariantEKF` on a whole recording."""

import gtsam
import numpy as np
from serving import serve


class Filter:
    def __init__(self, setup):
        self.gravity = setup["gravity"]

    def prepare(self, *request):
        return request

    def step(self, time, imu, soles, contacts, start, bias, noises):
        """`start` is the IMU's pose (3, 4), and `soles` (ticks, feet, 3) are in the IMU's frame."""
        gyro, accelerometer, sole, slip = noises
        params, feet = gtsam.LeggedEstimatorParams(), soles.shape[1]
        inertial = gtsam.PreintegrationParams.MakeSharedU(self.gravity)
        inertial.setGyroscopeCovariance(gyro**2 * np.eye(3))
        inertial.setAccelerometerCovariance(accelerometer**2 * np.eye(3))
        inertial.setIntegrationCovariance(1e-10 * np.eye(3))
        params.preintegrationParams, params.body_P_imu = inertial, gtsam.Pose3()
        params.contactCovariance, params.footholdProcessSigma = sole**2 * np.eye(3), slip
        params.imuBias = gtsam.imuBias.ConstantBias(bias[3:], bias[:3])
        params.useFullContactInitialization = False
        state = gtsam.NavState(gtsam.Rot3(start[:, :3]), start[:, 3], np.zeros(3))
        variances = np.r_[[1e-6] * 6, [1e-4] * 3, [params.footholdInitSigma**2] * (3 * feet)]
        names = [str(foot) for foot in range(feet)]
        ekf = gtsam.LeggedInvariantEKF(
            state, np.zeros((3, feet)), np.diag(variances), params, names
        )
        found = []
        for i in range(len(time)):
            if i:
                ekf.predict((imu[i, :3] + imu[i - 1, :3]) / 2, imu[i, 3:], time[i] - time[i - 1])
            seen = []
            for foot in np.flatnonzero(contacts[i]):
                seen.append(contact := gtsam.ContactMeasurement())
                contact.foot, contact.bodyPoint = foot, soles[i, foot]
                contact.touchdown = not (i and contacts[i - 1, foot])
            ekf.processContacts(seen)
            estimate = ekf.estimate()
            found.append([estimate.x(0), estimate.x(1)])
        return found

    def answer(self, found):
        """(ticks, 2, 3) The IMU's position and velocity."""
        return np.array(found)


serve(Filter)
