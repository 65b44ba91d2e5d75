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

/* The surroundings push back on whatever the robot presses with. */
static void add_load(kf_core *core, const kf_task *task) {
  const double share = kf_presence(core->s + task->state);
  const kf_row *rows = core->rows + task->first_row;
  for (const kf_row *row = rows; row < rows + task->rows; row++)
    kf_add(core->s + KF_AT_BIAS, share * row->weight * row->demand, row->c, KF_ND);
}

/* Less friction is the same as more of the forces that friction must carry. */
static void scale_friction(kf_core *core) {
  for (int i = 0; i < KF_BOUNDS; i++) {
    const kf_bound *bound = kf_plant.bound + i;
    if (bound->contact < 0) continue;
    const double slipperiness = 1 / core->s[KF_AT_FRICTION_SCALE + bound->contact];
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

static int all_finite(const double *values, int count) {
  int finite = 1;
  for (int i = 0; i < count; i++) finite &= fabs(values[i]) < KF_LARGEST_INPUT;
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
  if (kf_program.updates) scale_friction(core);
  kf_lap(core, KF_LAP_STAGES);
  for (core->culprit = 0; core->culprit < kf_program.tasks; core->culprit++) {
    const kf_task *task = kf_program.task + core->culprit;
    int fault = update_gate(core, task, progress);
    if (!fault && kf_is_live(s + task->state)) fault = kf_write_rows(core, task);
    if (fault) return fault;
    if (task->role == KF_LOAD && kf_is_live(s + task->state)) add_load(core, task);
  }
  kf_lap(core, KF_LAP_ROWS);
  kf_program.resolve(core, y);
  if (!isfinite(kf_dot(y, y, KF_NYP))) return KF_NO_SOLUTION;
  for (int i = 0; i < kf_program.tasks; i++) judge(core, kf_program.task + i, y);
  kf_write_commands(s, y, dt);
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
