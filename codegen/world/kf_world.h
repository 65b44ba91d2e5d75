/* The world's shapes and the robot's capsules. kfspec/symbolic/world/records.py has the same
 * records, and says what their fields mean. All of them lie in the signal buffer.
 *
 * A routine is given the addresses of the shapes, the links, its arguments and its results.
 */
#ifndef KF_WORLD_H
#define KF_WORLD_H

#include "kf_linear.h"

typedef struct {
  double centre[3], R[9], half[3], disc, ball, velocity[3], extent[3], is_tracked;
} kf_shape;

typedef struct {
  double ends[2][3], radius;
} kf_capsule;

typedef struct {
  double body_at, body, is_leg, is_arm;
  kf_capsule own, placed;
} kf_link;

/* A shape's shadow on the floor: a rectangle with rounded corners. */
typedef struct {
  double centre[2], axis[2], half[2], rounding;
} kf_footprint;

/* Which shapes count for a query in plan: those between two heights and no faster than this,
 * but for the one of that number, if it is not -1. */
typedef struct {
  double low, high, fastest, spared;
} kf_slab;

typedef struct {
  double has_floors, floors[2], is_wall[2];
} kf_setting;

/* On terrain, a route's shapes end with its barriers, and each has a setting. */
typedef struct {
  const kf_shape *shapes, *shapes_end;
  kf_link *links, *links_end;
  const kf_shape *barriers;
  const kf_setting *settings;
  int is_for_body; /* a barrier counts only from a side on which it is a wall */
} kf_world;

#define KF_EACH_SHAPE(shape, world) \
  for (const kf_shape *shape = (world)->shapes; shape < (world)->shapes_end; shape++)
/* A load that is not held has no radius. */
#define KF_EACH_LINK(link, world)                                         \
  for (kf_link *link = (world)->links; link < (world)->links_end; link++) \
    if (link->own.radius > 0)

static inline kf_world kf_world_at(double *s, const int *at) {
  const kf_shape *shapes = (const kf_shape *)(s + at[0] + 1);
  kf_link *links = (kf_link *)(s + at[1] + 1);
  const kf_shape *end = shapes + (int)s[at[0]];
  const kf_world world = {shapes, end, links, links + (int)s[at[1]], end, NULL, 0};
  return world;
}

static inline double kf_dot2(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1]; }
static inline double kf_dot3(const double *a, const double *b) {
  return kf_dot2(a, b) + a[2] * b[2];
}
static inline double kf_length2(double x, double y) { return sqrt(x * x + y * y); }
static inline double kf_distance2(const double *a, const double *b) {
  return kf_length2(a[0] - b[0], a[1] - b[1]);
}
static inline double kf_speed(const kf_shape *shape) {
  return sqrt(kf_dot3(shape->velocity, shape->velocity));
}

/* The least of n·x over a capsule, for a unit n. */
static inline double kf_lowest(const kf_capsule *capsule, const double *n) {
  return kf_min(kf_dot3(n, capsule->ends[0]), kf_dot3(n, capsule->ends[1])) - capsule->radius;
}

/* Legs do not keep clear of what they could stand on. */
static inline int kf_is_floor(const kf_shape *shape, const kf_link *link, double floor_height) {
  return link->is_leg != 0 && shape->centre[2] + shape->extent[2] < floor_height;
}

static inline int kf_is_in_slab(const kf_world *world, const kf_shape *shape, const kf_slab *slab) {
  double low = slab->low, high = slab->high;
  if (world->settings && world->settings[shape - world->shapes].has_floors != 0) {
    const double *floors = world->settings[shape - world->shapes].floors;
    high += floors[1] - low, low = floors[0];
  }
  return shape->centre[2] + shape->extent[2] > low && shape->centre[2] - shape->extent[2] < high &&
         (shape->is_tracked == 0 ||
          (kf_speed(shape) <= slab->fastest && (double)(shape - world->shapes) != slab->spared));
}

/* Whether a shape's bounding box is `reach` or more from a box, along one of the first axes. */
static inline int kf_is_beyond(const kf_shape *shape, const double *centre, const double *extent,
                               int axes, double reach) {
  int is_beyond = 0;
  for (int i = 0; i < axes; i++)
    is_beyond |= fabs(shape->centre[i] - centre[i]) - shape->extent[i] - extent[i] >= reach;
  return is_beyond;
}

/* kf_shapes.c */
double kf_normalise(double *vector);
double kf_support(const kf_shape *shape, const double *n);
double kf_signed_distance(const kf_shape *shape, const double *point, double *n);
double kf_separate(const kf_shape *shape, const kf_capsule *capsule, double *n, double *share);
void kf_bound_capsule(const kf_capsule *capsule, double *centre, double *extent);
void kf_place_link(const double *s, kf_link *link);
void kf_place_links(const double *s, const kf_world *world, double *centre, double *extent);

/* kf_floor.c */
double kf_distance_in_plan(const kf_shape *shape, const double *point, double *n);
double kf_nearest_in_plan(const kf_world *world, const kf_slab *slab, const double *point,
                          const double *against, double reach, double *n);
double kf_sweep(const kf_world *world, const kf_slab *slab, const double *start,
                const double *direction, double radius, double reach, const kf_shape **hit);

#endif
