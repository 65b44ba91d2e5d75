/* Linear algebra on rows of fixed width.
 *
 * Vectors are spelt out, since compilers that are left to find them keep few rows in registers.
 */
#ifndef KF_LINEAR_H
#define KF_LINEAR_H

#include <math.h>
#include <string.h>

#include "kf_core.h"

#if KF_LANES > 1
typedef double kf_vector __attribute__((vector_size(8 * KF_LANES), aligned(8), may_alias));
#define KF_ALIGNED __attribute__((aligned(8 * KF_LANES)))
#define KF_INLINE static inline __attribute__((always_inline))
#else
typedef double kf_vector;
#define KF_ALIGNED
#define KF_INLINE static inline
#endif
#define KF_VECTORS(size) ((size) / KF_LANES)
#define KF_EACH(i, size) for (int i = 0; i < KF_VECTORS(size); i++)
#define KF_OF(row) ((kf_vector *)(row))
#define KF_IN(row) ((const kf_vector *)(row))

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

KF_INLINE void kf_add(double *restrict sum, double factor, const double *restrict row, int size) {
  KF_EACH(i, size) KF_OF(sum)[i] += factor * KF_IN(row)[i];
  for (int i = KF_VECTORS(size) * KF_LANES; i < size; i++) sum[i] += factor * row[i];
}

KF_INLINE void kf_scale(double *row, double factor, int size) {
  KF_EACH(i, size) KF_OF(row)[i] *= factor;
  for (int i = KF_VECTORS(size) * KF_LANES; i < size; i++) row[i] *= factor;
}

/* `size` is padded. */
KF_INLINE double kf_dot(const double *a, const double *b, int size) {
  kf_vector sum = {0};
  KF_EACH(i, size) sum += KF_IN(a)[i] * KF_IN(b)[i];
#if KF_LANES == 8
  typedef double half __attribute__((vector_size(32)));
  const half both = (half){sum[0], sum[1], sum[2], sum[3]} + (half){sum[4], sum[5], sum[6], sum[7]};
  return (both[0] + both[2]) + (both[1] + both[3]);
#elif KF_LANES == 4
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
#elif KF_LANES == 2
  return sum[0] + sum[1];
#else
  return sum;
#endif
}

KF_INLINE double kf_row_value(const kf_row *row, const double *y) {
  if (row->last == row->first + 1) return row->c[row->first] * y[row->first];
  const int first = row->first & -KF_LANES;
  return kf_dot(row->c + first, y + first, row->last + KF_LANES - 1 - first);
}

/* out = Σ factors[i] rows[i], for i from first to last. Many factors may be zero. */
KF_INLINE void kf_combine(double *out, const double *factors, const double *rows, int first,
                          int last) {
  kf_vector sum[KF_VECTORS(KF_W)] = {0};
  for (int i = first; i < last; i++)
    if (factors[i] != 0)
      KF_EACH(j, KF_W) sum[j] += factors[i] * KF_IN(rows + i * KF_W)[j];
  KF_EACH(j, KF_W) KF_OF(out)[j] = sum[j];
}

/* Rows whose sums fill about half of the registers, so that no sum waits for its last term. */
#define KF_BLOCK (KF_VECTORS(KF_W) <= 3 ? 4 : KF_VECTORS(KF_W) <= 6 ? 2 : 1)

/* G += Aᵀ B, in at least the rows from first to last. G has KF_W rows, and A and B have `count`. */
KF_INLINE void kf_add_products(double *G, const double *A, const double *B, int count, int first,
                               int last) {
  for (int i = first / KF_BLOCK * KF_BLOCK; i < last; i += KF_BLOCK) {
    kf_vector sum[KF_BLOCK][KF_VECTORS(KF_W)];
    for (int k = 0; k < KF_BLOCK; k++)
      KF_EACH(j, KF_W) sum[k][j] = KF_IN(G + (i + k) * KF_W)[j];
    for (int row = 0; row < count; row++)
      for (int k = 0; k < KF_BLOCK; k++)
        KF_EACH(j, KF_W) sum[k][j] += A[row * KF_W + i + k] * KF_IN(B + row * KF_W)[j];
    for (int k = 0; k < KF_BLOCK; k++)
      KF_EACH(j, KF_W) KF_OF(G + (i + k) * KF_W)[j] = sum[k][j];
  }
}

/* G = Σ weight a aᵀ, in the rows from first to last, summed a batch at a time. */
#define KF_BATCH 24
typedef struct {
  KF_ALIGNED double weighted[KF_BATCH][KF_W], plain[KF_BATCH][KF_W];
  double *G;
  int count, first, last;
} kf_gram;

static inline void kf_start_gram(kf_gram *sum, double G[KF_W][KF_W], int first, int last) {
  for (int i = first / KF_BLOCK * KF_BLOCK; i < KF_MULTIPLE(last, KF_BLOCK); i++)
    kf_zero(G[i], KF_W);
  sum->G = G[0];
  sum->count = 0;
  sum->first = first;
  sum->last = last;
}

static inline void kf_flush_gram(kf_gram *sum) {
  kf_add_products(sum->G, sum->weighted[0], sum->plain[0], sum->count, sum->first, sum->last);
  sum->count = 0;
}

static inline void kf_add_to_gram(kf_gram *sum, double weight, const double *a) {
  const int i = sum->count++;
  KF_EACH(j, KF_W) KF_OF(sum->weighted[i])[j] = weight * (KF_OF(sum->plain[i])[j] = KF_IN(a)[j]);
  if (sum->count == KF_BATCH) kf_flush_gram(sum);
}

/* Factors the block from first to last of a symmetric matrix in place, as L Lᵀ. It leaves Lᵀ above
 * the diagonal, the reciprocals of L's diagonal on it, and L⁻¹ times the columns beyond the block.
 * A pivot that falls to `tolerance` of its entry is dropped: its reciprocal is zero.
 * `stride` is padded. Returns how many were dropped. */
KF_INLINE int kf_cholesky(double *matrix, int stride, int first, int last, double tolerance) {
  double inverse[KF_W + KF_NCP];
  int dropped = 0;
  for (int i = first; i < last; i++) {
    kf_vector row[KF_VECTORS(KF_W + KF_NCP)];
    double *entries = matrix + i * stride, pivot = entries[i];
    const double least = kf_max(tolerance * pivot, 0);
    KF_EACH(j, stride) row[j] = KF_IN(entries)[j];
    for (int k = first > 0 ? first : 0; k < i; k++) {
      const double *above = matrix + k * stride, factor = above[i] * inverse[k];
      pivot -= factor * above[i];
      KF_EACH(j, stride) row[j] -= factor * KF_IN(above)[j];
    }
    KF_EACH(j, stride) KF_OF(entries)[j] = row[j];
    inverse[i] = pivot > least ? 1 / pivot : 0;
    dropped += !(pivot > least);
  }
  for (int i = first; i < last; i++) { /* roots wait until no pivot waits for them */
    const double root = sqrt(inverse[i]);
    kf_scale(matrix + i * stride, root, stride);
    matrix[i * stride + i] = root;
  }
  return dropped;
}

/* x ← L⁻¹ x */
static inline void kf_forward(const double *L, int first, int last, double *x) {
  for (int i = first; i < last; i++) {
    double entry = x[i];
    for (int j = first; j < i; j++) entry -= L[j * KF_W + i] * x[j];
    x[i] = entry * L[i * KF_W + i];
  }
}

/* x ← L⁻ᵀ x */
static inline void kf_backward(const double *L, int first, int last, double *x) {
  for (int i = last - 1; i >= first; i--) {
    double entry = x[i];
    for (int j = last - 1; j > i; j--) entry -= L[i * KF_W + j] * x[j];
    x[i] = entry * L[i * KF_W + i];
  }
}

/* An entry of the kinetic energy's metric, in the program's unit. */
static inline double kf_metric(const kf_core *core, int i, int j) {
  const int place = i > j ? i * KF_ND + j : j * KF_ND + i;
  return core->s[KF_AT_INERTIA + place] / kf_program.inertia_unit;
}

/* In 1/s. Only a brake as strong as the contacts' own leaves the springs in the legs at rest. */
static inline double kf_brake_rate(const kf_core *core) {
  const double rate = core->s[kf_program.own + KF_CAUTION] > 0 ? KF_FOOT_DAMPING : KF_BRAKE;
  return kf_min(rate, KF_BRAKE_PER_TICK / kf_program.period);
}

/* point += N ξ */
static inline void kf_move(double *point, const kf_null_space *space, const double *xi) {
  for (int i = 0; i < KF_NU; i++) point[i] += kf_dot(space->N[i], xi, KF_W);
}

/* y = Y [u; 1] */
static inline void kf_response(const kf_core *core, const double *point, double *y) {
  for (int i = 0; i < KF_Y_U; i++) y[i] = kf_dot(core->Y[i], point, KF_W);
  kf_copy(y + KF_Y_U, point, KF_NU);
  kf_zero(y + KF_NY, KF_NYP - KF_NY);
}

#endif
