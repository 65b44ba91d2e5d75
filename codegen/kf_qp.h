/* Least-distance problems for DAQP: the shortest x within lower ≤ M x ≤ upper. */
#ifndef KF_QP_H
#define KF_QP_H

#include <daqp/daqp.h>

#include "kf_linear.h"

/* A problem without rows, in `qp`. A soft row costs the square by which it is missed. */
static inline DAQPWorkspace kf_empty_problem(kf_qp_memory *qp, DAQPSettings *settings, int size) {
  DAQPWorkspace work;
  memset(&work, 0, sizeof work);
  memset(settings, 0, sizeof *settings);
  settings->primal_tol = KF_QP_TOLERANCE;
  settings->dual_tol = DEFAULT_DUAL_TOL;
  settings->zero_tol = DEFAULT_ZERO_TOL; /* with less, round-off hides rows that others imply */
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

/* factor a·x ≥ factor least */
static inline void kf_append(DAQPWorkspace *work, const double *a, double least, double factor,
                             int soft) {
  const int i = work->m++;
  for (int j = 0; j < work->n; j++) work->M[i * work->n + j] = factor * a[j];
  work->dlower[i] = factor * least;
  work->dupper[i] = DAQP_INF;
  work->scaling[i] = 1;
  work->sense[i] = soft ? SOFT : 0;
}

/* Whether the hard rows that DAQP holds to bind do so. */
static inline int kf_is_accurate(const DAQPWorkspace *work) {
  for (int k = 0; k < work->n_active; k++) {
    const int i = work->WS[k];
    if (work->sense[i] & SOFT) continue;
    double miss = work->dlower[i];
    for (int j = 0; j < work->n; j++) miss -= work->M[i * work->n + j] * work->u[j];
    if (fabs(miss) > 10 * KF_QP_TOLERANCE) return 0;
  }
  return 1;
}

/* Returns whether there is a solution. DAQP rounds a tiny pivot to zero, which can leave its factors
 * off for good. It then goes on from fresh factors, and failing that, from the start. */
static inline int kf_solve(DAQPWorkspace *work) {
  if (daqp_ldp(work) < 0) return 0;
  if (kf_is_accurate(work)) return 1;
  reset_daqp_workspace(work);
  if (activate_constraints(work) >= 0 && daqp_ldp(work) >= 0 && kf_is_accurate(work)) return 1;
  for (int i = 0; i < work->m; i++) work->sense[i] &= SOFT;
  reset_daqp_workspace(work);
  kf_zero(work->u, work->n);
  return daqp_ldp(work) >= 0;
}

/* By how much a row that has this value is broken. A hard one, which is from a higher level, has a
 * little room, since that level may have left it none. */
static inline double kf_shortfall(const kf_row *row, int level, double value) {
  return row->least - value - (row->level < level ? KF_HARD_ROW_MARGIN * row->scale : 0);
}

/* A level's QP is in x, a step from its closed-form solution that is scaled to cost ‖x‖².
 * Turns a row over ξ into one over x. Returns zero if the null space does not move it. */
static inline int kf_to_unit_cost(const kf_null_space *space, double *a, double scale) {
  if (sqrt(kf_dot(a, a, KF_W)) < KF_SIGMA_ZERO * scale) return 0;
  kf_forward(space->L[0], space->used, space->factored_end, a);
  kf_scale(a + space->factored_end, KF_NULL_SPACE_SCALE, KF_W - space->factored_end);
  return 1;
}

#endif
