/* The ground that the gait knows, and where a foot can stand on it.
 * kfspec/symbolic/terrain/records.py has the same records, and says what their fields mean.
 *
 * A routine is given the addresses of the terrain, its arguments and its results.
 */
#ifndef KF_TERRAIN_H
#define KF_TERRAIN_H

#include "kf_linear.h"

enum { KF_OPEN, KF_WALL, KF_DROP, KF_UNSEEN };

typedef struct {
  double z, slope[2], friction, is_seen;
} kf_ground;

typedef struct {
  double p[3], slope[2], ledge, crest, has_shin_riser, is_tight, is_found;
} kf_foothold;

typedef struct {
  double stance[2], lift_off[2], floor_height, axes[2], sigma, sole[2], shin[2], stride[2], width,
      reach, widths[2], longest, most_rise, lead[2], most_lead, way[2], commitment, steps_begun,
      tall_ledge, wish[2];
} kf_footing_query;

/* The terrain near a foot, in body axes with their origin under that foot. */
typedef struct {
  int count, is_closed; /* closed: what no row covers is unseen */
  int first[KF_TERRAIN_ROWS + 1];
  const double *planes[KF_TERRAIN_ROWS];
  double corners[KF_TERRAIN_CORNERS][2];
  const double *origin, *axes;
} kf_chart;

/* A stretch of one plane along a line of the chart: the height is z + rise x. */
typedef struct {
  double from, to, z, rise;
  const double *plane; /* NULL where it is unseen */
} kf_span;

typedef struct {
  int count;
  kf_span spans[KF_MOST_SPANS];
} kf_profile;

/* What is asked of one foothold. Points are from `stance`, in body axes. */
typedef struct {
  const kf_foothold *stance, *lift_off;
  const kf_foothold *before; /* what it chose in the last tick, or NULL */
  double commitment;
  double aim[2];  /* what it takes where it can */
  double goal[2]; /* of two surfaces, it takes the one nearer to this */
  double low[2], high[2];
  double spare, lane;
} kf_request;

kf_ground kf_ground_under(const double *terrain, const double *point);
void kf_draw_chart(kf_chart *chart, const double *terrain, const double *origin, const double *axes,
                   const double *half);
void kf_scan_profile(kf_profile *profile, const kf_chart *chart, double y, double half);
kf_foothold kf_find_foothold(const double *terrain, const kf_footing_query *query,
                             const kf_request *request);

static inline const double *kf_row_of(const double *terrain, int index) {
  return terrain + 2 + index * (terrain[1] != 0 ? 4 + 2 * KF_REGION_CORNERS : 8);
}

static inline void kf_to_body(double *out, const double *point, const double *origin,
                              const double *axes) {
  const double x = point[0] - origin[0], y = point[1] - origin[1];
  out[0] = axes[0] * x + axes[1] * y, out[1] = axes[0] * y - axes[1] * x;
}

static inline void kf_from_body(double *out, double x, double y, const double *origin,
                                const double *axes) {
  out[0] = origin[0] + axes[0] * x - axes[1] * y, out[1] = origin[1] + axes[1] * x + axes[0] * y;
}

static inline double kf_height_at(const kf_span *span, double x) {
  return span->z + span->rise * x;
}

/* Of the ground that is seen between two points of a line. */
static inline double kf_highest(const kf_profile *profile, double from, double to) {
  double top = -KF_ENDLESS;
  for (const kf_span *span = profile->spans; span < profile->spans + profile->count; span++) {
    const double a = kf_max(span->from, from), b = kf_min(span->to, to);
    if (span->plane && a < b)
      top = kf_max(top, kf_max(kf_height_at(span, a), kf_height_at(span, b)));
  }
  return top;
}

#endif
