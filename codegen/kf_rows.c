/* Pulls each task's rows back from the bodies that it names to y. */
#include "kf_linear.h"

void kf_write_bounds(kf_core *core) {
  for (int i = 0; i < KF_BOUNDS; i++) {
    const kf_bound *bound = kf_plant.bound + i;
    kf_row *row = core->rows + i;
    row->first = bound->first;
    row->last = bound->first + bound->count;
    kf_copy(row->c + row->first, bound->row, row->last - row->first);
    row->demand = bound->least;
    row->scale = bound->scale;
    row->weight = KF_CONTACT_WEIGHT / (bound->scale * bound->scale);
    row->level = bound->contact == KF_OF_FORCE ? KF_ACTUATOR_LEVEL : KF_CONTACT_LEVEL;
  }
}

static void widen(kf_row *row, int first, int last) {
  if (first < row->first) row->first = first;
  if (last > row->last) row->last = last;
}

/* `k` multiplies the body's angular acceleration, then the acceleration of its origin. */
static void add_body(kf_row *row, const double *s, int body, const double *k) {
  const double *p_W = s + KF_AT_BODIES + 24 * body, *origin = s + KF_AT_ORIGIN;
  const double p[3] = {p_W[0] - origin[0], p_W[1] - origin[1], p_W[2] - origin[2]};
  const double about_origin[6] = {k[0] + p[1] * k[5] - p[2] * k[4],
                                  k[1] + p[2] * k[3] - p[0] * k[5],
                                  k[2] + p[0] * k[4] - p[1] * k[3],
                                  k[3],
                                  k[4],
                                  k[5]};
  for (int dof = kf_plant.last_dof[body]; dof >= 0; dof = kf_plant.parent[dof]) {
    const double *S = s + KF_AT_AXES + 6 * dof;
    double sum = 0;
    for (int i = 0; i < 6; i++) sum += about_origin[i] * S[i];
    row->c[dof] += sum;
  }
  widen(row, 0, kf_plant.last_dof[body] + 1);
  for (int i = 0; i < 3; i++)
    row->scale += k[i] * k[i] + kf_plant.lever * kf_plant.lever * k[i + 3] * k[i + 3];
}

/* A one-sided row without weight takes no part, so most repellers cost only their kernel.
 * A metric below zero says how far a limit is from mattering, and it sleeps for that far. */
static int is_idle(const double *out, int rows, double reading, double *wakes) {
  double metric = -HUGE_VAL;
  for (int i = 0; i < rows; i++) metric = kf_max(metric, out[2 + 2 * i]);
  if (metric < 0) *wakes = reading + kf_min(-metric, KF_LONGEST_SLEEP / 2);
  return !(metric > 0);
}

static void add_terms(kf_row *rows, const double *s, const kf_call *call, const double *k) {
  for (int term = 0; term < call->kernel->terms; term++) {
    kf_row *row = rows + call->kernel->term_rows[term];
    const int source = call->places[term];
    if (source >= KF_NY + 6) {
      add_body(row, s, source - (KF_NY + 6), k);
      k += 6;
      continue;
    }
    if (source >= KF_NY) {
      kf_add(row->c, *k, s + KF_AT_CENTROIDAL + (source - KF_NY) * KF_ND, KF_ND);
      widen(row, 0, KF_ND);
    } else if (source >= 0) {
      row->c[source] += *k;
      widen(row, source, source + 1);
    }
    if (source >= 0)
      row->scale += *k * *k * kf_plant.source_scale[source] * kf_plant.source_scale[source];
    k++;
  }
}

/* Of the two paths in the tree that end at the first two dofs, below the other two. */
static double odometer(const kf_core *core, const int *dofs) {
  const double *of = core->odometer + 1;
  return core->alarm + (of[dofs[0]] - of[dofs[2]]) + (of[dofs[1]] - of[dofs[3]]);
}

int kf_write_rows(kf_core *core, const kf_task *task) {
  double *state = core->s + task->state, *out = core->out, error = 0, everything = 0;
  const kf_vector zero = {0};
  kf_row *rows = core->rows + task->first_row;
  double *wakes = core->wakes + task->first_row;
  double *due = core->dues + (task - kf_program.task), spare = KF_LONGEST_SLEEP;
  if (task->watched && core->fastest + core->alarm < *due) return KF_OK;
  for (int piece = 0; piece < task->pieces; piece++) {
    const double reading = task->watched ? odometer(core, task->watched + 4 * piece) : HUGE_VAL;
    if (task->watched) spare = kf_min(spare, wakes[piece] - reading);
    if (reading < wakes[piece]) continue;
    const kf_call *call = task->piece + piece;
    if (call->when >= 0 && core->s[call->when] == 0) continue;
    const int count = call->kernel->rows;
    kf_evaluate(core, call);
    error += out[0];
    if (task->role == KF_ONE_SIDED && is_idle(out, count, reading, wakes + piece)) {
      const int checked = task < kf_program.task + kf_program.guards ? 3 : call->kernel->outputs;
      for (int i = 1; i < checked; i++) everything += out[i];
      continue;
    }
    for (int i = 0; i < count; i++) {
      kf_row *row = rows + i;
      for (int j = row->first & -KF_LANES; j < row->last; j += KF_LANES) *KF_OF(row->c + j) = zero;
      row->first = KF_NY;
      row->last = 0;
      row->scale = 0;
      row->level = task->level;
      row->demand = out[1 + 2 * i];
      row->weight = out[2 + 2 * i] * state[KF_WEIGHT];
    }
    add_terms(rows, core->s, call, out + 1 + 2 * count);
    for (kf_row *row = rows; row < rows + count; row++) {
      everything += row->demand * row->demand + row->weight + row->scale;
      row->scale = sqrt(row->scale) + KF_LEAST_SCALE;
      if (task->selection)
        for (int i = 0; i < KF_ND; i++) row->c[i] *= task->selection[i];
    }
    rows += count;
  }
  core->row_count[task - kf_program.task] = (int)(rows - core->rows) - task->first_row;
  *due = core->fastest + core->alarm + spare;
  state[KF_ERROR] = sqrt(error);
  return isfinite(everything) ? KF_OK : KF_BAD_BEHAVIOR;
}
