/* Takes in a fix of the base's pose from outside. */
#include "kf_estimator.h"

/* Whether a fix replaces what the filter has: the first does, which sets the world's frame, and so
 * does one whose miss no drift explains. */
static int starts_afresh(kf_filter *f, const kf_settings *c, int at, double miss, double variance) {
  const double is_known = at < KF_VELOCITY ? f->is_aimed : f->is_placed;
  if (is_known != 0 && miss * miss <= 2 * c->gate * (f->P[at][at] + variance)) return 0;
  f->P[at][at] += c->afresh * (f->P[at][at] + variance) + miss * miss;
  return 1;
}

/* What the fix moves the estimate by goes into `offset`, from which it reaches the output slowly.
 */
void kf_take_fix(kf_filter *f, const kf_settings *c, const kf_legs *legs) {
  const kf_fix *fix = &f->fix;
  KF_ALIGNED double error[KF_E] = {0};
  double R[9], D[9], miss[3], base[3], before[3], yaw = 0;
  kf_rotate(before, f->R, legs->position);
  kf_add(before, 1, f->position, 3);
  if (fix->angle_variance > 0) {
    const double *q = fix->quaternion;
    kf_matrix_of(D, q[0], q[1], q[2], q[3]);
    kf_difference(R, D, legs->rotation);
    kf_difference(D, R, f->R);
    const double off = atan2(D[3] - D[1], D[0] + D[4]);
    if (starts_afresh(f, c, KF_ANGLE + 2, off, fix->angle_variance))
      kf_swing_round(f, c, yaw = off);
    kf_difference(D, R, f->R);
    kf_log(miss, D);
    for (int i = 0; i < 3; i++) kf_measure(f->P, error, KF_ANGLE + i, miss[i], fix->angle_variance);
  }
  kf_rotate(base, f->R, legs->position);
  for (int i = 0; i < 3 && fix->position_variance > 0; i++) {
    miss[i] = fix->position[i] - base[i] - f->position[i];
    starts_afresh(f, c, KF_POSITION + i, miss[i] - error[KF_POSITION + i], fix->position_variance);
    kf_measure(f->P, error, KF_POSITION + i, miss[i], fix->position_variance);
  }
  kf_apply(f, c, error);
  kf_rotate(base, f->R, legs->position);
  for (int i = 0; i < 3; i++) f->offset[i] += before[i] - base[i] - f->position[i];
  f->offset[3] = remainder(f->offset[3] - yaw - error[KF_ANGLE + 2], 2 * acos(-1.0));
  if (fix->position_variance > 0) f->is_placed = 1;
  if (fix->angle_variance > 0) f->is_aimed = 1;
  f->fix.position_variance = f->fix.angle_variance = 0;
}
