/* The world in plan, as a walker sees it. */
#include "kf_world.h"

/* Exact for an upright shape, and the rectangle around the shadow of a tilted one. */
static kf_footprint footprint_of(const kf_shape *shape) {
  const double *R = shape->R;
  kf_footprint print = {{shape->centre[0], shape->centre[1]},
                        {R[0], R[3]},
                        {shape->half[0], shape->half[1]},
                        shape->ball + shape->disc};
  if (fabs(R[8]) > 1 - 1e-9) return print;
  double longest = 0;
  for (int i = 0; i < 3; i++) {
    const double shadow = kf_length2(R[i], R[3 + i]), length = shadow * (shape->half[i] + 1e-6);
    if (length > longest)
      longest = length, print.axis[0] = R[i] / shadow, print.axis[1] = R[3 + i] / shadow;
  }
  const double sides[2][3] = {{print.axis[0], print.axis[1], 0},
                              {-print.axis[1], print.axis[0], 0}};
  for (int i = 0; i < 2; i++)
    print.half[i] = kf_support(shape, sides[i]) - kf_dot3(sides[i], shape->centre) - shape->ball;
  print.rounding = shape->ball;
  return print;
}

static double distance_to(const kf_footprint *print, const double *point, double *n) {
  const double x = point[0] - print->centre[0], y = point[1] - print->centre[1];
  const double c = print->axis[0], s = print->axis[1], p[2] = {c * x + s * y, c * y - s * x};
  const double a = fabs(p[0]) - print->half[0], b = fabs(p[1]) - print->half[1];
  const int is_at_corner = a > 0 && b > 0;
  const double distance = is_at_corner ? kf_length2(a, b) : kf_max(a, b);
  const double along = copysign(is_at_corner ? a / distance : a >= b, p[0]);
  const double across = copysign(is_at_corner ? b / distance : a < b, p[1]);
  n[0] = c * along - s * across, n[1] = s * along + c * across;
  return distance - print->rounding;
}

double kf_distance_in_plan(const kf_shape *shape, const double *point, double *n) {
  const kf_footprint print = footprint_of(shape);
  return distance_to(&print, point, n);
}

/* The distance to the nearest shape, up to `reach`, with its gradient `n`. With `against`, only of
 * the shapes that lie on the other side of the point than that gradient's. */
double kf_nearest_in_plan(const kf_world *world, const kf_slab *slab, const double *point,
                          const double *against, double reach, double *n) {
  const double no_extent[2] = {0};
  n[0] = n[1] = 0;
  KF_EACH_SHAPE (shape, world) {
    if (kf_is_beyond(shape, point, no_extent, 2, reach) || !kf_is_in_slab(world, shape, slab))
      continue;
    double m[2];
    const double distance = kf_distance_in_plan(shape, point, m);
    if (world->is_for_body && shape >= world->barriers) {
      const int is_right = shape->R[1] * m[0] + shape->R[4] * m[1] < 0;
      if (world->settings[shape - world->shapes].is_wall[is_right] == 0) continue;
    }
    if (distance < reach && (!against || kf_dot2(m, against) < KF_OPPOSITE))
      reach = distance, n[0] = m[0], n[1] = m[1];
  }
  return reach;
}

/* How far a disc can go along a unit direction, up to `reach`. `hit` gets what stops it, or NULL.
 * The distance is convex along a line, so Newton's steps never pass the first touch. */
double kf_sweep(const kf_world *world, const kf_slab *slab, const double *start,
                const double *direction, double radius, double reach, const kf_shape **hit) {
  const double left[2] = {-direction[1], direction[0]};
  *hit = NULL;
  KF_EACH_SHAPE (shape, world) {
    const double offset[2] = {shape->centre[0] - start[0], shape->centre[1] - start[1]};
    const double size = shape->extent[0] + shape->extent[1] + radius;
    const double ahead = kf_dot2(offset, direction);
    if (fabs(kf_dot2(offset, left)) > size || ahead < -size || ahead > reach + size) continue;
    if (!kf_is_in_slab(world, shape, slab)) continue;
    const kf_footprint print = footprint_of(shape);
    double travel = 0, n[2];
    for (int round = 1; travel < reach; round++) {
      const double point[2] = {start[0] + travel * direction[0], start[1] + travel * direction[1]};
      const double gap = distance_to(&print, point, n) - radius, closing = -kf_dot2(n, direction);
      if (gap < KF_SWEEP_TOLERANCE || round == KF_SWEEP_ROUNDS)
        reach = travel, *hit = shape;
      else
        travel = closing > 1e-9 ? travel + gap / closing : reach;
    }
  }
  return reach;
}

/* Takes x, y and two heights, and gives the line that touches the nearest shape. */
void kf_floor_clearance(double *s, const int *at) {
  const kf_world world = kf_world_at(s, at);
  const double *point = s + at[2];
  const kf_slab slab = {point[2], point[3], HUGE_VAL, -1};
  double *line = s + at[3];
  const double distance = kf_nearest_in_plan(&world, &slab, point, NULL, KF_FAR, line);
  line[2] = kf_dot2(line, point) - distance;
}

/* Takes x, y, a heading, a radius and two heights. */
void kf_free_distance(double *s, const int *at) {
  const kf_world world = kf_world_at(s, at);
  const double *given = s + at[2], direction[2] = {cos(given[2]), sin(given[2])};
  const kf_slab slab = {given[4], given[5], HUGE_VAL, -1};
  const kf_shape *hit;
  s[at[3]] = kf_sweep(&world, &slab, given, direction, given[3], KF_FAR, &hit);
}
