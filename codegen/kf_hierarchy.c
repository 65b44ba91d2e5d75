/* Resolves the levels one after another, each in the freedom that those above it leave.
 *
 * A level's weighted least squares is Equation 9 of Kinodynamic Fabrics, in actuator space.
 */
#include "kf_linear.h"

/* By how much a demand of this many scales makes its row count as weaker. The root keeps the pull
 * towards a singular pose soft enough for the brake; the proportion slows a rush from afar. */
static double strain(double demand) {
  const double pace = kf_min(KF_CALM_PERIOD / kf_program.period, 1), calm = KF_CALM * pace * pace;
  return demand <= calm ? 1 : kf_max(sqrt(demand / calm), demand / KF_STRAIN);
}

/* Writes each equality over the freedom, as a·ξ = residual, in units of its own scale. */
static void project(kf_core *core, kf_row *equalities) {
  const kf_freedom *freedom = &core->freedom;
  for (kf_row *row = equalities; row; row = row->next) {
    double over_u[KF_W];
    kf_combine(over_u, row->c, core->Y[0], row->first, row->last);
    const double residual = row->demand - kf_dot(over_u, freedom->point, KF_W);
    /* Beyond this a row would seem to have no authority, so its weight grows instead. */
    const double excess = kf_max(fabs(residual) / row->scale * KF_WEAK / KF_STRAIN, 1);
    const double scale = row->scale * strain(fabs(residual) / row->scale / excess);
    kf_combine(row->a, over_u, freedom->N[0], 0, KF_NU);
    kf_scale(row->a, 1 / scale, KF_W);
    row->residual = residual / (scale * excess);
    row->cost = row->weight * scale * scale * excess;
  }
}

/* Turns the basis, by Householder reflections, until the rows touch only its first columns. */
static void gather_columns(kf_freedom *freedom, kf_row *equalities) {
  int column = freedom->used;
  for (kf_row *row = equalities; row && column < KF_NU; row = row->next) {
    double v[KF_W];
    for (int i = 0; i < KF_W; i++) v[i] = i >= column ? row->a[i] : 0;
    const double norm = sqrt(kf_dot(v, v, KF_W));
    if (norm < KF_NOTHING) continue;
    const double factor = -1 / (norm * (norm + fabs(v[column])));
    v[column] += v[column] < 0 ? -norm : norm;
    for (kf_row *other = row; other; other = other->next)
      kf_add(other->a, factor * kf_dot(other->a, v, KF_W), v, KF_W);
    for (int i = 0; i < KF_NU; i++)
      kf_add(freedom->N[i], factor * kf_dot(freedom->N[i], v, KF_W), v, KF_W);
    column++;
  }
  freedom->tasks_end = column;
}

/* Σ a aᵀ over the level's columns, weighted or not. */
static void gram(const kf_freedom *freedom, const kf_row *equalities, int weighted,
                 double G[KF_NU][KF_W]) {
  for (int j = freedom->used; j < freedom->tasks_end; j++) {
    double sum[KF_W] = {0};
    for (const kf_row *row = equalities; row; row = row->next)
      kf_add(sum, weighted ? row->a[j] * row->cost / freedom->unit : row->a[j], row->a, KF_W);
    kf_copy(G[j], sum, KF_W);
  }
}

static void rotate(double *p, double *q, double cosine, double sine) {
  const double turned = cosine * *p - sine * *q;
  *q = sine * *p + cosine * *q;
  *p = turned;
}

/* Jacobi's method on a block of G. The rows of Vt become its eigenvectors. */
static void diagonalise(double G[KF_NU][KF_W], double Vt[KF_NU][KF_W], int first, int last) {
  for (int i = first; i < last; i++) {
    kf_zero(Vt[i], KF_W);
    Vt[i][i] = 1;
  }
  for (int sweep = 0, turned = 1; sweep < 30 && turned; sweep++) {
    turned = 0;
    for (int p = first; p < last; p++)
      for (int q = p + 1; q < last; q++) {
        if (G[p][q] * G[p][q] <= 1e-24 * fabs(G[p][p] * G[q][q]) + 1e-40) continue;
        const double cot = (G[q][q] - G[p][p]) / (2 * G[p][q]);
        const double tangent = (cot < 0 ? -1 : 1) / (fabs(cot) + sqrt(cot * cot + 1));
        const double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
        for (int i = first; i < last; i++) rotate(&G[i][p], &G[i][q], cosine, sine);
        for (int i = 0; i < KF_W; i++) rotate(&G[p][i], &G[q][i], cosine, sine);
        for (int i = 0; i < KF_W; i++) rotate(&Vt[p][i], &Vt[q][i], cosine, sine);
        turned = 1;
      }
  }
}

static void turn(double *row, double Vt[KF_NU][KF_W], const int *order, int first, int last) {
  double before[KF_W];
  kf_copy(before, row, KF_W);
  for (int i = first; i < last; i++) row[i] = kf_dot(before, Vt[order[i]], KF_W);
}

/* Returns whether the level has little authority in some direction. If so, its columns become
 * the singular directions, strongest first, and `sigma` their singular values. */
static int find_weak_directions(kf_freedom *freedom, kf_row *equalities, double *sigma) {
  const int first = freedom->used, last = freedom->tasks_end;
  double G[KF_NU][KF_W], Vt[KF_NU][KF_W];
  int order[KF_NU];
  gram(freedom, equalities, 0, G);
  for (int i = first; i < last; i++) G[i][i] -= KF_WEAK * KF_WEAK;
  if (!kf_cholesky(G[0], KF_W, first, last, 0)) return 0;
  gram(freedom, equalities, 0, G);
  diagonalise(G, Vt, first, last);
  for (int i = first; i < last; i++) {
    int place = i;
    for (; place > first && G[order[place - 1]][order[place - 1]] < G[i][i]; place--)
      order[place] = order[place - 1];
    order[place] = i;
  }
  for (int i = first; i < last; i++) sigma[i] = sqrt(kf_max(G[order[i]][order[i]], 1e-30));
  for (kf_row *row = equalities; row; row = row->next) turn(row->a, Vt, order, first, last);
  for (int i = 0; i < KF_NU; i++) turn(freedom->N[i], Vt, order, first, last);
  return 1;
}

/* How much of a direction is left to lower levels: all of it once it does nothing here. They have
 * full use of any share above KF_WEAK, so most of the range is spent below that. */
static double passed_on(double sigma) {
  const double x = kf_min(sigma / KF_VANISHING, 1);
  return (1 - x) / (1 + 3 * x / KF_WEAK);
}

/* The ξ that would slow the robot down. */
static void braking(const kf_core *core, double *xi) {
  const double rate = kf_min(KF_BRAKE, KF_BRAKE_PER_TICK / kf_program.period);
  double missing[KF_ND], over_u[KF_W];
  for (int i = 0; i < KF_ND; i++)
    missing[i] = -rate * core->s[KF_AT_SPEEDS + i] - kf_dot(core->Y[i], core->freedom.point, KF_W);
  if (kf_program.inertia_unit != 0) {
    double momenta[KF_ND] = {0};
    for (int i = 0; i < KF_ND; i++)
      for (int j = 0; j < KF_ND; j++) momenta[i] += kf_metric(core, i, j) * missing[j];
    kf_copy(missing, momenta, KF_ND);
  }
  kf_combine(over_u, missing, core->Y[0], 0, KF_ND);
  kf_combine(xi, over_u, core->freedom.N[0], 0, KF_NU);
}

/* Moves the point to the level's least-squares solution. `passed` gets each column's share. */
static void solve_equalities(kf_core *core, kf_row *equalities, double *passed) {
  kf_freedom *freedom = &core->freedom;
  double sigma[KF_NU], xi[KF_W] = {0}, brake[KF_W];
  const int first = freedom->used, last = freedom->tasks_end;
  const int weak = find_weak_directions(freedom, equalities, sigma);
  gram(freedom, equalities, 1, freedom->L);
  for (const kf_row *row = equalities; row; row = row->next)
    kf_add(xi, row->residual * row->cost / freedom->unit, row->a, KF_W);
  kf_zero(xi + last, KF_W - last);
  if (weak) braking(core, brake);
  for (int i = first; weak && i < last; i++) {
    if (sigma[i] >= KF_WEAK) continue;
    const double weight = kf_max(freedom->L[i][i] / (sigma[i] * sigma[i]), 1);
    passed[i] = passed_on(sigma[i]);
    const double damping = (1 - passed[i]) * weight * (KF_WEAK * KF_WEAK - sigma[i] * sigma[i]);
    /* A direction that is passed on costs what any other free one does. */
    freedom->L[i][i] += damping + passed[i] / (KF_FREE_STRETCH * KF_FREE_STRETCH);
    xi[i] += damping * brake[i];
  }
  kf_cholesky(freedom->L[0], KF_W, first, last, 0);
  kf_forward(freedom->L[0], first, last, xi);
  kf_backward(freedom->L[0], first, last, xi);
  kf_move(freedom->point, freedom, xi);
}

/* Only the level's own share of a QP's step is settled: lower levels may use the rest better. */
static void settle(kf_freedom *freedom, const double *step, const double *passed) {
  double xi[KF_W] = {0};
  for (int i = freedom->used; i < freedom->tasks_end; i++) xi[i] = (1 - passed[i]) * step[i];
  kf_move(freedom->point, freedom, xi);
}

static void use_up(kf_freedom *freedom, const double *passed) {
  for (int i = 0; i < KF_NU; i++)
    for (int j = freedom->used; j < freedom->tasks_end; j++) freedom->N[i][j] *= passed[j];
  while (freedom->used < freedom->tasks_end && passed[freedom->used] == 0) freedom->used++;
}

/* `one_sided_unit` is the least weight among the level's own inequalities. */
static void solve_level(kf_core *core, int level, kf_row *equalities, kf_row *inequalities,
                        double one_sided_unit) {
  kf_freedom *freedom = &core->freedom;
  double passed[KF_NU] = {0}, step[KF_W] = {0}, y[KF_NYP], least = one_sided_unit, most = 0;
  int measured = 0;
  if (freedom->used < KF_NU) {
    project(core, equalities);
    for (const kf_row *row = equalities; row; row = row->next) {
      least = kf_min(least, row->cost);
      most = kf_max(most, row->cost);
    }
    freedom->unit = kf_max(kf_max(least, most / KF_WEIGHT_RANGE), KF_LEAST_SCALE);
    gather_columns(freedom, equalities);
    if (freedom->tasks_end > freedom->used) solve_equalities(core, equalities, passed);
    kf_outcome(core, freedom->point, y);
    if (kf_enforce(core, inequalities, level, y, step)) {
      kf_copy(core->y, y, KF_NYP);
      settle(freedom, step, passed);
      measured = 1;
    } else {
      kf_copy(freedom->point, core->y + KF_Y_U, KF_NU);
    }
    use_up(freedom, passed);
  }
  /* Lower levels may use whatever does not make an inequality worse. */
  for (kf_row *row = inequalities; row && freedom->used < KF_NU; row = row->next)
    row->least = kf_min(row->least, measured ? row->value : kf_row_value(row, core->y));
}

static void push(kf_row **list, kf_row *row) {
  row->least = row->demand;
  row->next = *list;
  *list = row;
}

void kf_resolve(kf_core *core, double moment) {
  const kf_task *task = kf_program.task, *end = task + kf_program.tasks;
  kf_row *inequalities = NULL;
  kf_copy(core->freedom.N[0], core->N0[0], KF_NU * KF_W);
  kf_copy(core->freedom.point, core->rest, KF_W);
  core->freedom.used = 0;
  kf_outcome(core, core->rest, core->y);
  for (int i = 0; i < KF_BOUNDS; i++) {
    const int foot = kf_plant.bound[i].foot;
    if (foot < 0 || core->s[KF_AT_CONTACTS + foot] != 0) push(&inequalities, core->rows + i);
  }
  solve_level(core, KF_CONTACT_LEVEL, NULL, inequalities, 1);
  for (int level = 1; level <= kf_program.levels; level++) {
    kf_row *equalities = NULL;
    double unit = HUGE_VAL;
    for (; task < end && task->level == level; task++) {
      const double *state = core->s + task->state;
      kf_row *rows = core->rows + task->first_row;
      if (task->role == KF_LOAD || !kf_takes_part(state, moment)) continue;
      for (kf_row *row = rows; row < rows + task->rows; row++) {
        if (!(row->weight > 0)) continue;
        push(task->role == KF_ONE_SIDED ? &inequalities : &equalities, row);
        if (task->role == KF_ONE_SIDED) unit = kf_min(unit, state[KF_WEIGHT] * row->scale * row->scale);
      }
    }
    if (equalities || unit < HUGE_VAL) solve_level(core, level, equalities, inequalities, unit);
  }
}
