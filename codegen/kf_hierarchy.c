/* Resolves the levels one after another, each in the null space of those above it.
 *
 * A level's weighted least squares is Equation 9 of Kinodynamic Fabrics, in actuator space.
 * docs/resolver.md writes the problem out in these symbols.
 */
#include "kf_linear.h"

/* By how much a demand of this many scales makes its row count as weaker. The root keeps the pull
 * towards a singular pose soft enough for the brake; the proportion slows a rush from afar. */
static double demand_scaling(double demand) {
  const double pace = kf_min(KF_SHORT_TICK / kf_program.period, 1);
  const double root_from = KF_DEMAND_ROOT * pace * pace;
  return demand <= root_from ? 1 : kf_max(sqrt(demand / root_from), demand / KF_DEMAND_LINEAR);
}

/* Writes each equality over u, as a·[u; 1] = residual, in units of its own scale. */
static void normalise(kf_core *core, kf_row *equalities) {
  for (kf_row *row = equalities; row; row = row->next) {
    kf_combine(row->a, row->c, core->Y[0], row->first, row->last);
    row->residual = row->demand - kf_dot(row->a, core->space.point, KF_W);
  }
  for (kf_row *row = equalities; row; row = row->next) {
    const double scales = fabs(row->residual) / row->scale;
    /* Beyond this a row would seem to have no authority, so its weight grows instead. */
    const double excess = kf_max(scales * (KF_SIGMA_DAMPED / KF_DEMAND_LINEAR), 1);
    const double cut = kf_min(scales, KF_DEMAND_LINEAR / KF_SIGMA_DAMPED);
    const double scale = row->scale * demand_scaling(cut);
    kf_scale(row->a, 1 / scale, KF_W);
    row->residual /= scale * excess;
    row->cost = row->weight * scale * scale * excess;
  }
}

/* Writes them over the null space instead, as a·ξ = residual. */
static void project(const kf_null_space *space, kf_row *equalities) {
  for (kf_row *row = equalities; row;) {
    kf_vector sum[KF_BLOCK][KF_VECTORS(KF_W)] = {0};
    double *a[KF_BLOCK];
    for (int k = 0; k < KF_BLOCK; k++) { /* a last block that is short repeats its first row */
      a[k] = row ? row->a : a[0];
      row = row ? row->next : NULL;
    }
    for (int i = 0; i < KF_NU; i++)
      for (int k = 0; k < KF_BLOCK; k++)
        KF_EACH (j, KF_W) sum[k][j] += a[k][i] * KF_IN(space->N[i])[j];
    for (int k = 0; k < KF_BLOCK; k++)
      KF_EACH (j, KF_W) KF_OF(a[k])[j] = sum[k][j];
  }
}

/* Turns the basis, by Householder reflections, until the rows touch only its first columns. */
static void gather_columns(kf_null_space *space, kf_row *equalities) {
  double stair[2 * KF_W];
  int column = space->used;
  for (int i = 0; i < 2 * KF_W; i++) stair[i] = i >= KF_W;
  for (kf_row *row = equalities; row && column < KF_NU; row = row->next) {
    const kf_vector *from_here = KF_IN(stair + KF_W - column),
                    *after = KF_IN(stair + KF_W - column - 1);
    KF_ALIGNED double v[KF_W], w[KF_W];
    KF_EACH (j, KF_W) KF_OF(v)[j] = from_here[j] * KF_IN(row->a)[j];
    const double norm = sqrt(kf_dot(v, v, KF_W)), leading = row->a[column];
    if (norm < KF_SIGMA_ZERO) continue;
    KF_EACH (j, KF_W) {
      KF_OF(v)[j] += (leading < 0 ? -norm : norm) * (from_here[j] - after[j]);
      KF_OF(w)[j] = -1 / (norm * (norm + fabs(leading))) * KF_IN(v)[j];
    }
    for (kf_row *other = row; other; other = other->next)
      kf_add(other->a, kf_dot(other->a, v, KF_W), w, KF_W);
    for (int i = 0; i < KF_NU; i++) kf_add(space->N[i], kf_dot(space->N[i], v, KF_W), w, KF_W);
    column++;
  }
  space->tasks_end = column;
}

/* Σ a aᵀ over the level's columns, weighted or not. */
static void gram(const kf_null_space *space, const kf_row *equalities, int weighted,
                 double G[KF_W][KF_W]) {
  kf_gram sum;
  kf_start_gram(&sum, G, space->used, space->tasks_end);
  for (const kf_row *row = equalities; row; row = row->next)
    kf_add_to_gram(&sum, weighted ? row->cost / space->unit : 1, row->a);
  kf_flush_gram(&sum);
}

/* Whether the level has enough authority in every direction of its columns. */
static int is_well_conditioned(const kf_null_space *space, const kf_row *equalities) {
  KF_ALIGNED double G[KF_W][KF_W];
  gram(space, equalities, 0, G);
  for (int i = space->used; i < space->tasks_end; i++) G[i][i] -= KF_SIGMA_DAMPED * KF_SIGMA_DAMPED;
  return !kf_cholesky(G[0], KF_W, space->used, space->tasks_end, 0);
}

/* Gives the level its columns. Returns whether it is strong in them. */
static int take_columns(kf_null_space *space, kf_row *equalities, int count) {
  space->tasks_end = KF_NU; /* as a posture does, it may take all that is left, in any basis */
  if (count >= KF_NU - space->used && is_well_conditioned(space, equalities)) return 1;
  gather_columns(space, equalities);
  return space->tasks_end == space->used || is_well_conditioned(space, equalities);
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

/* The level's columns become its singular directions, strongest first, with the values `sigma`. */
static void decompose(kf_null_space *space, kf_row *equalities, double *sigma) {
  const int first = space->used, last = space->tasks_end;
  KF_ALIGNED double G[KF_W][KF_W], Vt[KF_NU][KF_W];
  int order[KF_NU];
  gram(space, equalities, 0, G);
  diagonalise(G, Vt, first, last);
  for (int i = first; i < last; i++) {
    int place = i;
    for (; place > first && G[order[place - 1]][order[place - 1]] < G[i][i]; place--)
      order[place] = order[place - 1];
    order[place] = i;
  }
  for (int i = first; i < last; i++) sigma[i] = sqrt(kf_max(G[order[i]][order[i]], 1e-30));
  for (kf_row *row = equalities; row; row = row->next) turn(row->a, Vt, order, first, last);
  for (int i = 0; i < KF_NU; i++) turn(space->N[i], Vt, order, first, last);
}

/* How much of a direction is left to lower levels: all of it once it does nothing here. They have
 * full use of any share above KF_SIGMA_DAMPED, so most of the range is spent below that. */
static double released_share(double sigma) {
  const double x = kf_min(sigma / KF_SIGMA_RELEASED, 1);
  return (1 - x) / (1 + 3 * x / KF_SIGMA_DAMPED);
}

/* The ξ that would slow the robot down. */
static void braking(const kf_core *core, double *xi) {
  const double rate = kf_brake_rate(core);
  double missing[KF_ND], over_u[KF_W];
  for (int i = 0; i < KF_ND; i++)
    missing[i] = -rate * core->s[KF_AT_SPEEDS + i] - kf_dot(core->Y[i], core->space.point, KF_W);
  if (kf_program.inertia_unit != 0) {
    double momenta[KF_ND] = {0};
    for (int i = 0; i < KF_ND; i++)
      for (int j = 0; j < KF_ND; j++) momenta[i] += kf_metric(core, i, j) * missing[j];
    kf_copy(missing, momenta, KF_ND);
  }
  kf_combine(over_u, missing, core->Y[0], 0, KF_ND);
  kf_combine(xi, over_u, core->space.N[0], 0, KF_NU);
}

/* Moves the point to the level's least-squares solution. `released` gets each column's share. */
static void solve_equalities(kf_core *core, kf_row *equalities, int damped, double pull,
                             double *released) {
  kf_null_space *space = &core->space;
  double sigma[KF_NU], xi[KF_W] = {0}, brake[KF_W];
  const int first = space->used, last = space->tasks_end;
  if (damped) decompose(space, equalities, sigma);
  gram(space, equalities, 1, space->L);
  for (const kf_row *row = equalities; row; row = row->next)
    kf_add(xi, row->residual * row->cost / space->unit, row->a, KF_W);
  kf_zero(xi + last, KF_W - last);
  if (damped) braking(core, brake);
  for (int i = first; damped && i < last; i++) {
    if (sigma[i] >= KF_SIGMA_DAMPED) continue;
    const double weight = kf_max(space->L[i][i] / (sigma[i] * sigma[i]), 1);
    released[i] = released_share(sigma[i]);
    const double damping =
        (1 - released[i]) * weight * (KF_SIGMA_DAMPED * KF_SIGMA_DAMPED - sigma[i] * sigma[i]);
    /* A direction that is released costs what any other free one does. */
    space->L[i][i] += damping + released[i] / (KF_NULL_SPACE_SCALE * KF_NULL_SPACE_SCALE);
    xi[i] += damping * brake[i];
  }
  if (pull > 0) kf_add_damping(core, pull / space->unit, xi);
  kf_cholesky(space->L[0], KF_W, first, space->factored_end, 0);
  kf_forward(space->L[0], first, space->factored_end, xi);
  kf_backward(space->L[0], first, space->factored_end, xi);
  kf_move(space->point, space, xi);
}

/* Only the level's own share of a QP's step is settled: lower levels may use the rest better. */
static void settle(kf_null_space *space, const double *step, const double *released) {
  double xi[KF_W] = {0};
  for (int i = space->used; i < space->tasks_end; i++) xi[i] = (1 - released[i]) * step[i];
  kf_move(space->point, space, xi);
}

static void remove_columns(kf_null_space *space, const double *released) {
  double kept[KF_W];
  for (int j = 0; j < KF_W; j++)
    kept[j] = j < space->used || j >= space->tasks_end ? 1 : released[j];
  for (int i = 0; i < KF_NU; i++)
    KF_EACH (j, KF_W) KF_OF(space->N[i])[j] *= KF_IN(kept)[j];
  while (space->used < space->tasks_end && released[space->used] == 0) space->used++;
}

/* `one_sided_unit` is the least weight among the level's own inequalities, and `pull` its
 * damping: see kf_guard.c. */
static void solve_level(kf_core *core, int level, kf_row *equalities, kf_row *inequalities,
                        double one_sided_unit, double pull) {
  kf_null_space *space = &core->space;
  double released[KF_NU] = {0}, step[KF_W] = {0}, y[KF_NYP], least = one_sided_unit, most = 0;
  int count = 0;
  normalise(core, equalities);
  project(space, equalities);
  for (const kf_row *row = equalities; row; row = row->next, count++) {
    least = kf_min(least, row->cost);
    most = kf_max(most, row->cost);
  }
  space->unit = kf_max(kf_max(least, most / KF_WEIGHT_RANGE), kf_max(pull, KF_LEAST_SCALE));
  const int damped = !take_columns(space, equalities, count);
  space->factored_end = space->tasks_end;
  if (space->tasks_end > space->used || pull > 0)
    solve_equalities(core, equalities, damped, pull, released);
  if (level == KF_CONTACT_LEVEL)
    kf_copy(y, core->y, KF_NYP);
  else
    kf_response(core, space->point, y);
  kf_enforce(core, inequalities, level, y, step);
  kf_copy(core->y, y, KF_NYP);
  if (kf_dot(step, step, KF_W) > 0) settle(space, step, released);
  if (space->tasks_end > space->used) remove_columns(space, released);
}

static void push(kf_row **list, kf_row *row) {
  row->least = row->demand;
  row->next = *list;
  *list = row;
}

/* Whether y meets a level's inequalities, which begin the list. */
static int are_met(const kf_row *row, int level, const double *y) {
  for (; row && row->level == level; row = row->next)
    if (kf_row_value(row, y) < row->demand) return 0;
  return 1;
}

/* Leaves in core->y the solution at one moment of the fades that are under way. */
static void solve_at(kf_core *core, double moment) {
  const kf_task *task = kf_program.task, *end = task + kf_program.tasks;
  const double caution = core->s[kf_program.own + KF_CAUTION];
  kf_row *inequalities = NULL;
  kf_copy(core->space.N[0], core->N0[0], KF_NU * KF_W);
  kf_copy(core->space.point, core->cheapest, KF_W);
  core->space.used = 0;
  kf_response(core, core->cheapest, core->y);
  for (int i = 0; i < KF_BOUNDS; i++) {
    const int contact = kf_plant.bound[i].contact;
    if (contact < 0 || core->s[KF_AT_CONTACTS + contact] != 0) push(&inequalities, core->rows + i);
  }
  solve_level(core, KF_CONTACT_LEVEL, NULL, inequalities, 1, 0);
  for (int level = 1; level <= kf_program.levels && core->space.used < KF_NU; level++) {
    kf_row *equalities = NULL;
    const kf_task *first = task;
    double unit = HUGE_VAL, pull = 0;
    for (; task < end && task->level == level; task++) {
      const double *state = core->s + task->state;
      kf_row *rows = core->rows + task->first_row;
      if (task->role == KF_LOAD || !kf_takes_part(state, moment)) continue;
      pull += state[KF_PULL];
      for (kf_row *row = rows, *last = rows + kf_row_count(core, task); row < last; row++) {
        if (!(row->weight > 0)) continue;
        push(task->role == KF_ONE_SIDED ? &inequalities : &equalities, row);
        if (task->role == KF_ONE_SIDED)
          unit = kf_min(unit, state[KF_WEIGHT] * row->scale * row->scale);
      }
    }
    if (!equalities && unit == HUGE_VAL) continue;
    if (level == 1 && kf_program.guards && are_met(inequalities, level, core->y)) continue;
    solve_level(core, level, equalities, inequalities, unit, pull * caution);
    if (core->guard_row || core->saturates) kf_note_holds(core, first, task);
  }
}

/* While tasks fade, y is a mean of the solutions before and after each switch. Each of those
 * keeps the priorities and the bounds, so their mean does too. */
void kf_solve_levels(kf_core *core, double *y) {
  kf_lap(core, KF_LAP_DYNAMICS);
  kf_zero(y, KF_NYP);
  for (double moment = 1, earlier; moment > 0; moment = earlier) {
    earlier = 0;
    for (int i = 0; i < kf_program.tasks; i++) {
      const double fade = core->s[kf_program.task[i].state + KF_FADE];
      if (fade < moment) earlier = kf_max(earlier, fade);
    }
    solve_at(core, moment);
    kf_add(y, kf_smoothstep(moment) - kf_smoothstep(earlier), core->y, KF_NYP);
  }
  kf_lap(core, KF_LAP_LEVELS);
}

void kf_resolve_hierarchy(kf_core *core, double *y) {
  kf_eliminate(core);
  kf_solve_levels(core, y);
}
