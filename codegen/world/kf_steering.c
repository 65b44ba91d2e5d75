/* Bounds on a gait's velocity that keep the body clear of the world. docs/world.md has the method.
 *
 * Each tick looks at a few links. After the last, their bounds take the place of the old ones.
 */
#include "kf_world.h"

typedef struct {
  double here[2], heading, asked[3], drift[2], most[3], floor_height, margin;
  double is_fresh, is_stepping, has_route, links_per_tick;
} kf_steering_query;

/* n·v + lever·ω ≥ least, for a unit n in the world's axes. */
typedef struct {
  double n[2], lever, least, weight;
} kf_speed_bound;

#define BOUNDS (KF_SECTORS + KF_THREATS)
#define ROWS (BOUNDS + 3)

typedef struct {
  double M[ROWS][3], lower[ROWS], upper[ROWS], change[3];
  double next_link;
  kf_speed_bound bounds[BOUNDS], coming[KF_SECTORS];
} kf_steering;

/* The greatest speed at which a gait, with its lag, can still stop within a gap. */
static double approach_speed(double gap) {
  if (gap < 0) return kf_max(gap / KF_GAIT_LAG, -KF_RETREAT_SPEED);
  const double lost = KF_GAIT_BRAKING * KF_GAIT_LAG;
  return sqrt(2 * KF_GAIT_BRAKING * gap + lost * lost) - lost;
}

/* Turns `n`, from the shape's nearest point, to where a capsule that moves at `v` would touch or
 * pass it, and returns the gap along it now. So what is merely passed does not slow the gait. */
static double look_ahead(const kf_shape *shape, const kf_capsule *capsule, const double *v,
                         double margin, double gap, double *n) {
  double time = 0, then = gap;
  for (int round = 0; round < KF_LOOKAHEAD_ROUNDS; round++) {
    const double closing = -kf_dot3(n, v);
    if (closing < 1e-3 || then < 1e-3) break;
    time += then / closing;
    if (time > KF_STEERING_TIME) break;
    kf_capsule moved = *capsule;
    double m[3], share;
    for (int i = 0; i < 6; i++) moved.ends[i / 3][i % 3] += time * v[i % 3];
    then = kf_separate(shape, &moved, m, &share) - margin;
    const double part = closing / (closing + kf_max(kf_dot3(m, v), 0));
    for (int i = 0; i < 3; i++) n[i] += part * (m[i] - n[i]);
    gap = part * then - kf_dot3(n, v) * time;
  }
  return gap;
}

static double slack_of(const kf_speed_bound *bound, const double *asked) {
  return kf_dot2(bound->n, asked) + bound->lever * asked[2] - bound->least;
}

/* Keeps the tightest bound in each sector of directions. `asked` is in the world's axes. */
static void bound_link(const kf_world *world, const kf_link *link, const kf_steering_query *query,
                       const double *asked, kf_speed_bound *sectors) {
  double centre[3], extent[3], n[3], share;
  kf_bound_capsule(&link->placed, centre, extent);
  const double fastest = kf_length2(asked[0], asked[1]) + KF_STEERING_SLACK;
  const double reach = query->margin + fastest * (KF_GAIT_LAG + fastest / (2 * KF_GAIT_BRAKING));
  KF_EACH_SHAPE (shape, world) {
    if (kf_is_beyond(shape, centre, extent, 2, reach)) continue;
    if (fabs(shape->centre[2] - centre[2]) - shape->extent[2] - extent[2] > query->margin) continue;
    if (kf_is_floor(shape, link, query->floor_height)) continue;
    const double speed = kf_speed(shape);
    double gap = kf_separate(shape, &link->placed, n, &share) - query->margin, arm[2];
    /* What comes on faster than the gait can back away is stepped aside from instead. */
    const double heed = speed <= KF_DODGING_SPEED || kf_dot2(n, shape->velocity) < 0;
    for (int i = 0; i < 2; i++)
      arm[i] =
          (1 - share) * link->placed.ends[0][i] + share * link->placed.ends[1][i] - query->here[i];
    const double v[3] = {asked[0] - asked[2] * arm[1] - heed * shape->velocity[0],
                         asked[1] + asked[2] * arm[0] - heed * shape->velocity[1], 0};
    gap = look_ahead(shape, &link->placed, v, query->margin, gap, n);
    const double level = kf_length2(n[0], n[1]);
    if (level < KF_LEAST_LEVEL) continue;
    kf_speed_bound bound = {{n[0] / level, n[1] / level}, 0, 0, KF_BOUND_WEIGHT};
    bound.lever = arm[0] * bound.n[1] - arm[1] * bound.n[0];
    gap = gap / level + KF_DRIFT_TIME * kf_min(kf_dot2(bound.n, query->drift), 0);
    bound.least = heed * kf_dot2(bound.n, shape->velocity) - approach_speed(gap);
    /* A robot that stands does not set off because of what stands near it. */
    if (query->is_stepping == 0 && speed < KF_STILL_SPEED) bound.least = kf_min(bound.least, 0);
    const double turns = atan2(bound.n[1], bound.n[0]) / KF_TURN + 1;
    kf_speed_bound *kept = sectors + (int)kf_max(turns * KF_SECTORS + 0.5, 0) % KF_SECTORS;
    if (kept->weight == 0 || slack_of(&bound, asked) < slack_of(kept, asked)) *kept = bound;
  }
}

/* A shape that the body would meet in `time`, unless it goes `aside` to the left or the right. */
typedef struct {
  const kf_shape *shape;
  double time, way[2], aside[2];
} kf_threat;

static kf_threat threat_of(const kf_world *world, const kf_shape *shape, const double *asked,
                           double margin) {
  double way[3] = {asked[0] - shape->velocity[0], asked[1] - shape->velocity[1], 0};
  const double speed = kf_normalise(way);
  const double sides[2][3] = {{-way[1], way[0], 0}, {way[1], -way[0], 0}};
  const double back[3] = {-way[0], -way[1], 0};
  const double edges[2] = {kf_support(shape, sides[0]) + margin,
                           kf_support(shape, sides[1]) + margin};
  const double front = -kf_support(shape, back), rear = kf_support(shape, way);
  kf_threat threat = {shape, HUGE_VAL, {way[0], way[1]}, {0, 0}};
  if (speed < KF_STILL_SPEED) return threat;
  KF_EACH_LINK (link, world) {
    double centre[3], extent[3];
    kf_bound_capsule(&link->placed, centre, extent);
    const double time = kf_max(front + kf_lowest(&link->placed, back), 0) / speed;
    const double rise = kf_max(time * shape->velocity[2], 0);
    const double drop = kf_min(time * shape->velocity[2], 0);
    const double above = shape->centre[2] - centre[2], overlap = shape->extent[2] + extent[2];
    if (above + drop > overlap + margin || above + rise < -overlap - margin) continue;
    if (kf_lowest(&link->placed, way) > rear) continue;
    const double left = edges[0] - kf_lowest(&link->placed, sides[0]);
    const double right = edges[1] - kf_lowest(&link->placed, sides[1]);
    threat.aside[0] = kf_max(threat.aside[0], left),
    threat.aside[1] = kf_max(threat.aside[1], right);
    if (left > 0 && right > 0) threat.time = kf_min(threat.time, time);
  }
  return threat;
}

/* To the side that is nearer and has room, and behind what crosses rather than before it. */
static kf_speed_bound step_aside(const kf_world *world, const kf_threat *threat,
                                 const kf_steering_query *query, const double *asked,
                                 const kf_slab *slab, double width, const double *last_side) {
  const double speed = kf_length2(asked[0], asked[1]);
  const int is_still = kf_speed(threat->shape) <= KF_STILL_SPEED;
  kf_speed_bound bound = {{0, 0}, 0, 0, 0};
  double least_cost = is_still ? KF_WIDEST_SWERVE : HUGE_VAL;
  for (int side = 0; side < 2; side++) {
    const double sign = 1 - 2 * side, out[2] = {-sign * threat->way[1], sign * threat->way[0]};
    const double aside = threat->aside[side];
    const double there[2] = {query->here[0] + aside * out[0], query->here[1] + aside * out[1]};
    const double onward = is_still * (speed * threat->time + 2 * width);
    const kf_shape *hit;
    kf_sweep(world, slab, query->here, out, width / 2, aside + width / 2, &hit);
    if (!hit || hit == threat->shape)
      kf_sweep(world, slab, there, threat->way, width, onward, &hit);
    const double haste = kf_max(kf_dot2(out, asked), 0) / kf_max(speed, KF_STILL_SPEED);
    const double cost = aside + KF_HASTE_COST * haste - KF_WAVERING_COST * kf_dot2(out, last_side) +
                        KF_FAR * (hit && hit != threat->shape);
    if (cost >= least_cost - 1e-6) continue;
    double pace = aside / kf_max(threat->time - KF_GAIT_LAG, KF_LEAST_DODGE_TIME);
    if (is_still) pace = kf_min(pace, speed);
    const kf_speed_bound away = {{out[0], out[1]}, 0, kf_dot2(out, asked) + pace, KF_DODGE_WEIGHT};
    least_cost = cost, bound = away;
  }
  return bound;
}

/* For the soonest of the shapes that move, and without a route, the first still one in the way. */
static void bound_threats(const double *s, const kf_world *world, const kf_steering_query *query,
                          const double *asked, kf_speed_bound *bounds) {
  double centre[3], extent[3];
  kf_place_links(s, world, centre, extent);
  const kf_slab slab = {query->floor_height, centre[2] + extent[2], KF_STILL_SPEED, -1};
  const double width = kf_min(extent[0], extent[1]), speed = kf_length2(asked[0], asked[1]);
  const double margin = query->margin + KF_PASSING_ROOM;
  const kf_shape *in_the_way = NULL;
  if (query->has_route == 0 && speed > KF_STILL_SPEED) {
    const double way[2] = {asked[0] / speed, asked[1] / speed};
    const double reach = kf_max(speed * KF_THREAT_TIME, KF_WIDEST_SWERVE);
    kf_sweep(world, &slab, query->here, way, kf_max(extent[0], extent[1]), reach, &in_the_way);
  }
  kf_threat threats[KF_THREATS + 1];
  int count = 0;
  KF_EACH_SHAPE (shape, world) {
    if (shape != in_the_way) {
      const double own = shape->is_tracked != 0 ? kf_speed(shape) : 0;
      if (own <= KF_STILL_SPEED) continue;
      if (kf_is_beyond(shape, centre, extent, 2, margin + (own + speed) * KF_THREAT_TIME)) continue;
      const double offset[2] = {shape->centre[0] - centre[0], shape->centre[1] - centre[1]};
      if (kf_dot2(offset, shape->velocity) > KF_LEAVING * own * kf_length2(offset[0], offset[1]))
        continue;
    }
    const kf_threat threat = threat_of(world, shape, asked, margin);
    if (threat.time > (shape == in_the_way ? KF_FAR : KF_THREAT_TIME)) continue;
    int place = count;
    for (; place && threats[place - 1].time > threat.time; place--)
      threats[place] = threats[place - 1];
    threats[place] = threat;
    count += count < KF_THREATS;
  }
  const double last_side[2] = {bounds->n[0], bounds->n[1]};
  memset(bounds, 0, KF_THREATS * sizeof *bounds);
  for (int i = 0; i < count; i++)
    bounds[i] = step_aside(world, threats + i, query, asked, &slab, width, last_side);
}

/* Writes the rows of a least-distance problem in the change of [forward, left, lever × yaw rate].
 */
void kf_steer(double *s, const int *at) {
  const kf_world world = kf_world_at(s, at);
  const kf_steering_query *query = (const kf_steering_query *)(s + at[2]);
  kf_steering *own = (kf_steering *)(s + at[3]);
  const double c = cos(query->heading), sine = sin(query->heading), *body = query->asked;
  const double asked[3] = {c * body[0] - sine * body[1], sine * body[0] + c * body[1], body[2]};
  if (query->is_fresh != 0) memset(own, 0, sizeof *own);
  for (int i = 0; i < query->links_per_tick; i++) {
    kf_link *link = world.links + (int)own->next_link++;
    if (link == world.links_end) {
      memcpy(own->bounds, own->coming, sizeof own->coming);
      memset(own->coming, 0, sizeof own->coming);
      bound_threats(s, &world, query, asked, own->bounds + KF_SECTORS);
      own->next_link = 0;
      break;
    }
    if (link->own.radius <= 0) continue;
    kf_place_link(s, link);
    bound_link(&world, link, query, asked, own->coming);
  }
  for (int i = 0; i < BOUNDS; i++) {
    const kf_speed_bound *bound = own->bounds + i;
    own->M[i][0] = bound->weight * (c * bound->n[0] + sine * bound->n[1]);
    own->M[i][1] = bound->weight * (c * bound->n[1] - sine * bound->n[0]);
    own->M[i][2] = bound->weight * bound->lever / KF_TURNING_LEVER;
    own->lower[i] = bound->weight == 0 ? -KF_FAR : -bound->weight * slack_of(bound, asked);
    own->upper[i] = KF_NO_BOUND;
  }
  /* It stays within the gait's speeds, and may turn less than it is asked to, but no other way. */
  const double turn = KF_TURNING_LEVER * body[2];
  const double lowest[3] = {-query->most[1] - body[0], -query->most[2] - body[1], kf_min(-turn, 0)};
  const double highest[3] = {query->most[0] - body[0], query->most[2] - body[1], kf_max(-turn, 0)};
  for (int i = 0; i < 3; i++) {
    own->M[BOUNDS + i][i] = KF_BOUND_WEIGHT;
    own->lower[BOUNDS + i] = KF_BOUND_WEIGHT * lowest[i];
    own->upper[BOUNDS + i] = KF_BOUND_WEIGHT * highest[i];
  }
}
