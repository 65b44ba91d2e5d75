/* Goes along the terrain's edges, a bounded piece in each tick, and keeps those that are barriers.
 * Those of regions are remembered until the camera shows otherwise, since its map is small. */
#include "kf_barriers.h"

enum { KF_REVIEWING, KF_TRACING, KF_EXTENDING, KF_GROUNDING };
enum { KF_TOLD, KF_SEEN, KF_MET };

typedef struct {
  double start[2], along[2], length, beyond[2], is_wall[2], source;
} kf_barrier;

typedef struct {
  double is_ready, count, share, flight[2];
} kf_findings;

typedef struct {
  kf_findings found;
  double phase, index, count, halted, risers[2], is_growing;
  kf_barrier edge; /* what is left of it */
  kf_barrier pieces[KF_BARRIERS];
} kf_barriers;

typedef struct {
  const double *terrain;
  const kf_barriers_query *query;
  kf_barriers *own;
  kf_shape *shapes;
  kf_setting *settings;
  int solids;
} kf_tracer;

static void point_on(const kf_barrier *piece, double distance, double *point) {
  for (int i = 0; i < 2; i++) point[i] = piece->start[i] + distance * piece->along[i];
}

/* Along the piece, and to its left. */
static void locate(const kf_barrier *piece, const double *point, double *place) {
  kf_to_body(place, point, piece->start, piece->along);
}

static double distance_to(const kf_barrier *piece, const double *point) {
  double place[2];
  locate(piece, point, place);
  return kf_length2(place[0] - kf_clamp(place[0], 0, piece->length), place[1]);
}

static kf_crossing cross_at(const kf_tracer *tracer, const kf_barrier *piece, double distance,
                            double *next) {
  const double across[2] = {piece->along[1], -piece->along[0]};
  double point[2];
  point_on(piece, distance, point);
  return kf_cross(tracer->terrain, tracer->query, point, across, next);
}

/* Of too many, it keeps the nearest. Returns whether the piece is the last. */
static int add(const kf_tracer *tracer, const kf_barrier *piece) {
  kf_barriers *own = tracer->own;
  if (own->count < KF_BARRIERS) {
    own->pieces[(int)own->count++] = *piece;
    return 1;
  }
  kf_barrier *furthest = NULL;
  double most = distance_to(piece, tracer->query->here);
  for (kf_barrier *other = own->pieces; other < own->pieces + KF_BARRIERS; other++) {
    const double distance = distance_to(other, tracer->query->here);
    if (distance > most + 1e-6) most = distance, furthest = other;
  }
  if (furthest) *furthest = *piece;
  return 0;
}

static int review(const kf_tracer *tracer) {
  kf_barriers *own = tracer->own;
  if (own->index >= own->count) return 0;
  kf_barrier *piece = own->pieces + (int)own->index;
  if (piece->source == KF_MET ||
      cross_at(tracer, piece, piece->length / 2, NULL).verdict >= KF_UNKNOWN)
    own->index++;
  else
    *piece = own->pieces[(int)--own->count];
  return 1;
}

/* The next edge, as far as it is in sight. Returns 0 after the last. */
static int take_edge(const kf_tracer *tracer) {
  kf_barriers *own = tracer->own;
  const int is_closed = tracer->terrain[1] != 0, sides = is_closed ? KF_REGION_CORNERS : 4;
  const int index = (int)own->index++;
  if (index >= sides * tracer->terrain[0]) return 0;
  const double *row = kf_row_of(tracer->terrain, index / sides);
  double ends[2][2], place[2];
  for (int end = 0; end < 2; end++) {
    const int k = (index + end) % sides;
    ends[end][0] = is_closed ? row[4 + 2 * k] : row[k == 1 || k == 2 ? 2 : 0];
    ends[end][1] = is_closed ? row[5 + 2 * k] : row[k & 2 ? 3 : 1];
  }
  const double length = kf_distance2(ends[0], ends[1]);
  kf_barrier edge = {.source = KF_TOLD};
  for (int i = 0; i < 2; i++)
    edge.start[i] = ends[0][i], edge.along[i] = (ends[1][i] - ends[0][i]) / kf_max(length, 1e-9);
  locate(&edge, tracer->query->here, place);
  const double from = kf_max(place[0] - KF_BARRIER_SIGHT, 0);
  if (fabs(place[1]) < KF_BARRIER_SIGHT)
    edge.length = kf_min(place[0] + KF_BARRIER_SIGHT, length) - from;
  point_on(&edge, from, edge.start);
  own->edge = edge, own->is_growing = 0;
  return 1;
}

/* How much of the edge runs along a barrier that it has already. */
static double known_length(const kf_barriers *own) {
  double known = 0, place[2];
  for (const kf_barrier *piece = own->pieces; piece < own->pieces + (int)own->count; piece++) {
    locate(piece, own->edge.start, place);
    if (fabs(place[1]) > KF_EDGE_BLUR || piece->source == KF_MET) continue;
    const double cosine = kf_dot2(piece->along, own->edge.along);
    if (fabs(cosine) > KF_COLLINEAR && fabs(2 * place[0] - piece->length) < piece->length + 1e-6)
      known = kf_max(known, cosine > 0 ? piece->length - place[0] : place[0]);
  }
  return known;
}

/* Sums the directions of the risers about the feet, at twice their angles, so that opposite ones
 * agree. */
static void note_riser(const kf_tracer *tracer, double length) {
  const kf_barriers_query *query = tracer->query;
  kf_barriers *own = tracer->own;
  const double centre[2] = {query->here[0] + KF_FLIGHT_LEAD * cos(query->heading),
                            query->here[1] + KF_FLIGHT_LEAD * sin(query->heading)};
  const double *along = own->edge.along;
  double place[2];
  locate(&own->edge, centre, place);
  const double half = sqrt(kf_max(KF_FLIGHT_SIGHT * KF_FLIGHT_SIGHT - place[1] * place[1], 0));
  const double chord = kf_max(kf_min(place[0] + half, length) - kf_max(place[0] - half, 0), 0);
  own->risers[0] += chord * (along[1] * along[1] - along[0] * along[0]);
  own->risers[1] -= chord * 2 * along[0] * along[1];
}

static double least_distance(const kf_barriers *own, const double *point) {
  double least = KF_FAR * KF_FAR, place[2];
  for (const kf_barrier *piece = own->pieces; piece < own->pieces + (int)own->count; piece++) {
    locate(piece, point, place);
    place[0] -= kf_clamp(place[0], 0, piece->length);
    least = kf_min(least, kf_dot2(place, place));
  }
  return sqrt(least);
}

/* A seen edge is never twice in the same place, and would else be kept again and again. One at
 * the rim of the map is not remembered, since half a tread there looks like an obstacle. */
static int is_new(const kf_tracer *tracer, kf_barrier *piece) {
  if (tracer->terrain[1] == 0) return 1;
  double end[2];
  point_on(piece, piece->length, end);
  if (kf_distance2(end, tracer->query->here) < KF_TRUSTED_SIGHT) piece->source = KF_SEEN;
  return least_distance(tracer->own, end) > KF_SAME_BARRIER;
}

static int trace(const kf_tracer *tracer) {
  kf_barriers *own = tracer->own;
  kf_barrier *edge = &own->edge;
  while (edge->length < KF_LEAST_PIECE)
    if (!take_edge(tracer)) return 0;
  double length = known_length(own);
  kf_crossing crossing = {KF_FLUSH, {0, 0}};
  if (length < KF_LEAST_PIECE) length = edge->length, crossing = cross_at(tracer, edge, 0, &length);
  if (crossing.verdict == KF_RISER) note_riser(tracer, length);
  kf_barrier piece = *edge, *last = own->pieces + (int)kf_max(own->count - 1, 0);
  piece.length = length;
  for (int i = 0; i < 2; i++) piece.is_wall[i] = crossing.is_wall[i];
  if (crossing.verdict != KF_BLOCKED || !is_new(tracer, &piece))
    own->is_growing = 0;
  else if (own->is_growing != 0 && last->source == piece.source &&
           last->is_wall[0] == piece.is_wall[0] && last->is_wall[1] == piece.is_wall[1] &&
           (piece.source == KF_TOLD || last->length < KF_SEEN_PIECE))
    last->length += length;
  else
    own->is_growing = add(tracer, &piece);
  point_on(edge, length, edge->start);
  edge->length -= length;
  return 1;
}

/* The side of a flight goes on past its first step, so that the way leads in from the front. */
static int extend(const kf_tracer *tracer) {
  kf_barriers *own = tracer->own;
  const int index = (int)own->index++, end = index % 2;
  if (index >= 2 * own->count) return 0;
  kf_barrier *piece = own->pieces + index / 2;
  const double from = end * piece->length, sign = 2 * end - 1;
  double tip[2];
  point_on(piece, from + sign * KF_RUN_OUT / 2, tip);
  const int is_side =
      piece->source != KF_MET && kf_distance2(tip, tracer->query->before) > KF_RUN_OUT &&
      cross_at(tracer, piece, from + sign * KF_EDGE_SAMPLE, NULL).verdict == KF_RISER &&
      cross_at(tracer, piece, from + sign * KF_RUN_OUT, NULL).verdict == KF_FLUSH;
  piece->beyond[end] = is_side * KF_RUN_OUT;
  return 1;
}

/* The lowest and the highest ground under a shape's middle and its corners. */
static int ground(const kf_tracer *tracer) {
  const int index = (int)tracer->own->index++;
  if (index >= tracer->solids) return 0;
  const kf_shape *shape = tracer->shapes + index;
  kf_setting setting = {0, {HUGE_VAL, -HUGE_VAL}, {0, 0}};
  const int is_on_patch = kf_ground_under(tracer->terrain, tracer->query->here).friction > 0;
  for (int k = 0; k < 5; k++) {
    double point[2];
    for (int i = 0; i < 2; i++)
      point[i] = shape->centre[i] + (k < 4) * (k >> i & 1 ? 1 : -1) * shape->extent[i];
    const kf_ground under = kf_ground_under(tracer->terrain, point);
    if (tracer->terrain[1] != 0) {
      /* What a camera sees there may be the shape itself. */
      if (under.friction <= 0 || under.z > shape->centre[2]) continue;
    } else if (under.friction <= 0 && !is_on_patch) {
      setting.floors[0] = kf_min(setting.floors[0], tracer->query->floor_height);
      continue;
    }
    setting.has_floors = 1;
    setting.floors[0] = kf_min(setting.floors[0], under.z + tracer->query->floor_margin);
    setting.floors[1] = kf_max(setting.floors[1], under.z + tracer->query->floor_margin);
  }
  for (int i = 0; i < 2; i++) setting.floors[i] = setting.has_floors != 0 ? setting.floors[i] : 0;
  tracer->settings[index] = setting;
  return 1;
}

/* How much of the way from `before` to the goal keeps its room from the barriers. */
static double clear_share(const kf_tracer *tracer) {
  const kf_barriers_query *query = tracer->query;
  if (kf_distance2(query->goal, query->before) == 0) return 1;
  const double room = kf_min(least_distance(tracer->own, query->before), KF_RUN_OUT) - 1e-6;
  for (int k = 1; k <= KF_RUN_UP_SAMPLES; k++) {
    double point[2];
    for (int i = 0; i < 2; i++)
      point[i] = query->before[i] + (query->goal[i] - query->before[i]) * k / KF_RUN_UP_SAMPLES;
    if (least_distance(tracer->own, point) < room) return (k - 1.0) / KF_RUN_UP_SAMPLES;
  }
  return 1;
}

static void publish(const kf_tracer *tracer) {
  kf_barriers *own = tracer->own;
  for (int i = 0; i < own->count; i++) {
    const kf_barrier *piece = own->pieces + i;
    const double c = piece->along[0], s = piece->along[1];
    const double half = (piece->length + piece->beyond[0] + piece->beyond[1]) / 2;
    kf_shape shape = {.R = {c, -s, 0, s, c, 0, 0, 0, 1},
                      .half = {half, 0, KF_ENDLESS},
                      .extent = {fabs(c) * half, fabs(s) * half, KF_ENDLESS}};
    point_on(piece, half - piece->beyond[0], shape.centre);
    tracer->shapes[tracer->solids + i] = shape;
    tracer->settings[tracer->solids + i] =
        (kf_setting){0, {0, 0}, {piece->is_wall[0], piece->is_wall[1]}};
  }
  const double angle = atan2(own->risers[1], own->risers[0]) / 2;
  const double is_flight = kf_length2(own->risers[0], own->risers[1]) > KF_LEAST_FLIGHT;
  own->found = (kf_findings){
      1, own->count, clear_share(tracer), {is_flight * cos(angle), is_flight * sin(angle)}};
}

/* Drops the pieces that it finds anew in each round. */
static void begin(kf_barriers *own) {
  int kept = 0;
  for (int i = 0; i < own->count; i++)
    if (own->pieces[i].source != KF_TOLD) own->pieces[kept++] = own->pieces[i];
  own->count = kept;
  own->phase = KF_REVIEWING;
  own->index = own->edge.length = own->risers[0] = own->risers[1] = 0;
}

/* Where the gait has halted, there is a barrier, whatever the terrain seems to allow. */
static void note_halt(const kf_tracer *tracer) {
  const kf_barriers_query *query = tracer->query;
  kf_barriers *own = tracer->own;
  own->halted = query->is_halted * (own->halted + query->pace);
  if (own->halted < KF_LONGEST_HALT) return;
  const double angle = query->heading + atan2(query->way[1], query->way[0]);
  kf_barrier piece = {
      .along = {-sin(angle), cos(angle)}, .length = 2 * KF_RUN_OUT, .source = KF_MET};
  kf_from_body(piece.start, -KF_RUN_OUT, -KF_RUN_OUT, query->here, piece.along);
  add(tracer, &piece);
  own->halted = own->is_growing = 0;
}

/* at[4] is the terrain. The barriers follow the world's shapes, and their settings the results. */
void kf_find_barriers(double *s, const int *at) {
  const kf_barriers_query *query = (const kf_barriers_query *)(s + at[2]);
  kf_barriers *own = (kf_barriers *)(s + at[3]);
  const kf_tracer tracer = {
      s + at[4], query, own, (kf_shape *)(s + at[0] + 1), (kf_setting *)(own + 1), (int)s[at[0]]};
  if (query->forgets != 0) own->count = own->halted = 0;
  if (query->is_fresh != 0) own->found.is_ready = 0, begin(own);
  note_halt(&tracer);
  const double cost = KF_CROSSING_WORK + tracer.terrain[0] + own->count / 8;
  for (double work = 0; work < KF_BARRIER_WORK * query->pace; work += cost) {
    static int (*const phases[])(const kf_tracer *) = {review, trace, extend, ground};
    if (phases[(int)own->phase](&tracer)) continue;
    own->index = 0;
    if (own->phase++ < KF_GROUNDING) continue;
    publish(&tracer), begin(own);
    break;
  }
}
