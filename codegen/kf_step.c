/* One control tick: from the state in the signal buffer to the commands in it. */
#include "kf_linear.h"

/* KF_ON is the state that a task last settled in, and KF_FADE how far it has left it. */
static int update_gate(kf_core *core, const kf_task *task, double progress) {
  double *state = core->s + task->state;
  task->gate->kernel->function(core->s, task->gate->at, core->out);
  const double weight = core->out[0], wanted = weight > 0;
  if (weight == 0 && state[KF_WANTED] == 0 && !kf_is_live(state)) return KF_OK;
  if (wanted && !kf_is_live(state) && state[KF_WANTED] == 0) kf_store(core, task->latch);
  if (wanted) state[KF_WEIGHT] = weight;
  if (wanted != state[KF_WANTED] && core->s[KF_AT_SUDDEN] != 0) progress = 1;
  state[KF_WANTED] = wanted;
  state[KF_FADE] = kf_max(state[KF_FADE] + (wanted == state[KF_ON] ? -progress : progress), 0);
  if (state[KF_FADE] >= 1) {
    state[KF_ON] = wanted;
    state[KF_FADE] = 0;
  }
  return isfinite(weight) ? KF_OK : KF_BAD_BEHAVIOR;
}

/* While tasks fade, y is a mean of the solutions before and after each switch. Each of those
 * keeps the priorities and the bounds, so their mean does too. */
static void resolve_blend(kf_core *core, double *y) {
  kf_zero(y, KF_NYP);
  for (double moment = 1, earlier; moment > 0; moment = earlier) {
    earlier = 0;
    for (int i = 0; i < kf_program.tasks; i++) {
      const double fade = core->s[kf_program.task[i].state + KF_FADE];
      if (fade < moment) earlier = kf_max(earlier, fade);
    }
    kf_resolve(core, moment);
    kf_add(y, kf_smoothstep(moment) - kf_smoothstep(earlier), core->y, KF_NYP);
  }
}

/* The surroundings push back on whatever the robot presses with. */
static void add_load(kf_core *core, const kf_task *task) {
  const double share = kf_presence(core->s + task->state);
  const kf_row *rows = core->rows + task->first_row;
  for (const kf_row *row = rows; row < rows + task->rows; row++)
    kf_add(core->s + KF_AT_BIAS, share * row->weight * row->demand, row->c, KF_ND);
}

/* Less friction is the same as more of the forces that friction must carry. */
static void apply_grip(kf_core *core) {
  for (int i = 0; i < KF_BOUNDS; i++) {
    const kf_bound *bound = kf_plant.bound + i;
    if (bound->foot < 0) continue;
    const double slipperiness = 1 / core->s[KF_AT_GRIP + bound->foot];
    double *c = core->rows[i].c + bound->first;
    c[0] = bound->row[0] * slipperiness;
    c[1] = bound->row[1] * slipperiness;
    c[5] = bound->row[5] * slipperiness;
  }
}

static void judge(kf_core *core, const kf_task *task, const double *y) {
  double *state = core->s + task->state, missed = 0, asked = 0;
  const kf_row *rows = core->rows + task->first_row;
  for (const kf_row *row = rows; kf_is_live(state) && row < rows + task->rows; row++) {
    if (!(row->weight > 0) || task->role == KF_LOAD) continue;
    const double miss = row->demand - kf_row_value(row, y);
    if (task->role == KF_ONE_SIDED && miss <= 0) continue;
    missed += miss * miss / (row->scale * row->scale);
    asked += row->demand * row->demand / (row->scale * row->scale);
  }
  state[KF_FEASIBLE] =
      missed == 0 || sqrt(missed) <= KF_FEASIBLE_SHARE * sqrt(asked) + KF_FEASIBLE_MISS;
  if (!kf_is_live(state)) state[KF_ERROR] = 0;
  if (!task->rows) state[KF_FEASIBLE] = state[KF_ERROR] == 0;
}

/* h holds the friction of a moving joint. One at rest needs it in the direction it should go. */
static double breakaway(const kf_actuator *actuator, double speed, double acceleration) {
  const double gain = kf_min(KF_BREAKAWAY, KF_BREAKAWAY_TIME / kf_program.period);
  const double push = gain * actuator->inertia * acceleration;
  const double stuck = kf_max(1 - fabs(speed) / KF_SLIDING_SPEED, 0);
  return stuck * kf_clamp(push, -actuator->friction, actuator->friction);
}

static double acceleration_of(int actuator, const double *y) {
  double sum = 0;
  for (int j = 0; j < KF_ND; j++) sum += kf_plant.B[j * KF_NU + actuator] * y[j];
  return sum;
}

/* A servo's set-point is the integral of v̇, offset so that the servo also gives the force u.
 * Its speed leads in a long tick, or the servo's damping would take back part of that force. */
static void write_commands(double *s, const double *y, double dt) {
  const double lead = kf_max(kf_program.period - KF_SHORT_TICK, 0);
  for (int i = 0; i < KF_NU; i++) {
    const kf_actuator *actuator = kf_plant.actuator + i;
    const double *measured = s + KF_AT_ACTUATORS + 2 * i, *bias = actuator->bias;
    double *servo = s + KF_AT_SERVOS + 2 * i;
    double force =
        y[KF_Y_U + i] + breakaway(actuator, s[KF_AT_SPEEDS + actuator->dof], y[actuator->dof]);
    force = kf_clamp(force, actuator->force_range[0], actuator->force_range[1]);
    if (s[KF_AT_STARTED] == 0) {
      kf_copy(servo, measured, 2);
    } else if (bias[1] != 0 || bias[2] != 0) {
      servo[1] += dt * acceleration_of(i, s + KF_AT_Y);
      servo[1] += kf_min(dt * KF_SERVO_LEAK, 1) * (measured[1] - servo[1]);
      servo[0] = kf_clamp(servo[0] + dt * servo[1], measured[0] - KF_SERVO_LAG,
                          measured[0] + KF_SERVO_LAG);
    }
    const double speed = servo[1] + (bias[2] != 0 ? lead * acceleration_of(i, y) : 0);
    const double ctrl = (force - bias[0] - bias[1] * servo[0] - bias[2] * speed) / actuator->gain;
    s[KF_AT_CTRL + i] = kf_clamp(ctrl, actuator->ctrl_range[0], actuator->ctrl_range[1]);
  }
}

static int all_finite(const double *values, int count) {
  int finite = 1;
  for (int i = 0; i < count; i++) finite &= fabs(values[i]) < KF_ABSURD;
  return finite;
}

static int advance(kf_core *core, double t) {
  double *s = core->s, y[KF_NYP];
  const int started = s[KF_AT_STARTED] != 0;
  const double dt = kf_clamp(t - s[KF_AT_TIME], 0, KF_LONGEST_TICK * kf_program.period);
  const double progress = started && kf_program.blend > 0 ? dt / kf_program.blend : 1;
  s[KF_AT_TIME] = t;
  kf_robot(s);
  kf_lap(core, KF_LAP_ROBOT);
  if (!started) kf_store(core, kf_program.first_latch);
  kf_run_stages(core);
  if (kf_program.stages) apply_grip(core);
  kf_lap(core, KF_LAP_STAGES);
  for (core->culprit = 0; core->culprit < kf_program.tasks; core->culprit++) {
    const kf_task *task = kf_program.task + core->culprit;
    int fault = update_gate(core, task, progress);
    if (!fault && kf_is_live(s + task->state)) fault = kf_write_rows(core, task);
    if (fault) return fault;
    if (task->role == KF_LOAD && kf_is_live(s + task->state)) add_load(core, task);
  }
  kf_lap(core, KF_LAP_ROWS);
  kf_eliminate(core);
  kf_comply(core);
  kf_lap(core, KF_LAP_DYNAMICS);
  resolve_blend(core, y);
  kf_lap(core, KF_LAP_LEVELS);
  if (!isfinite(kf_dot(y, y, KF_NYP))) return KF_NO_SOLUTION;
  for (int i = 0; i < kf_program.tasks; i++) judge(core, kf_program.task + i, y);
  write_commands(s, y, dt);
  kf_copy(s + KF_AT_Y, y, KF_NY);
  s[KF_AT_STARTED] = 1;
  return KF_OK;
}

/* A step that fails changes nothing that lasts, so the next good one works. */
int kf_step(kf_core *core, double t) {
  double *s = core->s;
  double before[KF_AT_SERVOS];
  const int lasting = kf_program.signals - KF_AT_SPEC;
  if (!all_finite(&t, 1) || !all_finite(s + KF_AT_QPOS, KF_NQ) ||
      !all_finite(s + KF_AT_QVEL, KF_NV))
    return KF_BAD_INPUT;
  kf_copy(before, s, KF_AT_SERVOS);
  kf_copy(core->saved, s + KF_AT_SPEC, lasting);
  const int fault = advance(core, t);
  if (fault) {
    kf_copy(s + KF_AT_SPEC, core->saved, lasting);
    kf_copy(s, before, KF_AT_SERVOS);
  }
  return fault;
}
