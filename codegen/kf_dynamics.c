/* Makes accelerations and contact forces affine in u:
 *
 *   M v̇ + h = B u + Jᵀλ,  J v̇ + J̇v = 0   ⇒   y = Y [u; 1]
 */
#include "kf_linear.h"

#define WIDE (KF_W + KF_NCP) /* [B, -h] beside Jᵀ */
#define LOOP_ROWS (KF_NC - KF_HELD)

/* X ← M⁻¹ X, by the factorisation M = Lᵀ D L that keeps the tree's sparsity (Featherstone, 2005). */
static void divide_by_inertia(const double *M, double X[KF_ND][WIDE]) {
  const int *parent = kf_plant.parent;
  double L[KF_ND][KF_ND];
  for (int i = 0; i < KF_ND; i++)
    for (int j = i; j >= 0; j = parent[j]) L[i][j] = M[i * KF_ND + j];
  for (int k = KF_ND - 1; k >= 0; k--) {
    const double inverse = 1 / L[k][k];
    for (int i = parent[k]; i >= 0; i = parent[i]) {
      const double factor = L[k][i] * inverse;
      for (int j = i; j >= 0; j = parent[j]) L[i][j] -= factor * L[k][j];
      L[k][i] = factor;
      kf_add(X[i], -factor, X[k], WIDE);
    }
    kf_scale(X[k], inverse, WIDE);
  }
  for (int k = 0; k < KF_ND; k++) {
    double row[WIDE];
    kf_copy(row, X[k], WIDE);
    for (int i = parent[k]; i >= 0; i = parent[i]) kf_add(row, -L[k][i], X[i], WIDE);
    kf_copy(X[k], row, WIDE);
  }
}

static int is_engaged(const double *s, int row) {
  return row < LOOP_ROWS || s[KF_AT_CONTACTS + kf_plant.held[row - LOOP_ROWS] / 6] != 0;
}

/* λ = -(J M⁻¹ Jᵀ)⁻¹ (J M⁻¹ [B, -h] + [0, J̇v]). A redundant or lifted row gets no force. */
static void constraint_forces(const double *s, double X[KF_ND][WIDE], double lambda[][KF_W]) {
  double G[KF_NCP][KF_NCP];
  for (int i = 0; i < KF_NC; i++) {
    const double *J = s + KF_AT_CONSTRAINTS + i * KF_ND;
    double row[WIDE] = {0};
    for (int j = 0; j < KF_ND && is_engaged(s, i); j++)
      if (J[j] != 0) kf_add(row, J[j], X[j], WIDE);
    kf_copy(lambda[i], row, KF_W);
    lambda[i][KF_NU] += s[KF_AT_CONSTRAINT_BIAS + i];
    kf_copy(G[i], row + KF_W, KF_NCP);
  }
  kf_cholesky(G[0], KF_NCP, 0, KF_NC, KF_REDUNDANT);
  for (int i = 0; i < KF_NC; i++) {
    double row[KF_W];
    kf_copy(row, lambda[i], KF_W);
    for (int j = 0; j < i; j++) kf_add(row, G[i][j], lambda[j], KF_W);
    kf_scale(row, -G[i][i], KF_W);
    kf_copy(lambda[i], row, KF_W);
  }
  for (int i = KF_NC - 1; i >= 0; i--) {
    double row[KF_W];
    kf_copy(row, lambda[i], KF_W);
    for (int j = i + 1; j < KF_NC; j++) kf_add(row, -G[j][i], lambda[j], KF_W);
    kf_scale(row, G[i][i], KF_W);
    kf_copy(lambda[i], row, KF_W);
  }
}

/* Finds the cheapest u, and a basis in which each direction away from it costs the same. */
static void whiten(kf_core *core) {
  double weighted[KF_Y_U][KF_W], H[KF_NU][KF_W], standing = 0;
  const double *contacts = core->s + KF_AT_CONTACTS;
  for (int foot = 0; foot < KF_FEET; foot++) standing += contacts[foot];
  for (int i = 0; i < KF_Y_U; i++) {
    const int axis = i - KF_Y_WRENCH;
    kf_copy(weighted[i], core->Y[i], KF_W);
    if (axis >= 0 && axis % 6 == 2 && standing > 0)
      weighted[i][KF_NU] -= kf_plant.weight * contacts[axis / 6] / standing;
    kf_scale(weighted[i], kf_plant.cost[i], KF_W);
  }
  double (*dual)[KF_W] = weighted, momenta[KF_Y_U][KF_W];
  if (kf_program.inertia_unit != 0) {
    dual = momenta;
    memcpy(momenta, weighted, sizeof weighted);
    for (int i = 0; i < KF_ND; i++) {
      kf_zero(dual[i], KF_W);
      for (int j = 0; j < KF_ND; j++) kf_add(dual[i], kf_metric(core, i, j), weighted[j], KF_W);
    }
  }
  for (int j = 0; j < KF_NU; j++) {
    double row[KF_W] = {0};
    for (int i = 0; i < KF_Y_U; i++) kf_add(row, dual[i][j], weighted[i], KF_W);
    kf_copy(H[j], row, KF_W);
    H[j][j] += kf_plant.cost[KF_Y_U + j] * kf_plant.cost[KF_Y_U + j];
  }
  kf_cholesky(H[0], KF_W, 0, KF_NU, 0);
  kf_zero(core->rest, KF_W);
  for (int i = KF_NU - 1; i >= 0; i--) { /* N0 = L⁻ᵀ */
    double row[KF_W] = {0};
    row[i] = 1;
    for (int j = i + 1; j < KF_NU; j++) kf_add(row, -H[j][i], core->N0[j], KF_W);
    kf_scale(row, H[i][i], KF_W);
    kf_copy(core->N0[i], row, KF_W);
    core->rest[i] = -H[i][KF_NU];
  }
  kf_forward(H[0], 0, KF_NU, core->rest);
  kf_backward(H[0], 0, KF_NU, core->rest);
  core->rest[KF_NU] = 1;
}

void kf_eliminate(kf_core *core) {
  const double *s = core->s;
  double X[KF_ND][WIDE] = {{0}}, lambda[KF_NCP][KF_W];
  for (int i = 0; i < KF_ND; i++) {
    kf_copy(X[i], kf_plant.B + i * KF_NU, KF_NU);
    X[i][KF_NU] = -s[KF_AT_BIAS + i];
    for (int j = 0; j < KF_NC; j++) X[i][KF_W + j] = s[KF_AT_CONSTRAINTS + j * KF_ND + i];
  }
  divide_by_inertia(s + KF_AT_INERTIA, X);
  constraint_forces(s, X, lambda);
  for (int i = 0; i < KF_ND; i++) {
    double row[KF_W];
    kf_copy(row, X[i], KF_W);
    for (int j = 0; j < KF_NC; j++) kf_add(row, X[i][KF_W + j], lambda[j], KF_W);
    kf_copy(core->Y[i], row, KF_W);
  }
  for (int i = 0; i < KF_HELD; i++)
    kf_copy(core->Y[KF_Y_WRENCH + kf_plant.held[i]], lambda[LOOP_ROWS + i], KF_W);
  for (int i = 0; i < KF_NU; i++) core->Y[KF_Y_U + i][i] = 1;
  whiten(core);
}
