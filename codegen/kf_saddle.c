/* Takes an arm off a saddle.
 *
 * A straight arm whose target is on its own axis cannot move there at first order, and a posture
 * below holds it straight. So when a robot fails a task at rest, ticks are solved for a moment as
 * if its joints were bent a little, and used if that bend would grow. It shrinks instead where the
 * target is out of reach. A robot with contacts is left alone, since it has its balance to keep.
 */
#include "kf_linear.h"

int kf_is_probing(const double *s) { return !KF_CONTACTS && s[KF_AT_PROBE] > 0; }

void kf_bend(double *s) {
  for (int i = 0; i < KF_NQ; i++) s[KF_AT_QPOS + i] += kf_plant.bend[i];
}

int kf_leaves_saddle(const double *y) {
  const double *bend = kf_plant.bend + KF_NQ;
  double excess = 0;
  for (int i = 0; i < KF_ND; i++) excess += bend[i] * (y[i] - KF_SADDLE_GROWTH * bend[i]);
  return excess > 0;
}

static int is_stalled(const double *s, const double *y) {
  for (int i = 0; i < KF_ND; i++)
    if (fabs(s[KF_AT_SPEEDS + i]) > KF_STALLED || fabs(y[i]) > KF_STALLED) return 0;
  for (const kf_task *task = kf_program.task; task < kf_program.task + kf_program.tasks; task++)
    if (task->role == KF_EQUAL && task->rows && s[task->state + KF_FEASIBLE] == 0) return 1;
  return 0;
}

void kf_time_probe(double *s, const double *y, double dt) {
  double *left = s + KF_AT_PROBE;
  if (KF_CONTACTS) return;
  if (*left > 0)
    *left = *left > dt ? *left - dt : -KF_PROBE_PAUSE;
  else if (*left < 0)
    *left = kf_min(*left + dt, 0);
  else if (dt > 0 && s[KF_AT_STARTED] != 0 && is_stalled(s, y))
    *left = KF_PROBE_TIME;
}
