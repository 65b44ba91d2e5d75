/* Finds the joints that closed loops determine. Twin of `Sensing.complete`. */
#ifndef KF_LOOPS_H
#define KF_LOOPS_H

#include "kf_linear.h"

/* A measured joint of a loop. It may move by `near` between steps, and repeats after `turn`. */
typedef struct {
  int qpos;
  double near, turn;
} kf_driver;

/* A state is [qpos; qvel]. */
typedef struct {
  int positions, entries; /* of the closed joints: in qpos, and in a state */
  int approach_steps, newton_steps;
  double settled;
  const int *closed; /* those entries */
  const kf_driver *drivers;
  const double *home;
  void (*newton)(const double *state, double *out);
} kf_loop_table;

/* Returns the length of the Newton step. */
static inline double kf_improve(const kf_loop_table *loops, double *state) {
  double out[KF_NQ + KF_NV + 1];
  loops->newton(state, out);
  for (int i = 0; i < loops->entries; i++) state[loops->closed[i]] = out[i];
  return out[loops->entries];
}

/* Moves there from home, so that each linkage stays on the branch that it was assembled in. */
static inline void kf_approach(const kf_loop_table *loops, double *state) {
  double goal[KF_NQ];
  kf_copy(goal, state, KF_NQ);
  for (int i = 0; i < loops->positions; i++)
    state[loops->closed[i]] = loops->home[loops->closed[i]];
  for (int left = loops->approach_steps - 1; left >= 0; left--) {
    for (const kf_driver *driver = loops->drivers; driver->qpos >= 0; driver++) {
      double way = goal[driver->qpos] - loops->home[driver->qpos];
      if (driver->turn != 0) way = remainder(way, driver->turn);
      state[driver->qpos] = goal[driver->qpos] - way * left / loops->approach_steps;
    }
    kf_improve(loops, state);
  }
}

/* `state` has the closed joints where they were at `last`. Returns whether they close. */
static inline int kf_close_loops(const kf_loop_table *loops, double *state, const double *last) {
  int jumped = 0;
  if (!loops->entries) return 1;
  for (const kf_driver *driver = loops->drivers; driver->qpos >= 0; driver++)
    jumped |= fabs(state[driver->qpos] - last[driver->qpos]) > driver->near;
  if (jumped) kf_approach(loops, state);
  for (int i = 0; i < loops->newton_steps; i++)
    if (kf_improve(loops, state) < loops->settled) return 1;
  return 0;
}

#endif
