/* The gaps between the robot's capsules and the world, as planes that the rows keep them behind. */
#include "kf_world.h"

typedef struct {
  double first, count, floor_height, margin, within, lookahead, stepping_aside[2];
} kf_clearance_query;

typedef struct {
  double ends[2][3], n[3], level, rate, acceleration, gap, body, is_laid;
} kf_plane;

static kf_world asked_about(double *s, const int *at) {
  const kf_clearance_query *query = (const kf_clearance_query *)(s + at[2]);
  kf_world world = kf_world_at(s, at);
  world.shapes += (int)query->first;
  world.shapes_end = world.shapes + (int)query->count;
  return world;
}

static void clear(kf_plane *plane, double gap) {
  kf_zero(plane->n, 3);
  plane->level = -KF_FAR, plane->rate = plane->is_laid = 0, plane->gap = gap;
}

static void lay(kf_plane *plane, const kf_shape *shape, const kf_link *link, const double *n,
                double gap) {
  memcpy(plane->ends, link->own.ends, sizeof plane->ends);
  kf_copy(plane->n, n, 3);
  plane->level = kf_lowest(&link->placed, n) + link->own.radius - gap;
  plane->rate = kf_dot3(n, shape->velocity);
  plane->gap = gap, plane->body = link->body, plane->is_laid = 1;
}

/* The level of the plane that touches a shape and faces a point. `n` gets its normal. */
static double face(const kf_shape *shape, const double *point, double *n) {
  const double distance = kf_signed_distance(shape, point, n);
  return kf_dot3(n, point) - distance;
}

/* By two bounds that cost less than the gap. `n` and `level` are any plane that touches the shape.
 */
static int is_further(const kf_shape *shape, const kf_link *link, const double *n, double level,
                      double gap) {
  double centre[3], extent[3];
  if (kf_lowest(&link->placed, n) - level >= gap) return 1;
  kf_bound_capsule(&link->placed, centre, extent);
  return kf_is_beyond(shape, centre, extent, 3, gap);
}

/* Gives the one plane of the least gap, whose first end is the nearest point. */
void kf_least_gap(double *s, const int *at) {
  const kf_world world = asked_about(s, at);
  const kf_clearance_query *query = (const kf_clearance_query *)(s + at[2]);
  kf_plane *plane = (kf_plane *)(s + at[3]);
  double centre[3], extent[3], facing[3], n[3], share;
  kf_place_links(s, &world, centre, extent);
  clear(plane, KF_FAR);
  KF_EACH_SHAPE (shape, &world) {
    if (kf_is_beyond(shape, centre, extent, 3, plane->gap)) continue;
    const double level = face(shape, centre, facing);
    KF_EACH_LINK (link, &world) {
      if (is_further(shape, link, facing, level, plane->gap)) continue;
      if (kf_is_floor(shape, link, query->floor_height)) continue;
      const double gap = kf_separate(shape, &link->placed, n, &share);
      if (gap >= plane->gap) continue;
      lay(plane, shape, link, n, gap);
      for (int i = 0; i < 3; i++)
        plane->ends[0][i] += share * (plane->ends[1][i] - plane->ends[0][i]);
    }
  }
}

/* The gap between a link and the tube that a shape sweeps along `way`, and the direction out. */
static double miss(const kf_shape *shape, const kf_link *link, const double *way, double *out) {
  kf_capsule abreast = link->placed;
  double share;
  for (int end = 0; end < 2; end++) {
    const double ahead = kf_dot3(way, abreast.ends[end]) - kf_dot3(way, shape->centre);
    for (int i = 0; i < 3; i++) abreast.ends[end][i] -= ahead * way[i];
  }
  kf_separate(shape, &abreast, out, &share);
  const double along = kf_dot3(out, way);
  for (int i = 0; i < 3; i++) out[i] -= along * way[i];
  if (kf_normalise(out) < 1e-6) return -KF_FAR;
  return kf_lowest(&link->placed, out) - kf_support(shape, out);
}

/* Links that go `out` pass through the shape's tube if they are in this lane. */
typedef struct {
  double out[3], sides[2][3], edges[2];
} kf_lane;

static int is_in_lane(const kf_lane *lane, const kf_link *link) {
  return kf_lowest(&link->placed, lane->sides[0]) < lane->edges[0] &&
         kf_lowest(&link->placed, lane->sides[1]) < lane->edges[1];
}

/* The direction across a shape's way in which the body has the least far to go. Links that each
 * took their own shortest way out would pull against each other. */
static kf_lane choose_lane(const kf_world *world, const kf_shape *shape, const double *way,
                           const kf_clearance_query *query) {
  const double margin = query->margin;
  double left[3] = {-way[1], way[0], 0}, least = HUGE_VAL;
  if (kf_normalise(left) < 1e-6) left[0] = 0, left[1] = 1;
  const double up[3] = {-way[2] * left[1], way[2] * left[0], way[0] * left[1] - way[1] * left[0]};
  static const double turns[][2] = {{1, 0}, {-1, 0}, {0, -1}, {0.6, -0.8}, {-0.6, -0.8}, {0, 1}};
  kf_lane lane, best = {0};
  for (size_t k = 0; k < sizeof turns / sizeof *turns; k++) {
    for (int i = 0; i < 3; i++) {
      lane.out[i] = turns[k][0] * left[i] + turns[k][1] * up[i];
      lane.sides[0][i] = turns[k][0] * up[i] - turns[k][1] * left[i];
      lane.sides[1][i] = -lane.sides[0][i];
    }
    for (int i = 0; i < 2; i++) lane.edges[i] = kf_support(shape, lane.sides[i]) + margin;
    const double clear_at = kf_support(shape, lane.out) + margin;
    double far = 0;
    KF_EACH_LINK (link, world) {
      if (is_in_lane(&lane, link)) far = kf_max(far, clear_at - kf_lowest(&link->placed, lane.out));
    }
    far *= turns[k][1] > 0 ? KF_RISING_COST : 1;
    far -= KF_STEPPING_AHEAD * kf_dot2(lane.out, query->stepping_aside);
    if (far < least - 1e-6) least = far, best = lane;
  }
  return best;
}

static void keep_nearest(kf_plane *pair, const kf_shape *shape, const kf_link *link,
                         const double *n, double gap) {
  if (gap >= pair[1].gap) return;
  const int is_nearest = gap < pair[0].gap;
  if (is_nearest) pair[1] = pair[0];
  lay(pair + !is_nearest, shape, link, n, gap);
}

/* No link can run before a fast shape. So the shape drives a wedge ahead of it, whose side comes
 * on at a speed that a link can match. */
static void dodge(const kf_world *world, const kf_shape *shape, const kf_clearance_query *query,
                  kf_plane *planes) {
  double way[3], n[3], out[3], share;
  kf_copy(way, shape->velocity, 3);
  const double slope = KF_DODGING_SPEED / kf_normalise(way);
  kf_lane lane = {0};
  int is_chosen = 0;
  KF_EACH_LINK (link, world) {
    if (!is_chosen && miss(shape, link, way, out) < query->margin)
      lane = choose_lane(world, shape, way, query), is_chosen = 1;
  }
  KF_EACH_LINK (link, world) {
    if (kf_is_floor(shape, link, query->floor_height)) continue;
    double gap = kf_separate(shape, &link->placed, n, &share);
    if (kf_dot3(n, way) > slope) {
      if (is_chosen && is_in_lane(&lane, link))
        kf_copy(out, lane.out, 3);
      else
        miss(shape, link, way, out);
      for (int i = 0; i < 3; i++) n[i] = slope * way[i] + sqrt(1 - slope * slope) * out[i];
      kf_normalise(n);
      gap = kf_lowest(&link->placed, n) - kf_support(shape, n);
    }
    keep_nearest(planes + 2 * (link - world->links), shape, link, n, gap);
  }
}

/* Whether a shape's centre comes within its own size and `reach` of a box in the time to dodge. */
static int is_coming(const kf_shape *shape, const double *centre, const double *extent,
                     double reach) {
  double offset[3];
  for (int i = 0; i < 3; i++) offset[i] = centre[i] - shape->centre[i];
  const double *v = shape->velocity;
  const double time = kf_clamp(kf_dot3(offset, v) / kf_dot3(v, v), 0, KF_DODGING_TIME);
  for (int i = 0; i < 3; i++) offset[i] = centre[i] - time * v[i];
  return !kf_is_beyond(shape, offset, extent, 3, reach);
}

/* The gap beyond which a link's rows would be idle, whichever way it and a shape move. */
static double reach_of(const double *s, const kf_link *link, const kf_clearance_query *query) {
  const double *spin = s + (int)link->body_at + 12, *velocity = spin + 3;
  const double(*ends)[3] = link->own.ends;
  const double arm = kf_max(kf_dot3(ends[0], ends[0]), kf_dot3(ends[1], ends[1]));
  const double speed = sqrt(kf_dot3(velocity, velocity)) + sqrt(arm * kf_dot3(spin, spin));
  return query->margin + query->within + query->lookahead * (speed + 1.1 * KF_DODGING_SPEED);
}

/* Gives two planes for each link: those of the nearest shapes within reach. */
void kf_gap_planes(double *s, const int *at) {
  const kf_world world = asked_about(s, at);
  const kf_clearance_query *query = (const kf_clearance_query *)(s + at[2]);
  double reach = 0;
  kf_plane *planes = (kf_plane *)(s + at[3]);
  double centre[3], extent[3], facing[3], n[3], share;
  kf_place_links(s, &world, centre, extent);
  for (int i = 0; i < world.links_end - world.links; i++) {
    const double own = reach_of(s, world.links + i, query);
    clear(planes + 2 * i, own), clear(planes + 2 * i + 1, own);
    reach = kf_max(reach, own);
  }
  KF_EACH_SHAPE (shape, &world) {
    if (shape->is_tracked != 0 && kf_speed(shape) > KF_DODGING_SPEED) {
      if (is_coming(shape, centre, extent, reach)) dodge(&world, shape, query, planes);
      continue;
    }
    if (kf_is_beyond(shape, centre, extent, 3, reach)) continue;
    const double level = face(shape, centre, facing);
    KF_EACH_LINK (link, &world) {
      kf_plane *pair = planes + 2 * (link - world.links);
      if (is_further(shape, link, facing, level, pair[1].gap)) continue;
      if (kf_is_floor(shape, link, query->floor_height)) continue;
      keep_nearest(pair, shape, link, n, kf_separate(shape, &link->placed, n, &share));
    }
  }
}
