/* The best place for one sole. Each side of the sole is a line over the terrain, and what both
 * lines allow is exact for straight edges at any angle. */
#include "kf_terrain.h"

/* Where along a line the sole's middle may be on one surface. Index 0 is the lower bound. */
typedef struct {
  double on[2];    /* with all of the sole on it */
  double clear[2]; /* with the foot clear of its risers */
  double shin[2];  /* and the shin clear of their edges */
  int first, last; /* its spans */
} kf_tread;

typedef struct {
  kf_profile profile;
  int count;
  kf_tread treads[KF_MOST_SPANS];
} kf_line;

static int is_firm(const kf_span *span) { return span->plane && span->plane[3] > 0; }

/* The span that carries on the surface of span `i`, or -1. */
static int continuation(const kf_profile *profile, int i) {
  const kf_span *span = profile->spans + i;
  int next = i + 1;
  if (next < profile->count && !span[1].plane && span[1].to - span[1].from < KF_WIDEST_CRACK)
    next++;
  if (next >= profile->count || !is_firm(profile->spans + next)) return -1;
  const double ledge = kf_height_at(profile->spans + next, span->to) - kf_height_at(span, span->to);
  return fabs(ledge) < KF_LEAST_LEDGE ? next : -1;
}

/* Bounds a tread at one end: the lower end for `side` 0. */
static void bound(kf_tread *tread, const kf_profile *profile, int side,
                  const kf_footing_query *query) {
  const int sign = 2 * side - 1;
  int i = side ? tread->last : tread->first;
  const kf_span *span = profile->spans + i;
  const double end = side ? span->to : span->from, half = query->sole[0] / 2;
  double riser = 0;
  for (i += sign; i >= 0 && i < profile->count; i += sign) {
    const kf_span *next = profile->spans + i;
    const double start = side ? next->from : next->to;
    if (sign * (start - end) > KF_NEAR_RISER) break;
    if (next->plane) riser = kf_max(riser, kf_height_at(next, start) - kf_height_at(span, end));
  }
  const double shin = query->shin[side] * kf_min(riser, query->most_rise);
  const int has_riser = riser > KF_LEAST_LEDGE;
  tread->on[side] = end - sign * half;
  tread->clear[side] = has_riser ? end - sign * (half + KF_RISER_CLEARANCE) : sign * KF_ENDLESS;
  tread->shin[side] = shin > half ? end - sign * shin : sign * KF_ENDLESS;
}

static void scan(kf_line *line, const kf_chart *chart, double y, double half,
                 const kf_footing_query *query) {
  const kf_profile *profile = &line->profile;
  kf_scan_profile(&line->profile, chart, y, half);
  line->count = 0;
  for (int i = 0; i < profile->count; i++) {
    if (!is_firm(profile->spans + i)) continue;
    kf_tread *tread = line->treads + line->count++;
    tread->first = i;
    for (int next; (next = continuation(profile, i)) >= 0;) i = next;
    tread->last = i;
    for (int side = 0; side < 2; side++) bound(tread, profile, side, query);
  }
}

static const kf_span *span_under(const kf_line *line, const kf_tread *tread, double x) {
  const kf_span *span = line->profile.spans + tread->first;
  while (span < line->profile.spans + tread->last && (span->to < x || !span->plane)) span++;
  return span;
}

/* The part of the rise from a to b that the slope of neither explains. */
static double ledge_between(const kf_foothold *a, const kf_foothold *b) {
  const double x = b->p[0] - a->p[0], y = b->p[1] - a->p[1], rise = b->p[2] - a->p[2];
  const double first = a->slope[0] * x + a->slope[1] * y,
               second = b->slope[0] * x + b->slope[1] * y;
  return rise - kf_clamp(rise, kf_min(first, second), kf_max(first, second));
}

typedef struct {
  const kf_footing_query *query;
  const kf_request *request;
  kf_line sides[2]; /* right and left */
  double y, half_width, lift_off[2], least_cost;
  kf_foothold best;
} kf_hunt;

static double cost_of(const kf_hunt *hunt, const kf_foothold *foothold, double x) {
  const kf_request *request = hunt->request;
  const double miss[2] = {request->goal[0] - x, request->goal[1] - hunt->y};
  double cost = fabs(miss[0]) + KF_ASIDE_COST * fabs(miss[1]);
  if (request->before && request->before->is_found != 0) {
    double moved[2];
    kf_to_body(moved, foothold->p, request->before->p, hunt->query->axes);
    const double rise = fabs(ledge_between(request->before, foothold));
    cost += request->commitment *
            (kf_max(fabs(moved[0]) - KF_SAME_SURFACE, 0) + kf_max(rise - KF_LEAST_LEDGE, 0));
  }
  return cost;
}

/* Tries the sole with its right side on tread a and its left on b. */
static void consider(kf_hunt *hunt, const kf_tread *a, const kf_tread *b) {
  const kf_footing_query *query = hunt->query;
  const kf_request *request = hunt->request;
  const double on[2] = {kf_max(a->on[0], b->on[0]), kf_min(a->on[1], b->on[1])};
  const double overhang_allowed = KF_MOST_OVERHANG * query->sole[0];
  double clear[2] = {kf_max(kf_max(a->clear[0], b->clear[0]), on[0] - overhang_allowed),
                     kf_min(kf_min(a->clear[1], b->clear[1]), on[1] + overhang_allowed)};
  if (clear[0] > clear[1]) return;
  /* The shin is between the two sides, and gets what room a little overhang can make. */
  const double shin[2] = {(a->shin[0] + b->shin[0]) / 2, (a->shin[1] + b->shin[1]) / 2};
  const double for_shin = KF_SHIN_OVERHANG * query->sole[0];
  clear[0] = kf_clamp(kf_min(shin[0], on[1] + for_shin), clear[0], clear[1]);
  clear[1] = kf_clamp(kf_max(shin[1], on[0] - for_shin), clear[0], clear[1]);
  const double low = kf_max(on[0], clear[0]), high = kf_min(on[1], clear[1]);
  const double spare = kf_min(request->spare, (high - low) / 2);
  double x = spare < 0 ? kf_clamp((on[0] + on[1]) / 2, clear[0], clear[1])
                       : kf_clamp(request->aim[0], low + spare, high - spare);
  x = kf_clamp(x, request->low[0], request->high[0]);
  if (x < clear[0] || x > clear[1] || (spare >= 0 && (x < low || x > high))) return;

  const kf_span *right = span_under(hunt->sides, a, x), *left = span_under(hunt->sides + 1, b, x);
  const double across = right->plane[2] * query->axes[0] - right->plane[1] * query->axes[1];
  const double z[2] = {kf_height_at(right, x), kf_height_at(left, x)};
  if (fabs(z[1] - z[0] - 2 * hunt->half_width * across) > KF_LEAST_LEDGE) return;
  kf_foothold foothold = {{0, 0, (z[0] + z[1]) / 2}, {0, 0}, 0, 0, 0, 0, 1};
  kf_from_body(foothold.p, x, hunt->y, request->stance->p, query->axes);
  for (int i = 0; i < 2; i++) foothold.slope[i] = (right->plane[1 + i] + left->plane[1 + i]) / 2;
  foothold.ledge = ledge_between(request->stance, &foothold);
  const double climb = ledge_between(request->lift_off, &foothold);
  if (kf_max(fabs(foothold.ledge), fabs(climb)) > query->most_rise) return;

  const double overhang = kf_max(kf_max(on[0] - x, x - on[1]), 0);
  const double cost = cost_of(hunt, &foothold, x) + KF_OVERHANG_COST * overhang;
  if (cost >= hunt->least_cost - 1e-9) return;
  const double from = kf_min(hunt->lift_off[0], x), to = kf_max(hunt->lift_off[0], x);
  const double top = (kf_highest(&hunt->sides[0].profile, from, to) +
                      kf_highest(&hunt->sides[1].profile, from, to)) /
                     2;
  foothold.crest = kf_max(top - kf_max(request->lift_off->p[2], foothold.p[2]), 0);
  if (foothold.crest > query->most_rise) return;
  foothold.is_tight = kf_min(x - low, high - x) < KF_TIGHT_ROOM;
  foothold.has_shin_riser = kf_min(x - shin[0], shin[1] - x) < KF_SHIN_ROOM;
  hunt->best = foothold, hunt->least_cost = cost;
}

static kf_foothold search(const double *terrain, const kf_footing_query *query,
                          const kf_request *request) {
  const kf_foothold *stance = request->stance;
  kf_hunt hunt;
  hunt.query = query, hunt.request = request, hunt.least_cost = HUGE_VAL;
  hunt.half_width = query->sole[1] / 2 + KF_SIDE_CLEARANCE;
  kf_to_body(hunt.lift_off, request->lift_off->p, stance->p, query->axes);

  /* With nowhere to stand, the foot goes where it is aimed, on the stance foot's plane. */
  const double middle = kf_clamp(request->goal[1], request->low[1], request->high[1]);
  hunt.best =
      (kf_foothold){{0, 0, stance->p[2]}, {stance->slope[0], stance->slope[1]}, 0, 0, 0, 0, 0};
  kf_from_body(hunt.best.p, kf_clamp(request->aim[0], request->low[0], request->high[0]), middle,
               stance->p, query->axes);
  for (int i = 0; i < 2; i++) hunt.best.p[2] += stance->slope[i] * (hunt.best.p[i] - stance->p[i]);

  const double half[2] = {
      kf_max(kf_max(-request->low[0], request->high[0]), fabs(hunt.lift_off[0])) + query->sole[0] +
          2 * KF_NEAR_RISER,
      kf_max(-request->low[1], request->high[1]) + hunt.half_width};
  kf_chart chart;
  kf_draw_chart(&chart, terrain, stance->p, query->axes, half);
  for (int lane = 0; lane <= 2 * KF_MOST_LANES; lane++) {
    const double offset = request->lane * ((lane + 1) / 2);
    if (KF_ASIDE_COST * offset >= hunt.least_cost) break;
    hunt.y = middle + (lane % 2 ? offset : -offset);
    if (hunt.y < request->low[1] || hunt.y > request->high[1]) continue;
    for (int i = 0; i < 2; i++)
      scan(hunt.sides + i, &chart, hunt.y + (2 * i - 1) * hunt.half_width, half[0], query);
    for (int i = 0; i < hunt.sides[0].count; i++)
      for (int k = 0; k < hunt.sides[1].count; k++)
        consider(&hunt, hunt.sides[0].treads + i, hunt.sides[1].treads + k);
  }
  return hunt.best;
}

/* The lines run the way that it goes, so a sidestep is searched in axes that are turned left. */
kf_foothold kf_find_foothold(const double *terrain, const kf_footing_query *query,
                             const kf_request *request) {
  if (fabs(query->way[1]) <= fabs(query->way[0])) return search(terrain, query, request);
  kf_footing_query turned = *query;
  kf_request sideways = *request;
  turned.axes[0] = -query->axes[1], turned.axes[1] = query->axes[0];
  turned.sole[0] = kf_max(query->sole[1], KF_LEAST_SOLE), turned.sole[1] = query->sole[0];
  turned.shin[0] = turned.shin[1] = 0;
  sideways.aim[0] = request->aim[1];
  sideways.goal[0] = request->goal[1], sideways.goal[1] = -request->goal[0];
  sideways.low[0] = request->low[1], sideways.low[1] = -request->high[0];
  sideways.high[0] = request->high[1], sideways.high[1] = -request->low[0];
  return search(terrain, &turned, &sideways);
}
