/* A level's QP, where it has too many broken rows to give them all to DAQP.
 *
 * The soft rows make the cost piecewise quadratic, which Newton's method minimises in a finite
 * number of steps. Within each, DAQP holds only the hard rows that bind and the most broken ones.
 * Here a row is a·x ≥ residual, and the time is linear in their number.
 */
#include "kf_qp.h"

#define MOST_NEWTON_STEPS 40
#define MOST_CUTS 40
#define MOST_TRIALS 30 /* of a line search */
#define BATCH 12       /* hard rows that join at a time */

typedef struct {
  kf_row *soft, *hard;
  kf_row *active_set[KF_NU + 1 + BATCH]; /* the hard rows that DAQP has */
  int active, first;                     /* x is zero before `first` */
  double L[KF_W][KF_W];                  /* the cost of this piece is ‖Lᵀ(x - centre)‖² */
  double centre[KF_W];
} newton_qp;

static double miss(const kf_row *row, const double *x) {
  return row->residual - kf_dot(row->a, x, KF_W);
}

/* Writes the rows over x, soft ones times the root of their weight and hard ones of unit length. */
static void gather(newton_qp *qp, const kf_core *core, kf_row *inequalities, int level,
                   const double *closed_form) {
  const kf_null_space *space = &core->space;
  double over_null_space[KF_NY][KF_W], at_unit_cost[KF_NY][KF_W];
  for (int i = 0; i < KF_NY; i++) {
    kf_combine(over_null_space[i], core->Y[i], space->N[0], 0, KF_NU);
    kf_copy(at_unit_cost[i], over_null_space[i], KF_W);
    kf_to_unit_cost(space, at_unit_cost[i], 0);
  }
  for (kf_row *row = inequalities; row; row = row->next) {
    kf_combine(row->a, row->c, over_null_space[0], row->first, row->last);
    if (sqrt(kf_dot(row->a, row->a, KF_W)) < KF_SIGMA_ZERO * row->scale) continue;
    kf_combine(row->a, row->c, at_unit_cost[0], row->first, row->last);
    const int soft = row->level == level;
    const double factor = sqrt(soft ? row->weight / space->unit : 1 / kf_dot(row->a, row->a, KF_W));
    kf_row **list = soft ? &qp->soft : &qp->hard;
    kf_scale(row->a, factor, KF_W);
    row->residual = factor * kf_shortfall(row, level, kf_row_value(row, closed_form));
    row->in_qp = 0;
    row->next_in_newton = *list;
    *list = row;
  }
}

/* Marks the soft rows that x breaks. Returns whether they are others than before. */
static int enter_piece(newton_qp *qp, const double *x) {
  int changed = 0;
  for (kf_row *row = qp->soft; row; row = row->next_in_newton) {
    const int broken = miss(row, x) > 0;
    changed |= broken != row->in_qp;
    row->in_qp = broken;
  }
  return changed;
}

static void factor_piece(newton_qp *qp) {
  kf_gram sum;
  kf_start_gram(&sum, qp->L, qp->first, KF_NU);
  kf_zero(qp->centre, KF_W);
  for (const kf_row *row = qp->soft; row; row = row->next_in_newton) {
    if (!row->in_qp) continue;
    kf_add_to_gram(&sum, 1, row->a);
    kf_add(qp->centre, row->residual, row->a, KF_W);
  }
  kf_flush_gram(&sum);
  for (int i = qp->first; i < KF_NU; i++) qp->L[i][i] += 1;
  kf_cholesky(qp->L[0], KF_W, qp->first, KF_NU, 0);
  kf_forward(qp->L[0], qp->first, KF_NU, qp->centre);
  kf_backward(qp->L[0], qp->first, KF_NU, qp->centre);
}

/* Holds the hard rows that x breaks most, too. Returns how many. */
static int add_most_violated(newton_qp *qp, const double *x) {
  kf_row **chosen = qp->active_set + qp->active;
  double misses[BATCH];
  int count = 0;
  for (kf_row *row = qp->hard; row; row = row->next_in_newton) {
    const double missing = row->in_qp ? 0 : miss(row, x);
    if (!(missing > (count == BATCH ? misses[BATCH - 1] : KF_QP_TOLERANCE))) continue;
    int place = count < BATCH ? count++ : BATCH - 1;
    for (; place > 0 && misses[place - 1] < missing; place--) {
      misses[place] = misses[place - 1];
      chosen[place] = chosen[place - 1];
    }
    misses[place] = missing;
    chosen[place] = row;
  }
  for (int i = 0; i < count; i++) chosen[i]->in_qp = 1;
  qp->active += count;
  return count;
}

/* Finds the piece's minimum within the held rows. Returns zero if there is none. */
static int minimise_active(newton_qp *qp, kf_qp_memory *memory, DAQPSettings *settings,
                           DAQPWorkspace *work, double *x) {
  *work = kf_empty_problem(memory, settings, KF_NU - qp->first);
  for (int i = 0; i < qp->active; i++) {
    double a[KF_W];
    kf_copy(a, qp->active_set[i]->a, KF_W);
    kf_forward(qp->L[0], qp->first, KF_NU, a);
    kf_append(work, a + qp->first, miss(qp->active_set[i], qp->centre),
              1 / sqrt(kf_dot(a, a, KF_W)), 0);
  }
  kf_zero(x, KF_W);
  if (qp->active) {
    kf_zero(work->u, work->n);
    if (!kf_solve(work)) return 0;
    kf_copy(x + qp->first, work->u, work->n);
    kf_backward(qp->L[0], qp->first, KF_NU, x);
  }
  kf_add(x, 1, qp->centre, KF_W);
  return 1;
}

/* Finds the piece's minimum within all hard rows. Returns zero if there is none. */
static int minimise_piece(newton_qp *qp, kf_qp_memory *memory, double *x) {
  for (int cut = 0; cut < MOST_CUTS; cut++) {
    DAQPSettings settings;
    DAQPWorkspace work;
    if (!minimise_active(qp, memory, &settings, &work, x)) return 0;
    const int before = qp->active;
    qp->active = 0;
    for (int i = 0; i < before; i++) { /* those that do not bind make room */
      qp->active_set[i]->in_qp = work.sense[i] & ACTIVE;
      if (qp->active_set[i]->in_qp) qp->active_set[qp->active++] = qp->active_set[i];
    }
    if (!add_most_violated(qp, x)) return 1;
  }
  return 0;
}

/* The share of a step that costs least. The cost's slope along it rises, and is piecewise linear.
 */
static double best_share(const newton_qp *qp, const double *x, const double *step) {
  double low = 0, high = 1, share = 1;
  for (kf_row *row = qp->soft; row; row = row->next_in_newton) {
    row->value = miss(row, x);
    row->cost = kf_dot(row->a, step, KF_W);
  }
  for (int trial = 0; trial < MOST_TRIALS; trial++) {
    double at_zero = kf_dot(x, step, KF_W), curvature = kf_dot(step, step, KF_W);
    for (const kf_row *row = qp->soft; row; row = row->next_in_newton) {
      const double along = row->value > share * row->cost ? row->cost : 0;
      at_zero -= along * row->value;
      curvature += along * along;
    }
    const double root = kf_clamp(-at_zero / (curvature + KF_LEAST_SCALE), 0, 1);
    if (fabs(root - share) < 1e-3 * share || root == share) return root;
    if (root < share)
      high = share;
    else
      low = share;
    share = low < root && root < high ? root : (low + high) / 2;
  }
  return low;
}

/* Returns zero if no x meets the hard rows. Overwrites each row's `value` and `in_qp`. */
int kf_solve_by_newton(kf_core *core, kf_row *inequalities, int level, const double *closed_form,
                       double *x) {
  newton_qp qp = {.first = core->space.used};
  gather(&qp, core, inequalities, level, closed_form);
  kf_zero(x, KF_W);
  enter_piece(&qp, x);
  for (int count = 0; count < MOST_NEWTON_STEPS; count++) {
    double step[KF_W];
    factor_piece(&qp);
    /* After the first step, x meets the hard rows. */
    if (!minimise_piece(&qp, &core->qp, step)) return count > 0;
    kf_add(step, -1, x, KF_W);
    const double share = count ? best_share(&qp, x, step) : 1;
    kf_add(x, share, step, KF_W);
    if (!enter_piece(&qp, x)) break;
  }
  return 1;
}
