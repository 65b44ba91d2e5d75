/* Follows the path of kf_search.c: it surveys a point in each tick, for the furthest in clear sight
 * and for a gap that must be taken sideways. */
#include "kf_route.h"

static double length_between(const kf_path *path, int first, int last) {
  double length = 0;
  for (int i = first; i < last; i++) length += kf_distance2(path->points[i], path->points[i + 1]);
  return length;
}

static void begin_survey(const kf_world *world, const kf_route_query *query, kf_route *route) {
  const kf_path *path = &route->path;
  const kf_needs *needs = &route->needs;
  kf_survey survey = {0, 0, 0, needs->comfortable, 0, -1, route->gap_axes, 0, {0, 0}};
  double nearest = HUGE_VAL;
  for (int i = 0; i < kf_min(path->usable, KF_ROUTE_POINTS / 4); i++) {
    const double distance = kf_distance2(path->points[i], query->here);
    if (distance < nearest - 1e-6) nearest = distance, survey.first = i;
  }
  survey.next = survey.aim = survey.first;
  survey.gap =
      kf_nearest_in_plan(world, &needs->slab, query->here, NULL, needs->comfortable, survey.away);
  route->survey = survey;
}

/* The arms may reach over a drop or a low ledge. */
static int is_narrow(const kf_world *world, const kf_needs *needs, const double *point) {
  kf_world walls = *world;
  double n[2], m[2];
  walls.is_for_body = 1;
  const double wide = 2 * needs->forwards;
  const double near = kf_nearest_in_plan(&walls, &needs->slab, point, NULL, wide, n);
  return near + kf_nearest_in_plan(&walls, &needs->slab, point, n, wide, m) < wide;
}

/* Moves a point out to the room that there is: all it likes, half a gap, or less near the goal.
 * Returns its distance from the shapes. */
static double centre_point(const kf_world *world, kf_route *route, int index) {
  const kf_needs *needs = &route->needs;
  const kf_search *search = &route->search;
  kf_survey *survey = &route->survey;
  double *point = route->path.points[index], n[2], m[2];
  const double near = kf_nearest_in_plan(world, &needs->slab, point, NULL, needs->comfortable, n);
  if (near >= needs->comfortable) return near;
  const double wide = 2 * needs->comfortable - near;
  const double far = kf_nearest_in_plan(world, &needs->slab, point, n, wide, m);
  const double eased = search->end_gaps[1] + kf_distance2(point, search->ends[1]) / 2;
  const double room = kf_min((near + far) / 2, eased);
  const int may_move = index < route->path.count - 1;
  const double shift = may_move * kf_clamp(room - near, 0, search->spacing);
  for (int i = 0; i < 2; i++) point[i] += shift * n[i];
  survey->room = kf_min(survey->room, room);
  if (kf_max((near + far) / 2, needs->sideways) < needs->forwards && survey->narrow < 0 &&
      (!world->settings || is_narrow(world, needs, point))) {
    kf_gap *gap = &survey->gap_axes;
    const double *last = route->path.points[(int)kf_max(index - 2, 0)];
    const double *next = route->path.points[(int)kf_min(index + 2, route->path.count - 1)];
    for (int i = 0; i < 2; i++) {
      gap->across[i] = (n[i] - m[i]) / kf_distance2(n, m);
      gap->middle[i] = point[i] - shift * n[i] + (far - near) / kf_distance2(n, m) * gap->across[i];
    }
    const double left = gap->across[0] * (next[1] - last[1]) - gap->across[1] * (next[0] - last[0]);
    gap->along[0] = copysign(1, left) * -gap->across[1];
    gap->along[1] = copysign(1, left) * gap->across[0];
    survey->narrow = index;
  }
  return near + shift;
}

static int is_in_sight(const kf_world *world, const kf_slab *slab, const double *from,
                       const double *to, double radius) {
  const double length = kf_max(kf_distance2(from, to), 1e-9);
  const double direction[2] = {(to[0] - from[0]) / length, (to[1] - from[1]) / length};
  const kf_shape *hit;
  kf_sweep(world, slab, from, direction, radius, length, &hit);
  return !hit;
}

static void end_survey(const kf_world *world, const kf_route_query *query, kf_route *route) {
  const kf_path *path = &route->path;
  const kf_survey *survey = &route->survey;
  const int aim = (int)survey->aim, last = (int)path->count - 1;
  kf_copy(route->in_sight, path->points[aim], 2);
  route->aims_at_goal = aim == last && path->reaches_goal != 0;
  route->after_aim = length_between(path, aim, last) + (path->reaches_goal != 0 ? 0 : path->rest);
  const int stop = (int)path->usable - 1;
  route->is_held = stop < last || path->status != KF_FOUND;
  route->until_held = length_between(path, aim, stop) - length_between(path, stop, aim);
  route->status = path->status;
  const kf_needs *needs = &route->needs;
  if (survey->narrow >= 0 &&
      length_between(path, (int)survey->first, (int)survey->narrow) < KF_TURNING_LEAD)
    route->is_sideways = 1, route->gap_axes = survey->gap_axes;
  else if (survey->gap >= kf_min(needs->turning, needs->comfortable))
    route->is_sideways = 0;
  begin_survey(world, query, route);
}

static void survey_point(const kf_world *world, const kf_route_query *query, kf_route *route) {
  kf_survey *survey = &route->survey;
  kf_path *path = &route->path;
  const int index = (int)survey->next++;
  if (index == path->count - 1 && path->reaches_goal != 0)
    kf_copy(path->points[index], query->goal, 2);
  const double gap = centre_point(world, route, index), room = kf_min(gap, survey->room);
  const double distance = kf_distance2(path->points[index], query->here);
  /* It looks from where it ought to be, or each short cut would take it nearer to a wall. */
  const double out = kf_max(room - survey->gap, 0);
  const double from[2] = {query->here[0] + out * survey->away[0],
                          query->here[1] + out * survey->away[1]};
  if (survey->is_hidden == 0 &&
      (distance < KF_LEAST_AIM ||
       is_in_sight(world, &route->needs.slab, from, path->points[index], room * KF_CORNER_SHARE)))
    survey->aim = index;
  else
    survey->is_hidden = 1;
  if (survey->next >= (distance < KF_LEAST_AIM ? path->count : path->usable) ||
      (survey->is_hidden != 0 && distance > KF_TURNING_LEAD))
    end_survey(world, query, route);
}

/* Faces whichever side of the gap is less of a turn, and keeps the body's middle on its axis. */
static void thread_gap(const kf_route_query *query, kf_route *route) {
  const kf_gap *gap = &route->gap_axes;
  const double ahead[2] = {cos(query->heading), sin(query->heading)};
  const double side = kf_dot2(ahead, gap->across) < 0 ? -1 : 1;
  route->facing = atan2(side * gap->across[1], side * gap->across[0]);
  const double off_axis = kf_dot2(gap->across, gap->middle) - kf_dot2(gap->across, query->here) +
                          side * route->needs.offset;
  for (int i = 0; i < 2 && fabs(off_axis) < KF_LEAST_AIM; i++)
    route->aim[i] = query->here[i] + off_axis * gap->across[i] + KF_GAP_AIM * gap->along[i];
}

/* Keeps nearly square to the risers about it, and leaves the turn to the landing. */
static void keep_square(const kf_world *world, const kf_route_query *query, kf_route *route) {
  const double way[2] = {route->aim[0] - query->here[0], route->aim[1] - query->here[1]};
  const double *axis = query->flight, left[2] = {-axis[1], axis[0]};
  const double along = kf_dot2(way, axis), aside = kf_dot2(way, left);
  if (fabs(along) < KF_GAP_AIM || fabs(aside) <= KF_MOST_SLANT * fabs(along)) return;
  double aim[2];
  for (int i = 0; i < 2; i++)
    aim[i] = query->here[i] + copysign(KF_LEAST_AIM, along) * axis[i] +
             copysign(KF_LEAST_AIM * KF_MOST_SLANT, aside) * left[i];
  const kf_slab *slab = &route->needs.slab;
  const double room = kf_min(route->survey.gap * KF_CORNER_SHARE, route->needs.forwards);
  if (is_in_sight(world, slab, query->here, aim, room) &&
      is_in_sight(world, slab, aim, route->aim, room / 2))
    kf_copy(route->aim, aim, 2);
}

/* at[4] is the shapes' settings. */
void kf_follow_route(double *s, const int *at) {
  kf_world world = kf_world_at(s, at);
  const kf_route_query *query = (const kf_route_query *)(s + at[2]);
  if (query->has_terrain != 0)
    world.shapes_end += (int)query->barriers, world.settings = (const kf_setting *)(s + at[4]);
  kf_route *route = (kf_route *)(s + at[3]);
  if (query->is_fresh != 0) {
    memset(route, 0, offsetof(kf_route, search));
    route->search.open = route->search.pause = route->search.doubts = 0;
  }
  if (kf_advance_search(s, &world, query, route)) begin_survey(&world, query, route);
  for (int i = 0; i < query->pace && route->path.count > 0; i++) survey_point(&world, query, route);
  if (route->path.status == KF_NO_ROOM) route->status = KF_NO_ROOM;
  const int has_path = route->path.count > 0 && route->status != KF_SEARCHING;
  if (!has_path || route->aims_at_goal != 0) kf_copy(route->in_sight, query->goal, 2);
  kf_copy(route->aim, route->in_sight, 2);
  const double to_aim = kf_distance2(query->here, route->aim);
  route->length = to_aim + route->after_aim;
  route->free = route->is_held != 0 ? kf_max(to_aim + route->until_held, 0) : route->length;
  route->free *= has_path;
  if (route->is_sideways != 0)
    thread_gap(query, route);
  else if (has_path && query->has_terrain != 0)
    keep_square(&world, query, route);
}
