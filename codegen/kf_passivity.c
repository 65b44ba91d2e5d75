/* Passivity-based control (Sovukluk et al., Equations 7 to 12). With ṽ = v_d - v, Equation 10 is
 *
 *   v̇ = v̇_d + M⁻¹ (Jᵀ f + C ṽ),   J v̇_d = ẍ_d - J̇ (v + ṽ)
 *
 * where M⁻¹ respects loops and contacts. So each compliant row asks for its share of that v̇, and
 * the levels find the torques and contact forces that give it within their bounds.
 */
#include "kf_linear.h"

#define EACH_COMPLIANT_TASK(task)                                                                \
  for (const kf_task *task = kf_program.task; task < kf_program.task + kf_program.tasks; task++) \
    if (task->feedback && kf_is_live(core->s + task->state))

/* The least ṽ that would bring every row's rate to zero: Equation 8. */
static void velocity_error(kf_core *core, double *error) {
  double H[KF_NU][KF_W] = {{0}}, xi[KF_W] = {0}, u[KF_W] = {0};
  EACH_COMPLIANT_TASK(task) {
    const double *feedback = core->s + task->feedback->places[0];
    for (int i = 0; i < task->rows; i++) {
      const kf_row *row = core->rows + task->first_row + i;
      double over_u[KF_W], a[KF_W];
      kf_combine(over_u, row->c, core->Y[0], row->first, row->last);
      kf_combine(a, over_u, core->N0[0], 0, KF_NU);
      kf_scale(a, 1 / row->scale, KF_W);
      for (int j = 0; j < KF_NU; j++) kf_add(H[j], a[j], a, KF_W);
      kf_add(xi, -feedback[2 * i + 1] / row->scale, a, KF_W);
    }
  }
  for (int j = 0; j < KF_NU; j++) H[j][j] += KF_SIGMA_RELEASED * KF_SIGMA_RELEASED;
  kf_cholesky(H[0], KF_W, 0, KF_NU, 0);
  kf_forward(H[0], 0, KF_NU, xi);
  kf_backward(H[0], 0, KF_NU, xi);
  for (int i = 0; i < KF_NU; i++) u[i] = kf_dot(core->N0[i], xi, KF_W);
  for (int i = 0; i < KF_ND; i++) error[i] = kf_dot(core->Y[i], u, KF_W);
}

/* h and J̇v are quadratic in v, so C ṽ and J̇ ṽ are a quarter of their change from v - ṽ to v + ṽ.
 * Adds the first to `force`, and leaves minus the second in each row's `residual`. */
static void add_velocity_terms(kf_core *core, const double *error, double *force) {
  double *s = core->s, measured[KF_NV];
  kf_copy(measured, s + KF_AT_QVEL, KF_NV);
  for (int pass = 0; pass < 3; pass++) {
    const double sign = pass == 2 ? 0 : 1 - 2 * pass; /* the last pass puts everything back */
    for (int i = 0; i < KF_ND; i++)
      s[KF_AT_QVEL + kf_plant.dof[i]] = measured[kf_plant.dof[i]] + sign * error[i];
    kf_robot(s);
    kf_add(force, sign / 4, s + KF_AT_BIAS, KF_ND);
    EACH_COMPLIANT_TASK(task) {
      kf_row *rows = core->rows + task->first_row;
      kf_write_rows(core, task);
      for (kf_row *row = rows; row < rows + task->rows; row++)
        row->residual = (pass ? row->residual : 0) + sign / 4 * row->demand;
    }
  }
}

static void comply(kf_core *core) {
  double *s = core->s, force[KF_ND] = {0}, error[KF_ND], h[KF_ND], change[KF_NYP] = {0};
  int any = 0;
  EACH_COMPLIANT_TASK(task) {
    const double *feedback = s + task->feedback->places[0];
    kf_store(core, task->feedback);
    for (int i = 0; i < task->rows; i++)
      kf_add(force, kf_presence(s + task->state) * feedback[2 * i],
             core->rows[task->first_row + i].c, KF_ND);
    any = 1;
  }
  if (!any) return;
  kf_copy(h, s + KF_AT_BIAS, KF_ND);
  velocity_error(core, error);
  add_velocity_terms(core, error, force);

  /* What `force` would do to the unactuated robot. */
  for (int i = 0; i < KF_ND; i++) s[KF_AT_BIAS + i] = h[i] - force[i];
  kf_eliminate(core);
  for (int i = 0; i < KF_ND; i++) change[i] = core->Y[i][KF_NU];
  kf_copy(s + KF_AT_BIAS, h, KF_ND);
  kf_eliminate(core);
  for (int i = 0; i < KF_ND; i++) change[i] -= core->Y[i][KF_NU];
  EACH_COMPLIANT_TASK(task) {
    kf_row *rows = core->rows + task->first_row;
    for (kf_row *row = rows; row < rows + task->rows; row++)
      row->demand += row->residual + kf_row_value(row, change);
  }
}

void kf_resolve_passivity(kf_core *core, double *y) {
  kf_eliminate(core);
  comply(core);
  kf_solve_levels(core, y);
}
