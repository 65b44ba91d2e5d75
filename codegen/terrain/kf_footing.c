/* The footholds of the next steps, and how far the feet can go on. */
#include "kf_terrain.h"

typedef struct {
  kf_foothold planned[KF_PLANNED_FOOTHOLDS], placed;
} kf_footing;

typedef struct {
  double obstacle, end[2], has_ledge, ledge[2];
} kf_way;

typedef struct {
  kf_way way, coming;
  double steps, stalls, sigma;
  kf_foothold feet[2]; /* the stance foot and the other */
} kf_probe;

/* The two feet, at the terrain's own heights, so that a map may be off by a constant. */
static void stand(kf_foothold *feet, const double *terrain, const kf_footing_query *query) {
  double z = query->floor_height;
  for (int i = 0; i < 2; i++) {
    const double *p = i ? query->lift_off : query->stance;
    const kf_ground ground = kf_ground_under(terrain, p);
    if (ground.is_seen != 0) z = ground.z;
    feet[i] = (kf_foothold){{p[0], p[1], z}, {ground.slope[0], ground.slope[1]}, 0, 0, 0, 0, 1};
  }
}

static kf_request step_from(const kf_foothold *stance, const kf_foothold *lift_off, double sigma,
                            double reach, const kf_footing_query *query) {
  const double near = -sigma * query->widths[0], far = -sigma * query->widths[1];
  return (kf_request){.stance = stance,
                      .lift_off = lift_off,
                      .low = {-reach, kf_min(near, far)},
                      .high = {reach, kf_max(near, far)},
                      .spare = KF_SPARE_ROOM,
                      .lane = KF_LANE};
}

/* The periodic gait's steps, each moved onto ground that bears it. */
void kf_plan_footholds(double *s, const int *at) {
  const kf_footing_query *query = (const kf_footing_query *)(s + at[1]);
  kf_footing *footing = (kf_footing *)(s + at[2]);
  const int shift = query->steps_begun != 0;
  kf_foothold feet[2];
  stand(feet, s + at[0], query);
  const kf_foothold *stance = feet, *lift_off = feet + 1;
  double sigma = query->sigma, lead[2] = {query->lead[0], query->lead[1]};
  for (int j = 0; j < KF_PLANNED_FOOTHOLDS; j++, sigma = -sigma) {
    const double step[2] = {query->stride[0], query->stride[1] - sigma * query->width};
    kf_request request = step_from(stance, lift_off, sigma, query->reach, query);
    if (query->steps_begun < 2 && j + shift < KF_PLANNED_FOOTHOLDS)
      request.before = footing->planned + j + shift;
    request.commitment = j ? KF_PLAN_COMMITMENT : query->commitment;
    kf_copy(request.aim, step, 2);
    for (int i = 0; i < 2; i++) request.goal[i] = step[i] + lead[i];
    footing->planned[j] = kf_find_foothold(s + at[0], query, &request);
    double taken[2];
    kf_to_body(taken, footing->planned[j].p, stance->p, query->axes);
    double behind = 0;
    for (int i = 0; i < 2; i++) behind += query->way[i] * (request.goal[i] - taken[i]);
    behind = kf_clamp(behind, -query->most_lead, query->most_lead);
    for (int i = 0; i < 2; i++) lead[i] = behind * query->way[i];
    lift_off = stance, stance = footing->planned + j;
  }
  if (shift) footing->placed = footing->planned[0];
}

/* The foothold nearest to what balance wishes for. */
void kf_place_foot(double *s, const int *at) {
  const kf_footing_query *query = (const kf_footing_query *)(s + at[1]);
  kf_footing *footing = (kf_footing *)(s + at[2]);
  kf_foothold feet[2];
  stand(feet, s + at[0], query);
  kf_request request = step_from(feet, feet + 1, query->sigma, query->longest, query);
  request.before = &footing->placed, request.commitment = query->commitment;
  request.spare = KF_LEAST_SPARE_ROOM;
  kf_copy(request.aim, query->wish, 2);
  kf_copy(request.goal, query->wish, 2);
  footing->placed = kf_find_foothold(s + at[0], query, &request);
}

/* What ends the way beyond a foothold: the first ground that is too high or too low, or else none
 * that it has seen. */
static int obstacle_beyond(const double *terrain, const kf_footing_query *query,
                           const kf_foothold *last) {
  static const double origin[2] = {0, 0}, half[2] = {KF_DROP_SIGHT, KF_LANE};
  double axes[2];
  kf_from_body(axes, query->way[0], query->way[1], origin, query->axes);
  kf_chart chart;
  kf_profile profile;
  kf_draw_chart(&chart, terrain, last->p, axes, half);
  kf_scan_profile(&profile, &chart, 0, KF_DROP_SIGHT);
  const double slope = last->slope[0] * axes[0] + last->slope[1] * axes[1];
  for (const kf_span *span = profile.spans; span < profile.spans + profile.count; span++) {
    if (!span->plane || span->from < 0) continue;
    const double rise = kf_height_at(span, span->from) - last->p[2] - slope * span->from;
    if (rise < -query->most_rise) return KF_DROP;
    if (span->from < query->reach && (rise > query->most_rise || span->plane[3] <= 0))
      return rise < -KF_LEAST_LEDGE ? KF_DROP : KF_WALL;
  }
  return chart.is_closed ? KF_UNSEEN : KF_DROP;
}

/* One of `KF_PROBE_STEPS` imagined steps, each as long as the ground allows. */
void kf_probe_way(double *s, const int *at) {
  const kf_footing_query *query = (const kf_footing_query *)(s + at[1]);
  kf_probe *probe = (kf_probe *)(s + at[2]);
  kf_way *coming = &probe->coming;
  if (probe->steps == 0) {
    stand(probe->feet, s + at[0], query);
    memset(coming, 0, sizeof *coming);
    probe->stalls = 0, probe->sigma = query->sigma;
  }
  const kf_foothold stance = probe->feet[0], lift_off = probe->feet[1];
  kf_request request = step_from(&stance, &lift_off, probe->sigma, query->reach, query);
  request.lane = KF_PROBE_LANE;
  request.goal[0] = query->reach * query->way[0];
  request.goal[1] = query->reach / 2 * query->way[1] - probe->sigma * query->width;
  kf_copy(request.aim, request.goal, 2);
  kf_foothold next = kf_find_foothold(s + at[0], query, &request);
  if (next.is_found == 0) next = lift_off;
  double moved[2];
  kf_to_body(moved, next.p, lift_off.p, query->axes);
  const double progress = moved[0] * query->way[0] + moved[1] * query->way[1];
  probe->stalls = progress < KF_LEAST_PROGRESS ? probe->stalls + 1 : 0;
  const int is_hard = kf_max(fabs(next.ledge), next.crest) > query->tall_ledge ||
                      (next.is_tight != 0 && stance.is_tight != 0);
  if (is_hard && coming->has_ledge == 0) coming->has_ledge = 1, kf_copy(coming->ledge, stance.p, 2);
  probe->feet[0] = next, probe->feet[1] = stance, probe->sigma = -probe->sigma, probe->steps++;
  if (probe->stalls >= 2) {
    for (int i = 0; i < 2; i++) coming->end[i] = (next.p[i] + stance.p[i]) / 2;
    const int first = obstacle_beyond(s + at[0], query, &next);
    const int second = obstacle_beyond(s + at[0], query, &stance);
    coming->obstacle = first < second ? first : second;
  }
  if (probe->stalls >= 2 || probe->steps >= KF_PROBE_STEPS) probe->way = *coming, probe->steps = 0;
}
