/* Whether the gait can cross a point of the terrain, judged from the ground along one line. */
#include "kf_barriers.h"

/* One surface that is long enough to stand on. */
typedef struct {
  double from, to, z[2];
} kf_stretch;

static int is_firm(const kf_span *span) {
  return span->plane && span->plane[3] > 0 &&
         kf_length2(span->plane[1], span->plane[2]) <= KF_STEEPEST_GROUND;
}

static int find_stretches(kf_stretch *found, const kf_profile *profile, double shortest) {
  int count = 0;
  for (const kf_span *span = profile->spans; span < profile->spans + profile->count; span++) {
    if (!is_firm(span)) continue;
    const double z = kf_height_at(span, span->from);
    if (!count || span->from - found[count - 1].to > KF_WIDEST_CRACK ||
        fabs(z - found[count - 1].z[1]) > KF_LEAST_LEDGE) {
      count -= count && found[count - 1].to - found[count - 1].from < shortest;
      found[count].from = span->from, found[count++].z[0] = z;
    }
    found[count - 1].to = span->to, found[count - 1].z[1] = kf_height_at(span, span->to);
  }
  return count - (count && found[count - 1].to - found[count - 1].from < shortest);
}

/* `KF_FLUSH` or `KF_RISER` if one step leads across. */
static int step_across(const kf_profile *profile, const kf_barriers_query *query) {
  kf_stretch stretches[KF_MOST_SPANS];
  const int count = find_stretches(stretches, profile, KF_LEAST_TREAD * query->sole);
  const kf_stretch *end = stretches + count;
  int verdict = KF_BLOCKED;
  for (const kf_stretch *a = stretches; a < end && a->from < -KF_EDGE_BLUR; a++) {
    if (a->to > KF_EDGE_BLUR) return KF_FLUSH;
    for (const kf_stretch *b = a + 1; b < end; b++) {
      if (b->from - a->to > KF_WIDEST_GAP * query->height) break;
      const double rise = fabs(b->z[0] - a->z[1]);
      const double crest = kf_highest(profile, a->to, b->from) - kf_max(a->z[1], b->z[0]);
      if (b->to <= KF_EDGE_BLUR || kf_max(rise, crest) > query->most_rise) continue;
      verdict =
          kf_max(rise, b->from - a->to) > KF_LEAST_RISER * query->height ? KF_RISER : KF_FLUSH;
    }
  }
  return verdict;
}

static int is_clutter(const kf_span *span, const kf_barriers_query *query) {
  return !is_firm(span) && span->to - span->from > KF_WIDEST_GAP * query->height;
}

/* Of seen ground, only what no stairs in the unseen parts could explain is a barrier, and only at
 * the robot's own level: the treads further up or down are seen in part, and look like obstacles.
 */
static int judge_seen(const kf_profile *profile, const kf_barriers_query *query) {
  const kf_span *last = NULL;
  int verdict = KF_FLUSH;
  for (const kf_span *span = profile->spans; span < profile->spans + profile->count; span++) {
    if (!span->plane) {
      if (span->from < KF_EDGE_BLUR && span->to > -KF_EDGE_BLUR) verdict = KF_UNKNOWN;
      continue;
    }
    if (last) {
      const double z[2] = {kf_height_at(last, last->to), kf_height_at(span, span->from)};
      const double most = query->most_rise + KF_STEEPEST_STAIRS * (span->from - last->to);
      const int is_steep = fabs(z[1] - z[0]) > most;
      const int ends = is_clutter(last, query) || (is_steep && z[0] > z[1]);
      const int starts = is_clutter(span, query) || (is_steep && z[1] > z[0]);
      if ((ends && fabs(last->to) < KF_EDGE_BLUR) || (starts && fabs(span->from) < KF_EDGE_BLUR)) {
        const double level = kf_clamp(query->floor_height, kf_min(z[0], z[1]), kf_max(z[0], z[1]));
        if (fabs(level - query->floor_height) < query->most_rise) return KF_BLOCKED;
        verdict = KF_UNKNOWN;
      }
    }
    last = span;
  }
  return verdict;
}

/* A region may end anywhere in a gap, with an edge that runs across it. */
static int is_gap(const double *terrain, const kf_barriers_query *query, const double *point,
                  const double *across) {
  static const double origin[2] = {0, 0}, half[2] = {KF_CROSSING_SIGHT, 0};
  for (int sign = -1; sign < 2; sign += 2) {
    double slanted[2];
    kf_chart chart;
    kf_profile profile;
    kf_from_body(slanted, cos(KF_SECOND_LOOK), sign * sin(KF_SECOND_LOOK), origin, across);
    kf_draw_chart(&chart, terrain, point, slanted, half);
    kf_scan_profile(&profile, &chart, 0, KF_CROSSING_SIGHT);
    if (step_across(&profile, query) == KF_RISER) return 1;
  }
  return 0;
}

/* The nearest corner to the left. Before it, only a slope changes anything. */
static double next_change(const kf_chart *chart, double on_a_slope) {
  double next = KF_ENDLESS;
  for (int i = 0; i < chart->count; i++) {
    if (chart->planes[i][1] != 0 || chart->planes[i][2] != 0) next = kf_min(next, on_a_slope);
    for (int k = chart->first[i]; k < chart->first[i + 1]; k++)
      if (chart->corners[k][1] > KF_LEAST_PIECE) next = kf_min(next, chart->corners[k][1]);
  }
  return next;
}

kf_crossing kf_cross(const double *terrain, const kf_barriers_query *query, const double *point,
                     const double *across, double *next) {
  const double half[2] = {KF_CROSSING_SIGHT, next ? kf_max(*next, KF_LEAST_PIECE) : 0};
  kf_chart chart;
  kf_profile profile;
  kf_draw_chart(&chart, terrain, point, across, half);
  if (next) {
    const double sample = KF_EDGE_SAMPLE * kf_max(kf_distance2(point, query->here) / 2, 1);
    *next = kf_min(*next, chart.is_closed ? KF_EDGE_SAMPLE : next_change(&chart, sample));
  }
  kf_scan_profile(&profile, &chart, next ? *next / 2 : 0, KF_CROSSING_SIGHT);
  kf_crossing crossing = {step_across(&profile, query), {0, 0}};
  if (crossing.verdict == KF_BLOCKED && chart.is_closed) {
    double middle[2];
    kf_from_body(middle, 0, next ? *next / 2 : 0, point, across);
    crossing.verdict = judge_seen(&profile, query);
    if (crossing.verdict == KF_BLOCKED && is_gap(terrain, query, middle, across))
      crossing.verdict = KF_FLUSH;
  }
  if (crossing.verdict != KF_BLOCKED) return crossing;
  /* A camera sees only the foot of a wall, so any obstacle that it has seen may be one. */
  const double top = kf_highest(&profile, -KF_EDGE_BLUR, KF_EDGE_BLUR);
  int is_obstacle = 0;
  for (const kf_span *span = profile.spans; span < profile.spans + profile.count; span++)
    is_obstacle |=
        span->plane && span->plane[3] <= 0 && span->from < KF_EDGE_BLUR && span->to > -KF_EDGE_BLUR;
  for (int side = 0; side < 2; side++) {
    const double x = (4 * side - 2) * KF_EDGE_BLUR;
    const double z = kf_highest(&profile, x - KF_EDGE_BLUR / 2, x + KF_EDGE_BLUR / 2);
    crossing.is_wall[side] = is_obstacle || top - z > KF_LEAST_WALL * query->height;
  }
  return crossing;
}
