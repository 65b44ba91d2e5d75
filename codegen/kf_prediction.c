/* Moves the measured state on to the moment at which this tick's command will act. */
#include "kf_linear.h"

/* q ← q (1, turn / 2), for a small turn about the body's own axes. Its length does not matter. */
static void turn_quaternion(double *q, const double *turn) {
  const double w = q[0], x = q[1], y = q[2], z = q[3];
  q[0] -= (x * turn[0] + y * turn[1] + z * turn[2]) / 2;
  q[1] += (w * turn[0] + y * turn[2] - z * turn[1]) / 2;
  q[2] += (w * turn[1] + z * turn[0] - x * turn[2]) / 2;
  q[3] += (w * turn[2] + x * turn[1] - y * turn[0]) / 2;
}

/* Late feedback would drive the springs' ringing, which the rigid model does not share. So an
 * observer passes what the model expects at once, and what it does not through a low-pass filter. */
static void predict_velocity(double *s) {
  const int observes = KF_SPRINGS && s[KF_AT_STARTED] != 0;
  const double trust = observes ? KF_OBSERVER_TIME / (KF_OBSERVER_TIME + kf_program.period) : 0;
  for (int i = 0; i < KF_ND; i++) {
    double *speed = s + KF_AT_QVEL + kf_plant.dof[i];
    *speed += s[KF_AT_SPEEDUP + i];
    *speed += trust * (s[KF_AT_EXPECTED + i] - *speed);
  }
}

static void predict_position(double *s) {
  const double *travel = s + KF_AT_TRAVEL;
  const int *dof = kf_plant.dof_of_qpos;
  for (int i = 0; i < KF_NQ; i++) {
    if (dof[i] < 0) continue;
    if (i + 3 < KF_NQ && dof[i + 1] == dof[i]) { /* only a quaternion names a dof twice */
      turn_quaternion(s + KF_AT_QPOS + i, travel + dof[i]);
      i += 3;
    } else {
      s[KF_AT_QPOS + i] += travel[dof[i]];
    }
  }
}

/* The robot's signals are of the predicted state. qpos and qvel stay as they were measured. */
void kf_predicted_robot(double *s) {
  double qpos[KF_NQ], qvel[KF_NV];
  if (s[KF_AT_HARDWARE] == 0) {
    kf_robot(s);
    return;
  }
  kf_copy(qpos, s + KF_AT_QPOS, KF_NQ);
  kf_copy(qvel, s + KF_AT_QVEL, KF_NV);
  predict_velocity(s);
  predict_position(s);
  kf_robot(s);
  kf_copy(s + KF_AT_QPOS, qpos, KF_NQ);
  kf_copy(s + KF_AT_QVEL, qvel, KF_NV);
}

/* The commands in flight add the integral of their v̇ over the delay d. Its transfer function,
 * (1 - e^(-s d)) / s, has the Padé approximant d / (1 + s d / 2), which needs no history. */
void kf_note_command(double *s, const double *y) {
  const double delay = s[KF_AT_HARDWARE], period = kf_program.period;
  if (delay == 0) return;
  const double newest = kf_min(2 * period / (delay + period), 1);
  for (int i = 0; i < KF_ND; i++) {
    double *speedup = s + KF_AT_SPEEDUP + i;
    s[KF_AT_EXPECTED + i] = s[KF_AT_SPEEDS + i] + period * y[i];
    const double speed = s[KF_AT_EXPECTED + i] - *speedup;
    *speedup += newest * (delay * y[i] - *speedup);
    s[KF_AT_TRAVEL + i] = delay * (speed + *speedup / 2);
  }
}
