/* The state machine: damping -> easing -> home -> running, and from each back to damping. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "kf_deploy.h"

#define EASING_SPEED 0.4 /* rad/s or m/s: the mean, of the joint that has furthest to go */
#define NEAR_HOME 0.35   /* rad or m, within which each motor must be to run */

kfx_controller kf_controller;

static kf_mode mode = KF_DAMPING;
static double damping_since = -INFINITY;
static int64_t entered, first_step; /* on the robot's clock */
static int64_t last_tick = -1;
static int has_stepped, has_plan_ended;
static double ease_from[KFX_NU], ease_time, u[KFX_NU];

double kf_damping_since(void) { return mode == KF_DAMPING ? damping_since : INFINITY; }

static double time_in_mode(void) { return (kf_states.clock - entered) * kf_link.period; }

static double spec_time(void) { return (kf_states.clock - first_step) * kf_link.period; }

static double from_home(int motor) {
  return fabs(kf_states.latest.position[kf_motors[motor].slot] - kfx_home[kf_motors[motor].q]);
}

static void enter(kf_mode next) {
  kf_now.mode = mode = next;
  entered = kf_states.clock;
}

static void damp(const char *why, int is_fault, double now) {
  if (mode == KF_DAMPING) return;
  enter(KF_DAMPING);
  damping_since = now;
  kf_now.faults += is_fault;
  kf_forget_inputs();
  kf_note("damping: %s", why);
}

/* By the IMU's own orientation, which holds whatever has become of the estimate. */
static int has_toppled(void) {
  const double *r = kf_states.latest.orientation, w = r[0], x = r[1], y = r[2], z = r[3];
  const double up[3] = {2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z};
  return up[0] * kf_up[0] + up[1] * kf_up[1] + up[2] * kf_up[2] < kf_least_upright;
}

static void start_easing(void) {
  ease_time = 0;
  for (int i = 0; i < KFX_NU; i++) {
    ease_from[i] = kf_states.latest.position[kf_motors[i].slot];
    ease_time = fmax(ease_time, from_home(i) / EASING_SPEED);
  }
  enter(KF_EASING);
  kf_note("easing to home, in %.1f s", ease_time);
}

static void start_running(void) {
  for (int i = 0; i < KFX_NU; i++)
    if (from_home(i) > NEAR_HOME) {
      kf_note("`run` is refused: `%s` is %.2f from home", kfx_joints[kf_motors[i].q].name,
              from_home(i));
      return;
    }
  kfx_reset(&kf_controller); /* the robot may have been carried */
  kf_restore_inputs();
  has_stepped = has_plan_ended = 0;
  enter(KF_RUNNING);
  kf_note("running");
}

void kf_decide(const int said[KF_WORDS], double now) {
  const char *fault = kf_stream_trouble(now), *stop = kf_states.latest.stop;
  if (!fault && has_toppled()) fault = "the robot has fallen over";
  if (said[KF_SAYS_STOP] || said[KF_SAYS_QUIT]) stop = "the operator said stop";
  kf_states.fault = NULL;
  if (fault || stop) {
    const char *why = fault ? fault : stop;
    damp(why, fault != NULL, now);
    if (said[KF_SAYS_HOME]) kf_note("`home` is refused: %s", why);
    if (said[KF_SAYS_RUN]) kf_note("`run` is refused: %s", why);
    return;
  }
  if (mode == KF_EASING && time_in_mode() >= ease_time) {
    enter(KF_HOME);
    kf_note("at home");
  }
  if (said[KF_SAYS_HOME] && mode == KF_RUNNING) kf_note("`home` is refused: say `stop` first");
  if (said[KF_SAYS_HOME] && mode == KF_DAMPING) start_easing();
  if (said[KF_SAYS_RUN] && mode < KF_HOME) kf_note("`run` is refused: the robot is not at home");
  if (said[KF_SAYS_RUN] && mode == KF_HOME) start_running();
}

/* A plan that fails leaves the robot standing, so it is told of and nothing more. */
static void note_the_plan(void) {
  kfx_plan_status plan;
  if (has_plan_ended || kfx_progress(&kf_controller, &plan) != KFX_OK) return;
  has_plan_ended = plan.failed || plan.done;
  if (plan.failed)
    kf_note("the plan failed at `%s`", plan.failed);
  else if (plan.done)
    kf_note("the plan is done");
}

static void step(double now) {
  const kf_record *r = &kf_now;
  if (!has_stepped) first_step = kf_states.clock;
  kfx_result result = kfx_step_with_imu(&kf_controller, spec_time(), r->q, KFX_NQ, r->v, KFX_NV,
                                        r->gyro, r->accelerometer, u, KFX_NU);
  for (int i = 0; i < KFX_NU; i++)
    if (result == KFX_OK && !isfinite(u[i])) result = KFX_NO_SOLUTION;
  has_stepped = 1;
  if (result != KFX_OK) {
    char why[300];
    const char *culprit = kfx_culprit(&kf_controller);
    snprintf(why, sizeof why, "a step failed: %s%s%s", kfx_describe(result), culprit ? ": " : "",
             culprit ? culprit : "");
    damp(why, 1, now);
  } else if (kf_is_down(kf_signals_of(&kf_controller))) {
    damp("the robot has fallen down", 1, now);
  }
  note_the_plan();
}

static void measure(void) {
  const kf_state *state = &kf_states.latest;
  for (int i = 0; i < KFX_NQ; i++) {
    kf_now.q[i] = state->position[kf_encoders[i].slot];
    kf_now.v[i] = state->velocity[kf_encoders[i].slot];
  }
  for (int i = 0; i < KFX_NU; i++) kf_now.torque[i] = state->torque[kf_motors[i].slot];
  memcpy(kf_now.gyro, state->gyro, sizeof kf_now.gyro);
  memcpy(kf_now.accelerometer, kf_states.specific_force, sizeof kf_now.accelerometer);
  memcpy(kf_now.orientation, state->orientation, sizeof kf_now.orientation);
  kf_states.samples = 0;
}

int kf_tick(double now) {
  const int64_t tick = kf_states.clock / llround(KFX_PERIOD / kf_link.period);
  const kf_record *r = &kf_now;
  kf_now.tick = -1;
  if (!kf_states.samples || tick == last_tick) return 0;
  measure();
  if (mode == KF_RUNNING) {
    const int64_t skipped = has_stepped ? tick - last_tick - 1 : 0;
    kf_now.skipped += skipped;
    kf_now.ticks += skipped + 1;
    kf_watch_ranges(!has_stepped);
    step(now);
  } else { /* for the log alone */
    kfx_observe(&kf_controller, spec_time(), r->q, KFX_NQ, r->v, KFX_NV, r->gyro, r->accelerometer,
                NULL);
  }
  kf_now.tick = last_tick = tick;
  return 1;
}

void kf_command(kf_drive drives[KF_SLOTS]) {
  const double s = mode == KF_EASING && ease_time > 0 ? fmin(time_in_mode() / ease_time, 1) : 1;
  const double eased = s * s * (3 - 2 * s);
  memset(drives, 0, KF_SLOTS * sizeof *drives);
  for (int i = 0; i < KFX_NU; i++) {
    const kf_motor *motor = kf_motors + i;
    kf_drive *drive = drives + motor->slot;
    *drive = (kf_drive){.is_on = 1, .lower = motor->lower, .upper = motor->upper};
    if (mode == KF_RUNNING && has_stepped) {
      drive->torque = fmin(fmax(motor->gear * u[i], motor->lower), motor->upper);
      continue;
    }
    drive->damping = motor->damping;
    if (mode == KF_DAMPING) continue;
    drive->torque = eased * motor->standing;
    drive->position = ease_from[i] + eased * (kfx_home[motor->q] - ease_from[i]);
    drive->stiffness = motor->stiffness;
  }
}
