/* Watches the ranges of the robot's safety layer, beyond which it weakens the commands unasked. */
#include <math.h>

#include "kf_deploy.h"

void kf_watch_ranges(int is_first_step) {
  static int has_told;
  if (is_first_step) has_told = 0;
  for (int i = 0; i < kf_range_count; i++) {
    const kf_range *range = kf_ranges + i;
    double sum = 0;
    for (int j = 0; j < KFX_NQ; j++) sum += range->terms[j] * kf_now.q[j];
    const double margin = fmin(sum - range->lower, range->upper - sum);
    if (margin < kf_now.margin) kf_now.margin = margin, kf_now.nearest = i;
    if (margin < 0 && !has_told) {
      kf_note("warning: `%s` has left its safe range, so the robot may weaken its torques",
              range->name);
      has_told = 1;
    }
  }
}
