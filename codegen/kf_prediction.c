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

/* How far a dof's velocity is moved from the expected one. Late feedback would drive the ringing of
 * springs, which the rigid model does not share, so with springs this is a low-pass filter. */
static double correction(const double *s, int i) {
  const double period = kf_program.period;
  const int filters = KF_SPRINGS && s[KF_AT_STARTED] != 0;
  const double predicted = s[KF_AT_QVEL + kf_plant.dof[i]] + s[KF_AT_SPEEDUP + i];
  return (predicted - s[KF_AT_EXPECTED + i]) * (filters ? period / (KF_OBSERVER_TIME + period) : 1);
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
  for (int i = 0; i < KF_ND; i++)
    s[KF_AT_QVEL + kf_plant.dof[i]] = s[KF_AT_EXPECTED + i] + correction(s, i);
  predict_position(s);
  kf_robot(s);
  kf_copy(s + KF_AT_QPOS, qpos, KF_NQ);
  kf_copy(s + KF_AT_QVEL, qvel, KF_NV);
}

/* The commands in flight add the integral of their v̇ over the delay. Its parts pass down a line of
 * slots, one each tick; where the delay is no whole number of ticks, or longer, a share of each. */
void kf_note_command(double *s, const double *y) {
  const double delay = s[KF_AT_HARDWARE], period = kf_program.period;
  if (delay == 0) return;
  const int slots = (int)kf_clamp(delay / period + 1e-6, 1, KF_DELAY_SLOTS);
  const double passed = kf_min(slots * period / delay, 1);
  const double most = KF_LARGEST_SPEEDUP / (delay + period);
  for (int i = 0; i < KF_ND; i++) {
    double *speedup = s + KF_AT_SPEEDUP + i, *disturbance = s + KF_AT_DISTURBANCE + i;
    double *line = s + KF_AT_IN_FLIGHT + KF_DELAY_SLOTS * i;
    const double corrected = correction(s, i);
    if (s[KF_AT_STARTED] != 0) *disturbance += corrected / (KF_DISTURBANCE_TIME + period);
    const double acceleration = kf_clamp(y[i] + *disturbance, -most, most);
    s[KF_AT_EXPECTED + i] += corrected + period * acceleration;
    double mean_speed = s[KF_AT_SPEEDS + i] + period * acceleration;
    double arriving = kf_min(period, delay) * acceleration;
    *speedup = 0;
    for (int j = 0; j < slots; j++) {
      const double leaving = passed * line[j];
      line[j] += arriving - leaving;
      arriving = leaving;
      *speedup += line[j];
      mean_speed -= line[j] * (1 - (j + 0.5) / slots);
    }
    s[KF_AT_TRAVEL + i] = delay * mean_speed;
  }
}
