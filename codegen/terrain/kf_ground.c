/* The ground under a point and along a line. A plane is its height at the origin, two slopes and
 * its friction. */
#include "kf_terrain.h"

static const double LEVEL[4] = {0, 0, 0, KF_ENDLESS}; /* where no patch lies */

static int is_in_region(const double *corners, const double *point) {
  int has_area = 0;
  for (int i = 0; i < KF_REGION_CORNERS; i++) {
    const double *a = corners + 2 * i, *b = corners + 2 * ((i + 1) % KF_REGION_CORNERS);
    const double side = (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0]);
    if (side < 0) return 0;
    has_area |= side > 0;
  }
  return has_area;
}

static const double *plane_under(const double *terrain, const double *point) {
  for (int i = (int)terrain[0] - 1; i >= 0; i--) {
    const double *row = kf_row_of(terrain, i);
    if (terrain[1] != 0) {
      if (is_in_region(row + 4, point)) return row;
    } else if (row[0] <= point[0] && point[0] <= row[2] && row[1] <= point[1] &&
               point[1] <= row[3]) {
      return row + 4;
    }
  }
  return terrain[1] != 0 ? NULL : LEVEL;
}

kf_ground kf_ground_under(const double *terrain, const double *point) {
  const double *plane = plane_under(terrain, point);
  if (!plane) return (kf_ground){0, {0, 0}, 0, 0};
  const double z = plane[0] + plane[1] * point[0] + plane[2] * point[1];
  return (kf_ground){z, {plane[1], plane[2]}, plane == LEVEL ? 0 : plane[3], 1};
}

/* at[3] is the number of points. */
void kf_look_down(double *s, const int *at) {
  for (int i = 0; i < at[3]; i++)
    ((kf_ground *)(s + at[2]))[i] = kf_ground_under(s + at[0], s + at[1] + 2 * i);
}

/* Takes the rows that may come within `half` (2,) of the origin. */
void kf_draw_chart(kf_chart *chart, const double *terrain, const double *origin, const double *axes,
                   const double *half) {
  const int is_closed = terrain[1] != 0;
  chart->count = chart->first[0] = 0;
  chart->is_closed = is_closed, chart->origin = origin, chart->axes = axes;
  for (int i = 0; i < terrain[0]; i++) {
    const double *row = kf_row_of(terrain, i);
    double(*corners)[2] = chart->corners + chart->first[chart->count];
    int count = 0, sides = 15; /* of the box, that all corners are beyond */
    for (int k = 0; k < (is_closed ? KF_REGION_CORNERS : 4); k++) {
      const double of_patch[2] = {row[k == 1 || k == 2 ? 2 : 0], row[k & 2 ? 3 : 1]};
      const double *corner = is_closed ? row + 4 + 2 * k : of_patch;
      if (is_closed && k > 0 && corner[0] == corner[-2] && corner[1] == corner[-1]) continue;
      double *p = corners[count++];
      kf_to_body(p, corner, origin, axes);
      sides &= (p[0] < -half[0]) | (p[0] > half[0]) << 1 | (p[1] < -half[1]) << 2 |
               (p[1] > half[1]) << 3;
    }
    if (sides) continue;
    chart->planes[chart->count] = is_closed ? row : row + 4;
    chart->first[chart->count + 1] = chart->first[chart->count] + count;
    chart->count++;
  }
}

static kf_span span_of(const kf_chart *chart, const double *plane, double y) {
  kf_span span = {KF_ENDLESS, -KF_ENDLESS, 0, 0, plane};
  if (!plane) return span;
  double point[2];
  kf_from_body(point, 0, y, chart->origin, chart->axes);
  span.z = plane[0] + plane[1] * point[0] + plane[2] * point[1];
  span.rise = plane[1] * chart->axes[0] + plane[2] * chart->axes[1];
  return span;
}

/* The ground along the line at `y`, from x = -half to half. */
void kf_scan_profile(kf_profile *profile, const kf_chart *chart, double y, double half) {
  struct {
    double from, to;
    const double *plane;
  } hits[KF_TERRAIN_ROWS];
  int count = 0;
  for (int i = 0; i < chart->count; i++) {
    double from = KF_ENDLESS, to = -KF_ENDLESS;
    const double *a = chart->corners[chart->first[i + 1] - 1];
    for (int k = chart->first[i]; k < chart->first[i + 1]; a = chart->corners[k++]) {
      const double *b = chart->corners[k];
      if ((a[1] < y) == (b[1] < y)) continue;
      const double x = a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]);
      from = kf_min(from, x), to = kf_max(to, x);
    }
    if (from < to)
      hits[count].from = from, hits[count].to = to, hits[count++].plane = chart->planes[i];
  }
  profile->count = 0;
  for (double x = -half; x < half && profile->count < KF_MOST_SPANS;) {
    const double *plane = chart->is_closed ? NULL : LEVEL;
    const double just_after = x + 1e-7; /* edges that are shared differ by round-off */
    double end = half;
    for (int i = count - 1; i >= 0; i--) {
      if (hits[i].from > just_after) {
        end = kf_min(end, hits[i].from);
      } else if (hits[i].to > just_after) {
        plane = hits[i].plane, end = kf_min(end, hits[i].to);
        break;
      }
    }
    kf_span *span = profile->spans + profile->count++;
    *span = span_of(chart, plane, y);
    span->from = x, span->to = x = end;
  }
}
