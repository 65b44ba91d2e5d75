/* A* on a grid over the floor, a bounded piece in each tick. Cells are measured as it meets them.
 */
#include <stdlib.h>

#include "kf_route.h"

/* A cell's parent is another cell's index, or one of these. Before a search has met the cell, minus
 * that search's number less KF_WALL says that the last route went through it. */
enum { KF_START = -1, KF_WALL = -2 };

/* Arms count towards its width only, since they are drawn in for a gap. */
static void measure_body(double *s, const kf_world *world, const kf_route_query *query,
                         kf_needs *needs) {
  const double c = cos(query->heading), sine = sin(query->heading);
  const double inwards[4][3] = {{-c, -sine, 0}, {c, sine, 0}, {sine, -c, 0}, {-sine, c, 0}};
  double centre[3], extent[3], reach[4];
  kf_place_links(s, world, centre, extent);
  kf_copy(reach, query->legs, 4); /* as at home, since they are in mid-stride */
  KF_EACH_LINK (link, world) {
    for (int i = 2 * (link->is_arm != 0); i < 4 && link->is_leg == 0; i++)
      reach[i] =
          kf_max(reach[i], kf_dot2(inwards[i], query->here) - kf_lowest(&link->placed, inwards[i]));
  }
  needs->forwards = (reach[2] + reach[3]) / 2 + query->margin + KF_SWAY;
  needs->sideways = (reach[0] + reach[1]) / 2 + query->margin + KF_SURGE;
  needs->offset = (reach[1] - reach[0]) / 2;
  needs->least = kf_min(needs->forwards, needs->sideways);
  needs->turning = kf_max(needs->forwards, needs->sideways) + KF_SWAY;
  needs->comfortable = kf_max(query->room, needs->forwards + KF_COMFORT);
  const kf_slab slab = {query->floor_height, centre[2] + extent[2] + query->margin, KF_STILL_SPEED,
                        -1};
  needs->slab = slab;
}

/* No way leads round a tracked shape that is at the goal, so it has no say in the way. */
static void spare_the_goal(const kf_world *world, const double *goal, kf_needs *needs) {
  const double no_extent[2] = {0};
  double nearest = needs->least / 2, spared = -1, n[2];
  const kf_slab slab = {needs->slab.low, needs->slab.high, HUGE_VAL, -1};
  KF_EACH_SHAPE (shape, world) {
    if (shape->is_tracked == 0 || kf_is_beyond(shape, goal, no_extent, 2, nearest)) continue;
    const double distance = kf_distance_in_plan(shape, goal, n);
    if (distance < nearest && kf_is_in_slab(world, shape, &slab))
      nearest = distance, spared = (double)(shape - world->shapes);
  }
  needs->slab.spared = spared;
}

/* The two least distances from a point to the fixed shapes, then to all. */
static void measure(const kf_world *world, const kf_needs *needs, const double *point,
                    double gaps[2][2]) {
  const double reach = 2 * needs->comfortable, no_extent[2] = {0};
  gaps[0][0] = gaps[0][1] = gaps[1][0] = gaps[1][1] = reach;
  KF_EACH_SHAPE (shape, world) {
    if (kf_is_beyond(shape, point, no_extent, 2, gaps[0][1])) continue;
    if (!kf_is_in_slab(world, shape, &needs->slab)) continue;
    double n[2];
    const double distance = kf_distance_in_plan(shape, point, n);
    for (int i = shape->is_tracked != 0; i < 2; i++) {
      gaps[i][1] = kf_min(gaps[i][1], kf_max(gaps[i][0], distance));
      gaps[i][0] = kf_min(gaps[i][0], distance);
    }
  }
}

/* The most room within a cell. Between two shapes it is half their gap, however coarse the grid. */
static double room_in(const kf_search *search, const double *gaps) {
  return kf_min((gaps[0] + gaps[1]) / 2, gaps[0] + 0.71 * search->spacing);
}

static void centre_of(const kf_search *search, int cell, double *point) {
  point[0] = search->origin[0] + search->spacing * (cell % KF_GRID);
  point[1] = search->origin[1] + search->spacing * (cell / KF_GRID);
}

/* -1 outside the grid. */
static int cell_at(const kf_search *search, const double *point) {
  const double x = (point[0] - search->origin[0]) / search->spacing + 0.5;
  const double y = (point[1] - search->origin[1]) / search->spacing + 0.5;
  const int is_inside = x >= 0 && x < search->size[0] && y >= 0 && y < search->size[1];
  return is_inside ? (int)x + KF_GRID * (int)y : -1;
}

static double to_goal(const kf_search *search, int cell) {
  double point[2];
  centre_of(search, cell, point);
  return kf_distance2(point, search->ends[1]);
}

static int is_before(const kf_search *search, double a, double b) {
  const double difference = search->cells[(int)a].key - search->cells[(int)b].key;
  return difference < 0 || (difference == 0 && a < b);
}

static void push(kf_search *search, int cell) {
  int place = (int)search->open++;
  for (; place && is_before(search, cell, search->heap[(place - 1) / 2]); place = (place - 1) / 2)
    search->heap[place] = search->heap[(place - 1) / 2];
  search->heap[place] = cell;
}

static int pop(kf_search *search) {
  double *heap = search->heap;
  const int first = (int)heap[0], count = (int)--search->open;
  int place = 0;
  for (int child = 1; child < count; place = child, child = 2 * child + 1) {
    child += child + 1 < count && is_before(search, heap[child + 1], heap[child]);
    if (!is_before(search, heap[child], heap[count])) break;
    heap[place] = heap[child];
  }
  heap[place] = heap[count];
  return first;
}

/* Over the start, the goal and the shapes, with room to go round them all. */
static void lay_grid(const kf_world *world, const kf_needs *needs, kf_search *search) {
  const double *start = search->ends[0], *goal = search->ends[1], no_extent[2] = {0};
  const double widest = (KF_GRID - 2) * KF_COARSEST_CELL, border = 2 * needs->comfortable;
  double low[2], high[2], size = 0;
  for (int i = 0; i < 2; i++)
    low[i] = kf_min(start[i], goal[i]), high[i] = kf_max(start[i], goal[i]);
  KF_EACH_SHAPE (shape, world) {
    if (kf_is_beyond(shape, start, no_extent, 2, widest) ||
        !kf_is_in_slab(world, shape, &needs->slab))
      continue;
    for (int i = 0; i < 2; i++)
      for (int sign = -1; sign < 2; sign += 2) {
        const double end = shape->centre[i] + sign * shape->extent[i];
        if (shape >= world->barriers && fabs(end - start[i]) > widest) continue; /* endless */
        low[i] = kf_min(low[i], end), high[i] = kf_max(high[i], end);
      }
  }
  for (int i = 0; i < 2; i++) {
    const double middle = start[i] + kf_clamp((goal[i] - start[i]) / 2, -widest / 4, widest / 4);
    low[i] = kf_max(low[i] - border, kf_min(middle - widest / 2, high[i] + border - widest));
    high[i] = kf_min(high[i] + border, low[i] + widest);
    size = kf_max(size, high[i] - low[i]);
  }
  const double steps = ceil(size / (KF_GRID - 2) / KF_CELL_STEP - 1e-6);
  search->spacing = kf_max(steps * KF_CELL_STEP, KF_FINEST_CELL);
  for (int i = 0; i < 2; i++) {
    search->origin[i] = search->spacing * floor(low[i] / search->spacing + 1e-6);
    const double cells = ceil((high[i] - search->origin[i]) / search->spacing - 1e-6) + 1;
    search->size[i] = kf_min(cells, KF_GRID);
  }
}

static void begin(double *s, const kf_world *world, const kf_route_query *query, kf_route *route) {
  kf_search *search = &route->search;
  double gaps[2][2];
  measure_body(s, world, query, &route->needs);
  spare_the_goal(world, query->goal, &route->needs);
  search->number++, search->open = 0;
  kf_copy(search->ends[0], query->here, 2), kf_copy(search->ends[1], query->goal, 2);
  lay_grid(world, &route->needs, search);
  for (int i = 0, cell; i < route->path.count; i++)
    if ((cell = cell_at(search, route->path.points[i])) >= 0)
      search->cells[cell].parent = KF_WALL - search->number;
  measure(world, &route->needs, query->goal, gaps);
  search->has_room = gaps[0][0] >= route->needs.least / 2;
  search->end_gaps[1] = kf_max(gaps[1][0], route->needs.least / 2);
  measure(world, &route->needs, query->here, gaps);
  search->end_gaps[0] = gaps[1][0];
  search->doubts = query->has_terrain != 0 ? search->doubts : KF_DOUBTS;
  if (search->has_room == 0 && search->doubts >= KF_DOUBTS) route->path.status = KF_NO_ROOM;
  const int start = (int)kf_max(cell_at(search, query->here), 0);
  const kf_cell first = {search->number, gaps[0][0], KF_START, to_goal(search, start), 0};
  search->cells[start] = first, search->closest = start;
  push(search, start);
}

/* Gives a cell its parent for good, which spares the heap a change of keys. */
static void meet(const kf_world *world, kf_route *route, int cell, int parent, double step) {
  kf_search *search = &route->search;
  const kf_needs *needs = &route->needs;
  kf_cell *met = search->cells + cell;
  const kf_cell *from = search->cells + parent;
  double point[2], gaps[2][2], least = needs->least;
  centre_of(search, cell, point);
  measure(world, needs, point, gaps);
  for (int end = 0; end < 2; end++) /* either may be close to something */
    least = kf_min(least, search->end_gaps[end] - search->spacing +
                              kf_distance2(point, search->ends[end]) / 2);
  if (room_in(search, gaps[0]) < least) {
    met->mark = search->number, met->parent = KF_WALL;
    return;
  }
  if (gaps[0][0] + from->gap <= step) return; /* there may be a thin wall between */
  const double room = room_in(search, gaps[1]);
  const double near = kf_max(1 - gaps[1][0] / needs->comfortable, 0);
  double cost = 1 + KF_NEAR_COST * near * near + KF_NARROW_COST * (room < needs->forwards) +
                KF_TAKEN_COST * (room < least);
  if (route->path.count > 0 && met->parent != KF_WALL - search->number) cost *= KF_CHANGE_COST;
  /* Rounded, so that round-off does not break the ties of a symmetric room. */
  const double key = from->key - to_goal(search, parent) + step * cost + to_goal(search, cell);
  double n[2];
  const kf_shape *spared = needs->slab.spared < 0 ? NULL : world->shapes + (int)needs->slab.spared;
  const int is_taken = room < least || (spared && kf_speed(spared) <= KF_STILL_SPEED &&
                                        kf_distance_in_plan(spared, point, n) < needs->least);
  const kf_cell open = {search->number, gaps[0][0], parent, floor(key * 1e6 + 0.37) / 1e6,
                        is_taken};
  *met = open;
  push(search, cell);
}

/* Keeps the first points of the way to a cell, up to a stop before what is tracked and in it.
 * On terrain, where a barrier may be a glimpse, only several failures in a row count. */
static int publish(kf_route *route, int last, int status) {
  kf_search *search = &route->search;
  kf_path *path = &route->path;
  search->open = 0, search->pause = KF_SEARCH_PAUSE;
  if (status == KF_FOUND && search->has_room != 0)
    search->doubts = 0;
  else if (search->doubts++ < KF_DOUBTS)
    return 0;
  int count = 0, taken = KF_GRID * KF_GRID;
  for (int cell = last; cell >= 0; cell = (int)search->cells[cell].parent) count++;
  path->count = kf_min(count, KF_ROUTE_POINTS);
  path->rest = to_goal(search, last);
  path->reaches_goal = count <= KF_ROUTE_POINTS && last == cell_at(search, search->ends[1]);
  for (int cell = last, i = count - 1; i >= 0; cell = (int)search->cells[cell].parent, i--) {
    const int shift = abs(cell - (int)search->cells[cell].parent);
    if (search->cells[cell].is_taken != 0) taken = i;
    if (i < KF_ROUTE_POINTS)
      centre_of(search, cell, path->points[i]);
    else
      path->rest += search->spacing * (shift == 1 || shift == KF_GRID ? 1 : sqrt(2));
  }
  path->usable = kf_clamp(taken - ceil(KF_WAITING_ROOM / search->spacing - 1e-6), 1, path->count);
  path->status = search->has_room != 0 ? status : KF_NO_ROOM;
  return 1;
}

/* Returns whether the route has a new path. */
int kf_advance_search(double *s, const kf_world *world, const kf_route_query *query,
                      kf_route *route) {
  kf_search *search = &route->search;
  if (search->open == 0) {
    search->pause -= query->pace;
    if (search->pause <= 0 && query->is_ready != 0) begin(s, world, query, route);
    return 0;
  }
  const int goal = cell_at(search, search->ends[1]);
  const int columns = (int)search->size[0], rows = (int)search->size[1];
  for (double work = 0; work < KF_SEARCH_WORK * query->pace; work += KF_CELL_WORK) {
    const int cell = pop(search), x = cell % KF_GRID, y = cell / KF_GRID;
    const int is_at_edge = x == 0 || y == 0 || x == columns - 1 || y == rows - 1;
    if (goal < 0
            ? is_at_edge && to_goal(search, cell) < kf_distance2(search->ends[0], search->ends[1])
            : cell == goal)
      return publish(route, cell, KF_FOUND);
    if (to_goal(search, cell) < to_goal(search, (int)search->closest) - 1e-6)
      search->closest = cell;
    for (int j = y - (y > 0); j <= y + (y < rows - 1); j++)
      for (int i = x - (x > 0); i <= x + (x < columns - 1); i++) {
        if (search->cells[i + KF_GRID * j].mark == search->number) continue;
        meet(world, route, i + KF_GRID * j, cell, search->spacing * kf_length2(i - x, j - y));
        work += KF_CELL_WORK + (double)(world->shapes_end - world->shapes);
      }
    if (search->open == 0) return publish(route, (int)search->closest, KF_NO_WAY);
  }
  return 0;
}
