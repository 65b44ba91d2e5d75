/* Vectors of three, and rotations: matrices go by rows, and quaternions are w, x, y, z. */
#ifndef KF_ROTATIONS_H
#define KF_ROTATIONS_H

#include "kf_linear.h"

static inline double kf_dot3(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void kf_cross(double *out, const double *a, const double *b) {
  out[0] = a[1] * b[2] - a[2] * b[1];
  out[1] = a[2] * b[0] - a[0] * b[2];
  out[2] = a[0] * b[1] - a[1] * b[0];
}

/* out = R v, which may be v itself. */
static inline void kf_rotate(double *out, const double *R, const double *v) {
  const double x = kf_dot3(R, v), y = kf_dot3(R + 3, v), z = kf_dot3(R + 6, v);
  out[0] = x, out[1] = y, out[2] = z;
}

/* out = A B, which may be either. */
static inline void kf_compose(double *out, const double *A, const double *B) {
  double C[9];
  for (int i = 0; i < 9; i += 3)
    for (int j = 0; j < 3; j++) C[i + j] = A[i] * B[j] + A[i + 1] * B[3 + j] + A[i + 2] * B[6 + j];
  kf_copy(out, C, 9);
}

/* out = A Bᵀ */
static inline void kf_difference(double *out, const double *A, const double *B) {
  for (int i = 0; i < 9; i++) out[i] = kf_dot3(A + i / 3 * 3, B + i % 3 * 3);
}

/* The quaternion need not be of unit length. */
static inline void kf_matrix_of(double *R, double w, double x, double y, double z) {
  const double k = 2 / (w * w + x * x + y * y + z * z);
  R[0] = 1 - k * (y * y + z * z), R[1] = k * (x * y - w * z), R[2] = k * (x * z + w * y);
  R[3] = k * (x * y + w * z), R[4] = 1 - k * (x * x + z * z), R[5] = k * (y * z - w * x);
  R[6] = k * (x * z - w * y), R[7] = k * (y * z + w * x), R[8] = 1 - k * (x * x + y * y);
}

/* From the largest row of 4 q qᵀ. */
static inline void kf_quaternion_of(double *q, const double *R) {
  const double rows[4][4] = {{1 + R[0] + R[4] + R[8], R[7] - R[5], R[2] - R[6], R[3] - R[1]},
                             {R[7] - R[5], 1 + R[0] - R[4] - R[8], R[1] + R[3], R[2] + R[6]},
                             {R[2] - R[6], R[1] + R[3], 1 - R[0] + R[4] - R[8], R[5] + R[7]},
                             {R[3] - R[1], R[2] + R[6], R[5] + R[7], 1 - R[0] - R[4] + R[8]}};
  int best = 0;
  for (int i = 1; i < 4; i++)
    if (rows[i][i] > rows[best][best]) best = i;
  const double scale = 0.5 / sqrt(rows[best][best]);
  for (int i = 0; i < 4; i++) q[i] = scale * rows[best][i];
}

/* The rotation by a vector's length about it. */
static inline void kf_exp(double *R, const double *turn) {
  const double square = kf_dot3(turn, turn);
  const double k = square < 1e-4 ? 0.5 + square * (1.0 / 24 + square / 240)
                                 : tan(sqrt(square) / 2) / sqrt(square);
  kf_matrix_of(R, 1, k * turn[0], k * turn[1], k * turn[2]);
}

static inline void kf_log(double *turn, const double *R) {
  double q[4];
  kf_quaternion_of(q, R);
  const double sine = sqrt(kf_dot3(q + 1, q + 1));
  const double k = sine > 0 ? copysign(2 * atan2(sine, fabs(q[0])) / sine, q[0]) : 0;
  for (int i = 0; i < 3; i++) turn[i] = k * q[1 + i];
}

static inline void kf_about_z(double *R, double angle) {
  const double turn[3] = {0, 0, angle};
  kf_exp(R, turn);
}

#endif
