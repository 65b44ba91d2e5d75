/* When a level's closed-form solution breaks an inequality, solves the level again with DAQP.
 *
 * The unknown x is the step from that solution, scaled so that its cost is ‖x‖². Inequalities
 * of this level are soft, those from above are hard, and each joins only once it is broken.
 */
#include <daqp/daqp.h>

#include "kf_linear.h"

#define MOST_ROUNDS 12

static DAQPWorkspace empty_problem(kf_qp_memory *qp, DAQPSettings *settings, int size) {
  DAQPWorkspace work;
  memset(&work, 0, sizeof work);
  memset(settings, 0, sizeof *settings);
  settings->primal_tol = KF_QP_TOLERANCE;
  settings->dual_tol = DEFAULT_DUAL_TOL;
  settings->zero_tol = 1e-13;
  settings->pivot_tol = DEFAULT_PIVOT_TOL;
  settings->progress_tol = 0;
  settings->cycle_tol = DEFAULT_CYCLE_TOL;
  settings->iter_limit = 4 * KF_NU + 100;
  settings->fval_bound = DAQP_INF;
  settings->rho_soft = 1;
  work.settings = settings;
  work.n = size;
  work.M = qp->M;
  work.dlower = qp->lower;
  work.dupper = qp->upper;
  work.scaling = qp->scaling;
  work.sense = qp->sense;
  work.x = work.u = qp->x;
  work.lam = qp->lam[0];
  work.lam_star = qp->lam[1];
  work.L = qp->L;
  work.D = qp->D;
  work.xldl = qp->xldl;
  work.zldl = qp->zldl;
  work.WS = qp->active;
  work.sing_ind = EMPTY_IND;
  return work;
}

static double shortfall(const kf_row *row, int level, const double *y) {
  /* A hard row has a little room, since the level above may have left it none. */
  return row->least - kf_row_value(row, y) - (row->level < level ? KF_ROOM * row->scale : 0);
}

static void add_row(kf_core *core, DAQPWorkspace *work, kf_row *row, int level, const double *y) {
  const kf_freedom *freedom = &core->freedom;
  double over_u[KF_W], a[KF_W];
  row->in_qp = 1;
  kf_combine(over_u, row->c, core->Y[0], row->first, row->last);
  kf_combine(a, over_u, freedom->N[0], 0, KF_NU);
  if (sqrt(kf_dot(a, a, KF_W)) < KF_NOTHING * row->scale) return;
  kf_forward(freedom->L[0], freedom->used, freedom->tasks_end, a);
  kf_scale(a + freedom->tasks_end, KF_FREE_STRETCH, KF_W - freedom->tasks_end);
  const int soft = row->level == level, i = work->m++;
  const double factor = sqrt(soft ? row->weight / freedom->unit : 1 / kf_dot(a, a, KF_W));
  kf_scale(a, factor, KF_W);
  kf_copy(work->M + i * work->n, a + freedom->used, work->n);
  work->dlower[i] = factor * shortfall(row, level, y);
  work->dupper[i] = DAQP_INF;
  work->scaling[i] = 1;
  work->sense[i] = soft ? SOFT : 0;
}

/* Adds the rows that `y` breaks. Where they are too many, those that matter most. */
static int add_broken_rows(kf_core *core, DAQPWorkspace *work, kf_row *inequalities, int level,
                           const double *closed_form, const double *y) {
  const int before = work->m;
  double worst = 0;
  int broken = 0;
  for (kf_row *row = inequalities; row; row = row->next) {
    const double missing = row->in_qp ? 0 : kf_max(shortfall(row, level, y), 0);
    row->residual = row->level == level ? missing * sqrt(row->weight) : missing / row->scale;
    if (missing > 0 && row->level <= KF_CONTACT_LEVEL && work->m < KF_QP_ROWS) {
      add_row(core, work, row, level, closed_form);
    } else if (missing > 0) {
      worst = kf_max(worst, row->residual);
      broken++;
    }
  }
  const int room = (KF_QP_ROWS - KF_BOUNDS - work->m) / 2;
  const double enough = broken > room ? 0.9 * worst : 0;
  int added = 0;
  for (kf_row *row = inequalities; row && broken && added < room; row = row->next)
    if (!row->in_qp && row->residual > enough) {
      add_row(core, work, row, level, closed_form);
      added++;
    }
  return work->m > before;
}

/* `y` is the level's closed-form solution, and becomes its best within the inequalities.
 * The step ξ between the two is left in core->qp.x.
 * Returns zero if there is none; the level is then left out of this step. */
int kf_enforce(kf_core *core, kf_row *inequalities, int level, double *y) {
  kf_freedom *freedom = &core->freedom;
  double closed_form[KF_NYP], xi[KF_W] = {0}, point[KF_W];
  int broken = 0;
  for (kf_row *row = inequalities; row; row = row->next) {
    row->in_qp = 0;
    broken = broken || shortfall(row, level, y) > 0;
  }
  kf_zero(core->qp.x, KF_NU);
  if (!broken) return 1;

  DAQPSettings settings;
  DAQPWorkspace work = empty_problem(&core->qp, &settings, KF_NU - freedom->used);
  kf_copy(closed_form, y, KF_NYP);
  for (int round = 0; round < MOST_ROUNDS; round++) {
    if (!add_broken_rows(core, &work, inequalities, level, closed_form, y)) break;
    if (daqp_ldp(&work) < 0) {
      kf_copy(freedom->point, core->y + KF_Y_U, KF_NU);
      return 0;
    }
    kf_copy(xi + freedom->used, work.u, work.n);
    kf_backward(freedom->L[0], freedom->used, freedom->tasks_end, xi);
    kf_scale(xi + freedom->tasks_end, KF_FREE_STRETCH, KF_W - freedom->tasks_end);
    kf_copy(point, freedom->point, KF_W);
    kf_move(point, freedom, xi);
    kf_outcome(core, point, y);
  }
  kf_copy(core->qp.x, xi, KF_NU);
  return 1;
}
