/* Distances and separating planes in space. Every shape is a box, rounded first by a disc about
 * its z axis and then by a ball. */
#include "kf_world.h"

/* Returns the length that it had. Zero stays zero. */
double kf_normalise(double *vector) {
  const double length = sqrt(kf_dot3(vector, vector)), scale = 1 / kf_max(length, 1e-12);
  for (int i = 0; i < 3; i++) vector[i] *= scale;
  return length;
}

static void to_own_axes(const kf_shape *shape, const double *vector, double *own) {
  const double *R = shape->R;
  for (int i = 0; i < 3; i++)
    own[i] = R[i] * vector[0] + R[3 + i] * vector[1] + R[6 + i] * vector[2];
}

/* The greatest n·x over the shape, for a unit n. */
double kf_support(const kf_shape *shape, const double *n) {
  double own[3], reach = kf_dot3(n, shape->centre) + shape->ball;
  to_own_axes(shape, n, own);
  for (int i = 0; i < 3; i++) reach += fabs(own[i]) * shape->half[i];
  return reach + shape->disc * kf_length2(own[0], own[1]);
}

/* From a point that is (a, b) beyond a corner's two sides to the corner, with its gradient. */
static inline double from_corner(double a, double b, double *gradient) {
  if (a > 0 && b > 0) {
    const double length = kf_length2(a, b);
    gradient[0] = a / length, gradient[1] = b / length;
    return length;
  }
  gradient[0] = a >= b, gradient[1] = a < b;
  return kf_max(a, b);
}

/* Negative inside. `n` gets its gradient. */
double kf_signed_distance(const kf_shape *shape, const double *point, double *n) {
  double offset[3], p[3], beyond[3], flat[2], upright[2];
  for (int i = 0; i < 3; i++) offset[i] = point[i] - shape->centre[i];
  to_own_axes(shape, offset, p);
  for (int i = 0; i < 3; i++) beyond[i] = fabs(p[i]) - shape->half[i];
  const double across = from_corner(beyond[0], beyond[1], flat) - shape->disc;
  const double distance = from_corner(across, beyond[2], upright) - shape->ball;
  const double own[3] = {copysign(upright[0] * flat[0], p[0]), copysign(upright[0] * flat[1], p[1]),
                         copysign(upright[1], p[2])};
  for (int i = 0; i < 3; i++) n[i] = kf_dot3(shape->R + 3 * i, own);
  return distance;
}

/* The gap to a capsule along `n`, which is the best direction that it finds, so never more than
 * the true gap. `share` is how far along the capsule its nearest point is.
 *
 * The distance is convex along the segment, so two tangents bracket its least value. */
double kf_separate(const kf_shape *shape, const kf_capsule *capsule, double *n, double *share) {
  double along[3], normal[2][3], at[2] = {0, 1}, value[2], slope[2];
  for (int i = 0; i < 3; i++) along[i] = capsule->ends[1][i] - capsule->ends[0][i];
  for (int end = 0; end < 2; end++) {
    value[end] = kf_signed_distance(shape, capsule->ends[end], normal[end]);
    slope[end] = kf_dot3(normal[end], along);
    if ((end ? -slope[end] : slope[end]) >= -1e-9) {
      kf_copy(n, normal[end], 3);
      *share = end;
      return value[end] - capsule->radius;
    }
  }
  double distance = 0;
  for (int round = 0; round < KF_SEPARATING_ROUNDS; round++) {
    double point[3];
    *share = (value[1] - value[0] + slope[0] * at[0] - slope[1] * at[1]) / (slope[0] - slope[1]);
    for (int i = 0; i < 3; i++) point[i] = capsule->ends[0][i] + *share * along[i];
    distance = kf_signed_distance(shape, point, n);
    const int side = kf_dot3(n, along) > 0;
    const double error = distance - value[0] - slope[0] * (*share - at[0]);
    at[side] = *share, value[side] = distance, slope[side] = kf_dot3(n, along);
    kf_copy(normal[side], n, 3);
    if (error < KF_SEPARATING_TOLERANCE) break;
  }
  double square[3]; /* to the segment */
  for (int i = 0; i < 3; i++)
    square[i] = (slope[1] * normal[0][i] - slope[0] * normal[1][i]) / (slope[1] - slope[0]);
  /* A segment that passes through the shape has opposite normals at its ends. */
  if (kf_normalise(square) > 1e-6) kf_copy(n, square, 3);
  return kf_lowest(capsule, n) - kf_support(shape, n);
}

void kf_bound_capsule(const kf_capsule *capsule, double *centre, double *extent) {
  for (int i = 0; i < 3; i++) {
    centre[i] = (capsule->ends[0][i] + capsule->ends[1][i]) / 2;
    extent[i] = fabs(capsule->ends[0][i] - centre[i]) + capsule->radius;
  }
}

void kf_place_link(const double *s, kf_link *link) {
  const double *p = s + (int)link->body_at, *R = p + 3;
  for (int end = 0; end < 2; end++)
    for (int i = 0; i < 3; i++)
      link->placed.ends[end][i] = p[i] + kf_dot3(R + 3 * i, link->own.ends[end]);
  link->placed.radius = link->own.radius;
}

/* Also gives the box around them all. */
void kf_place_links(const double *s, const kf_world *world, double *centre, double *extent) {
  double low[3] = {1e30, 1e30, 1e30}, high[3] = {-1e30, -1e30, -1e30};
  KF_EACH_LINK (link, world) {
    kf_place_link(s, link);
    for (int i = 0; i < 3; i++) {
      const double a = link->placed.ends[0][i], b = link->placed.ends[1][i];
      low[i] = kf_min(low[i], kf_min(a, b) - link->placed.radius);
      high[i] = kf_max(high[i], kf_max(a, b) + link->placed.radius);
    }
  }
  for (int i = 0; i < 3; i++) centre[i] = (low[i] + high[i]) / 2, extent[i] = high[i] - centre[i];
}

/* Takes a point, and gives the plane that touches the nearest shape: its normal and level. */
void kf_world_distance(double *s, const int *at) {
  const kf_world world = kf_world_at(s, at);
  const double *point = s + at[2], no_extent[3] = {0};
  double *plane = s + at[3], least = KF_FAR, n[3];
  kf_zero(plane, 3);
  KF_EACH_SHAPE (shape, &world) {
    if (kf_is_beyond(shape, point, no_extent, 3, least)) continue;
    const double distance = kf_signed_distance(shape, point, n);
    if (distance < least) least = distance, kf_copy(plane, n, 3);
  }
  plane[3] = kf_dot3(plane, point) - least;
}
