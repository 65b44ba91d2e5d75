/* Times the parts of a step, for `kfspec bench`. Unlike the resolver, it needs POSIX. */
#define _POSIX_C_SOURCE 200809L
#include <time.h>

#include "kf_core.h"

typedef struct {
  struct timespec last;
  double *seconds;
} stopwatch;

static void lap(void *context, int part) {
  stopwatch *watch = context;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  watch->seconds[part] += (double)(now.tv_sec - watch->last.tv_sec) +
                          1e-9 * (double)(now.tv_nsec - watch->last.tv_nsec);
  watch->last = now;
}

/* As kf_step, and adds the time that each part takes to `seconds`. */
int kf_timed_step(kf_core *core, double seconds[KF_LAPS], double t) {
  stopwatch watch;
  watch.seconds = seconds;
  core->stopwatch = &watch;
  core->lap = lap;
  clock_gettime(CLOCK_MONOTONIC, &watch.last);
  const int fault = kf_program.step(core, t);
  kf_lap(core, KF_LAP_COMMANDS);
  core->lap = NULL;
  core->stopwatch = NULL;
  return fault;
}
