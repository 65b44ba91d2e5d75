/* Linear algebra on rows of fixed width, written so that compilers vectorise it. */
#ifndef KF_LINEAR_H
#define KF_LINEAR_H

#include <math.h>
#include <string.h>

#include "kf_core.h"

static inline double kf_min(double a, double b) { return a < b ? a : b; }
static inline double kf_max(double a, double b) { return a > b ? a : b; }
static inline double kf_clamp(double a, double low, double high) {
  return kf_min(kf_max(a, low), high);
}
static inline double kf_smoothstep(double a) { return a * a * (3 - 2 * a); }

static inline void kf_zero(double *row, int size) { memset(row, 0, (size_t)size * sizeof *row); }
static inline void kf_copy(double *to, const double *from, int size) {
  memcpy(to, from, (size_t)size * sizeof *to);
}

static inline void kf_add(double *restrict sum, double factor, const double *restrict row, int size) {
  for (int i = 0; i < size; i++) sum[i] += factor * row[i];
}

static inline void kf_scale(double *row, double factor, int size) {
  for (int i = 0; i < size; i++) row[i] *= factor;
}

/* `size` is a multiple of four. */
static inline double kf_dot(const double *a, const double *b, int size) {
  double lanes[4] = {0};
  for (int i = 0; i < size; i += 4)
    for (int j = 0; j < 4; j++) lanes[j] += a[i + j] * b[i + j];
  return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

static inline double kf_row_value(const kf_row *row, const double *y) {
  if (row->last == row->first + 1) return row->c[row->first] * y[row->first];
  const int first = row->first / 4 * 4;
  return kf_dot(row->c + first, y + first, KF_PADDED(row->last) - first);
}

/* out = Σ factors[i] rows[i], for i from first to last. */
static inline void kf_combine(double *out, const double *factors, const double *rows, int first,
                              int last) {
  double sum[KF_W] = {0};
  for (int i = first; i < last; i++)
    if (factors[i] != 0) kf_add(sum, factors[i], rows + i * KF_W, KF_W);
  kf_copy(out, sum, KF_W);
}

/* Factors the block from first to last of a symmetric matrix in place, as L Lᵀ, keeping the
 * reciprocals of L's diagonal. A pivot that falls to `tolerance` of its entry is dropped: its
 * reciprocal is zero. Returns how many were dropped. */
static inline int kf_cholesky(double *matrix, int stride, int first, int last, double tolerance) {
  int dropped = 0;
  for (int i = first; i < last; i++) {
    double *row = matrix + i * stride;
    for (int j = first; j <= i; j++) {
      const double *above = matrix + j * stride;
      double entry = row[j];
      for (int k = first; k < j; k++) entry -= row[k] * above[k];
      if (j < i) {
        row[j] = entry * above[j];
      } else if (entry > tolerance * row[i] && entry > 0) {
        row[i] = 1 / sqrt(entry);
      } else {
        row[i] = 0;
        dropped++;
      }
    }
  }
  return dropped;
}

/* x ← L⁻¹ x */
static inline void kf_forward(const double *L, int first, int last, double *x) {
  for (int i = first; i < last; i++) {
    double entry = x[i];
    for (int j = first; j < i; j++) entry -= L[i * KF_W + j] * x[j];
    x[i] = entry * L[i * KF_W + i];
  }
}

/* x ← L⁻ᵀ x */
static inline void kf_backward(const double *L, int first, int last, double *x) {
  for (int i = last - 1; i >= first; i--) {
    x[i] *= L[i * KF_W + i];
    for (int j = first; j < i; j++) x[j] -= L[i * KF_W + j] * x[i];
  }
}

/* An entry of the kinetic energy's metric, in the program's unit. */
static inline double kf_metric(const kf_core *core, int i, int j) {
  const int place = i > j ? i * KF_ND + j : j * KF_ND + i;
  return core->s[KF_AT_INERTIA + place] / kf_program.inertia_unit;
}

/* point += N ξ */
static inline void kf_move(double *point, const kf_freedom *freedom, const double *xi) {
  for (int i = 0; i < KF_NU; i++) point[i] += kf_dot(freedom->N[i], xi, KF_W);
}

/* y = Y [u; 1] */
static inline void kf_outcome(const kf_core *core, const double *point, double *y) {
  for (int i = 0; i < KF_Y_U; i++) y[i] = kf_dot(core->Y[i], point, KF_W);
  kf_copy(y + KF_Y_U, point, KF_NU);
  kf_zero(y + KF_NY, KF_NYP - KF_NY);
}

#endif
