/* When a level's closed-form solution breaks an inequality, solves the level again with DAQP.
 *
 * Inequalities of this level are soft, those from above are hard, and each joins only once it is
 * broken. Where too many are, or DAQP gives up, kf_newton.c takes over.
 */
#include "kf_qp.h"

#define MOST_ROUNDS 12

typedef struct {
  int short_of_least;       /* rows, even if only within their room */
  int broken, of_behaviors; /* those that must still join the QP */
} tally;

/* Each row keeps its value. */
static tally measure(kf_row *inequalities, int level, const double *y) {
  tally found = {0, 0, 0};
  for (kf_row *row = inequalities; row; row = row->next) {
    row->value = kf_row_value(row, y);
    if (row->value >= row->least) continue;
    const int joins = !row->in_qp && kf_shortfall(row, level, row->value) > 0;
    found.short_of_least++;
    found.broken += joins;
    found.of_behaviors += joins && row->level > KF_CONTACT_LEVEL;
  }
  return found;
}

static void add_broken_rows(kf_core *core, DAQPWorkspace *work, kf_row *inequalities, int level,
                            const double *closed_form) {
  const kf_null_space *space = &core->space;
  for (kf_row *row = inequalities; row; row = row->next) {
    if (row->in_qp || !(kf_shortfall(row, level, row->value) > 0)) continue;
    double over_u[KF_W], a[KF_W];
    row->in_qp = 1;
    kf_combine(over_u, row->c, core->Y[0], row->first, row->last);
    kf_combine(a, over_u, space->N[0], 0, KF_NU);
    if (!kf_to_unit_cost(space, a, row->scale)) continue;
    const int soft = row->level == level;
    const double factor = sqrt(soft ? row->weight / space->unit : 1 / kf_dot(a, a, KF_W));
    const double least = kf_shortfall(row, level, kf_row_value(row, closed_form));
    kf_append(work, a + space->used, least, factor, soft);
  }
}

/* Turns x into the step ξ, in place, and finds where that leads. */
static void take_step(const kf_core *core, double *xi, double *y) {
  const kf_null_space *space = &core->space;
  double point[KF_W];
  kf_backward(space->L[0], space->used, space->factored_end, xi);
  kf_scale(xi + space->factored_end, KF_NULL_SPACE_SCALE, KF_W - space->factored_end);
  kf_copy(point, space->point, KF_W);
  kf_move(point, space, xi);
  kf_response(core, point, y);
}

static int solve(kf_core *core, kf_row *inequalities, int level, double *y, double *xi,
                 int broken) {
  DAQPSettings settings;
  DAQPWorkspace work = kf_empty_problem(&core->qp, &settings, KF_NU - core->space.used);
  const double *closed_form = core->closed_form;
  kf_zero(work.x, work.n);
  for (int round = 0, joined = broken; round < MOST_ROUNDS && joined <= KF_DAQP_ROWS; round++) {
    const int before = work.m;
    add_broken_rows(core, &work, inequalities, level, closed_form);
    if (work.m == before) return 1;
    if (!kf_solve(&work)) break;
    kf_copy(xi + core->space.used, work.u, work.n);
    take_step(core, xi, y);
    const tally found = measure(inequalities, level, y);
    if (!found.broken) return 1;
    joined += found.of_behaviors;
  }
  if (!kf_solve_by_newton(core, inequalities, level, closed_form, xi)) return 0;
  take_step(core, xi, y);
  measure(inequalities, level, y);
  return 1;
}

/* Goes from the last level's solution towards this one's closed form, as far as the hard rows
 * allow. Both ends keep the higher equalities, so the result keeps all that they achieved. */
static void fall_back(kf_core *core, kf_row *inequalities, int level, double *y) {
  double share = 1;
  for (const kf_row *row = inequalities; row; row = row->next) {
    const double before = kf_row_value(row, core->y), after = kf_row_value(row, core->closed_form);
    if (row->level < level && kf_shortfall(row, level, after) > 0 && before > after)
      share = kf_min(share, kf_max(before - row->least, 0) / (before - after));
  }
  for (int i = 0; i < KF_NYP; i++) y[i] = core->y[i] + share * (core->closed_form[i] - core->y[i]);
  kf_copy(core->space.point, y + KF_Y_U, KF_NU);
  measure(inequalities, level, y);
  core->fell_back = 1;
}

/* `y` is the level's closed-form solution, and becomes its best within the inequalities.
 * `xi` is zero, and becomes the step between the two. */
void kf_enforce(kf_core *core, kf_row *inequalities, int level, double *y, double *xi) {
  const tally found = measure(inequalities, level, y);
  core->guard_row = NULL;
  core->saturates = 0;
  if (!found.short_of_least) return;
  kf_lap(core, KF_LAP_LEVELS);
  kf_copy(core->closed_form, y, KF_NYP);
  if (found.broken && !solve(core, inequalities, level, y, xi, found.of_behaviors)) {
    kf_zero(xi, KF_W);
    fall_back(core, inequalities, level, y);
  }
  for (kf_row *row = inequalities; row; row = row->next) {
    if (kf_program.guards && row->level <= 1 && level > 1 &&
        row->value < row->least - KF_HARD_ROW_MARGIN / 2 * row->scale) {
      if (row->level == 1) core->guard_row = row; /* the list runs backwards: the first one wins */
      core->saturates |= row->level < 1;
    }
    /* Lower levels may use whatever does not make an inequality worse. */
    row->least = kf_min(row->least, row->value);
    row->in_qp = 0;
  }
  kf_lap(core, KF_LAP_QP);
}
