/* A contact-aided invariant extended Kalman filter (Hartley, Ghaffari, Eustice and Grizzle, 2020).
 *
 * Its errors are the paper's right-invariant ones, with each foot's taken relative to the IMU's. So
 * a leg measures single entries of the error, and no term grows with the distance walked.
 */
#include "kf_estimator.h"

typedef double covariance[KF_ERRORS][KF_E];

/* Moves the state on by the IMU, and gives the way that this has come. */
void kf_integrate(kf_filter *f, const kf_settings *c, double dt, double *way) {
  /* A reading of the accelerometer stands for the period before it. */
  const double missed = dt > kf_program.period ? 1 - kf_program.period / dt : 0;
  double turn[3], half[9], a[3];
  for (int i = 0; i < 3; i++) {
    turn[i] = ((f->imu[i] + f->last_imu[i]) / 2 - f->bias[i]) * dt / 2;
    a[i] = f->imu[3 + i] + missed * (f->last_imu[3 + i] - f->imu[3 + i]) / 2 - f->bias[3 + i];
  }
  kf_exp(half, turn);
  kf_compose(f->R, f->R, half);
  kf_rotate(a, f->R, a);
  kf_compose(f->R, f->R, half);
  f->turning += (2 * kf_dot3(f->R + 6, turn) - dt * f->turning) / (2 * c->memory + dt);
  for (int i = 0; i < 3; i++) {
    const double gained = (a[i] + c->gravity[i]) * dt;
    way[i] = (f->velocity[i] + gained / 2) * dt;
    f->position[i] += way[i];
    f->velocity[i] += gained;
    for (int j = 0; j < KF_FEET; j++) f->foot[j].anchor[i] -= way[i];
  }
}

#define ROW(i) KF_OF(P[i])[j]
#define CROSS(v, w, i) ((v)[(i + 1) % 3] * (w)[(i + 2) % 3] - (v)[(i + 2) % 3] * (w)[(i + 1) % 3])

/* P ← Φ P. The gyro's noise enters as its bias does, and `noise` adds to what the bias gives. */
KF_INLINE void transform(covariance P, const kf_filter *f, const kf_settings *c, double dt,
                         double noise[3][KF_E]) {
  KF_EACH (j, KF_E) {
    kf_vector w[3], angle[3];
    for (int i = 0; i < 3; i++) {
      const double *R = f->R + 3 * i;
      w[i] = dt * (R[0] * ROW(KF_GYRO_BIAS) + R[1] * ROW(KF_GYRO_BIAS + 1) +
                   R[2] * ROW(KF_GYRO_BIAS + 2));
      if (noise) w[i] += KF_OF(noise[i])[j];
      angle[i] = dt * ROW(KF_ANGLE + i);
    }
    for (int i = 0; i < 3; i++) {
      const double *R = f->R + 3 * i;
      const kf_vector a = R[0] * ROW(KF_ACCELEROMETER_BIAS) +
                          R[1] * ROW(KF_ACCELEROMETER_BIAS + 1) +
                          R[2] * ROW(KF_ACCELEROMETER_BIAS + 2);
      const kf_vector gained = CROSS(c->gravity, angle, i) - CROSS(f->velocity, w, i) - dt * a;
      const kf_vector way = dt * (ROW(KF_VELOCITY + i) + 0.5 * gained);
      ROW(KF_ANGLE + i) -= w[i];
      ROW(KF_VELOCITY + i) += gained;
      ROW(KF_POSITION + i) += way - CROSS(f->velocity, angle, i);
      for (int k = 0; k < KF_FEET; k++)
        ROW(KF_FIRST_FOOT + 4 * k + i) -= way + CROSS(f->foot[k].anchor, w, i);
    }
    for (int k = 0; k < KF_FEET; k++) ROW(KF_FIRST_FOOT + 4 * k + 3) += w[2];
  }
}

/* Of a sensor's integral over dt: its own noise, and what a change between samples may hide. */
static double variance_over(const kf_filter *f, const kf_settings *c, int first, double dt) {
  double change[3];
  for (int i = 0; i < 3; i++) change[i] = f->imu[first + i] - f->last_imu[first + i];
  return (c->imu_noise[first] + c->sampling * kf_dot3(change, change) * dt) * dt;
}

static void transpose(covariance to, covariance from) {
  for (int i = 0; i < KF_ERRORS; i++)
    for (int j = 0; j < KF_ERRORS; j++) to[i][j] = from[j][i];
}

/* out[i][j] = factor (v ×)[j][i], for three rows. */
static void write_cross(double out[3][KF_E], int at, double factor, const double *v) {
  for (int i = 0; i < 3; i++) {
    out[i][at + (i + 1) % 3] = factor * v[(i + 2) % 3];
    out[i][at + (i + 2) % 3] = -factor * v[(i + 1) % 3];
  }
}

static int drifts(int at) {
  return at == KF_ANGLE + 2 || (at >= KF_POSITION && at < KF_POSITION + 3);
}

/* A better bias would correct the whole path so far, and slide the world from under a robot that
 * stands. So yaw and position slowly lose their ties to the other errors. */
static void let_go_of_the_past(covariance P, double kept) {
  for (int i = 0; i < KF_POSITION + 3; i++)
    for (int j = 0; j < KF_ERRORS && drifts(i); j++)
      if (!drifts(j)) P[j][i] = P[i][j] *= kept;
}

/* P ← Φ P Φᵀ + Q, but for the feet's slip. */
void kf_propagate(kf_filter *f, const kf_settings *c, double dt) {
  KF_ALIGNED double noise[3][KF_E] = {{0}};
  KF_ALIGNED covariance P;
  const double gyro = variance_over(f, c, 0, dt), accelerometer = variance_over(f, c, 3, dt);
  write_cross(noise, KF_VELOCITY, -gyro, f->velocity);
  for (int i = 0; i < 3; i++) noise[i][KF_ANGLE + i] = -gyro;
  for (int k = 0; k < KF_FEET; k++) {
    write_cross(noise, KF_FIRST_FOOT + 4 * k, -gyro, f->foot[k].anchor);
    noise[2][KF_FIRST_FOOT + 4 * k + 3] = gyro;
  }
  memcpy(P, f->P, sizeof P);
  transform(P, f, c, dt, NULL);
  transpose(f->P, P);
  transform(f->P, f, c, dt, noise);
  for (int i = 0; i < KF_ERRORS; i++) /* rounding errors that are not symmetric would grow */
    for (int j = 0; j < i; j++) f->P[i][j] = f->P[j][i];
  let_go_of_the_past(f->P, c->hindsight / (c->hindsight + dt));
  for (int i = 0; i < 3; i++) f->P[KF_VELOCITY + i][KF_VELOCITY + i] += accelerometer;
  for (int i = 0; i < 6; i++) f->P[KF_GYRO_BIAS + i][KF_GYRO_BIAS + i] += c->bias_walk[i] * dt;
}

/* Takes in that error `at` is `value`, and adds what follows for all errors to `error`. */
void kf_measure(double P[KF_ERRORS][KF_E], double *error, int at, double value, double variance) {
  kf_vector row[KF_VECTORS(KF_E)];
  KF_ALIGNED double gain[KF_E];
  const double inverse = 1 / (P[at][at] + variance), innovation = value - error[at];
  KF_EACH (j, KF_E) {
    KF_OF(gain)[j] = inverse * (row[j] = ROW(at));
    KF_OF(error)[j] += innovation * KF_OF(gain)[j];
  }
  for (int i = 0; i < KF_ERRORS; i++)
    KF_EACH (j, KF_E) ROW(i) -= gain[i] * row[j];
}

void kf_apply(kf_filter *f, const kf_settings *c, const double *error) {
  double E[9];
  kf_exp(E, error + KF_ANGLE);
  kf_compose(f->R, E, f->R);
  kf_rotate(f->floor, E, f->floor);
  kf_rotate(f->velocity, E, f->velocity);
  kf_add(f->velocity, 1, error + KF_VELOCITY, 3);
  kf_add(f->position, 1, error + KF_POSITION, 3);
  kf_add(f->bias, 1, error + KF_GYRO_BIAS, 6);
  for (int i = 0; i < KF_FEET; i++) {
    kf_foot *foot = f->foot + i;
    const double *own = error + KF_FIRST_FOOT + 4 * i;
    double Z[9];
    if (foot->up_for > c->glitch) continue;
    kf_rotate(foot->anchor, E, foot->anchor);
    kf_add(foot->anchor, 1, own, 3);
    kf_about_z(Z, own[3]);
    kf_rotate(foot->heading, E, foot->heading);
    kf_rotate(foot->heading, Z, foot->heading);
  }
}

/* Turns the estimate about the vertical through the IMU, which no leg can tell. */
void kf_swing_round(kf_filter *f, const kf_settings *c, double angle) {
  KF_ALIGNED covariance P;
  double error[KF_E] = {[KF_ANGLE + 2] = angle}, Z[9];
  kf_apply(f, c, error);
  kf_about_z(Z, angle);
  for (int i = 0; i < KF_FEET; i++) {
    kf_rotate(f->foot[i].motion, Z, f->foot[i].motion);
    kf_rotate(f->foot[i].moved, Z, f->foot[i].moved);
  }
  for (int pass = 0; pass < 2; pass++) {
    memcpy(P, f->P, sizeof P);
    for (int at = 0; at < KF_ERRORS; at += at < KF_FIRST_FOOT ? 3 : 4) {
      if (at == KF_GYRO_BIAS || at == KF_ACCELEROMETER_BIAS) continue;
      for (int j = 0; j < KF_ERRORS; j++) {
        P[at][j] = Z[0] * f->P[at][j] + Z[1] * f->P[at + 1][j];
        P[at + 1][j] = Z[3] * f->P[at][j] + Z[4] * f->P[at + 1][j];
      }
    }
    transpose(f->P, P);
  }
}
