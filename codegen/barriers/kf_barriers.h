/* The edges of the terrain that the gait cannot cross, as thin shapes for a route to go round.
 * kfspec/symbolic/world/records.py has the same records, and says what their fields mean.
 */
#ifndef KF_BARRIERS_H
#define KF_BARRIERS_H

#include "kf_terrain.h"
#include "kf_world.h"

enum { KF_FLUSH, KF_RISER, KF_UNKNOWN, KF_BLOCKED };

typedef struct {
  double here[2], heading, way[2], goal[2], before[2], height, most_rise, sole, floor_height,
      floor_margin, is_halted, forgets, is_fresh, pace;
} kf_barriers_query;

typedef struct {
  int verdict, is_wall[2];
} kf_crossing;

/* What a walker meets at `point`, going along the unit vector `across`. With `next`, it also finds
 * how far to the left that may change. */
kf_crossing kf_cross(const double *terrain, const kf_barriers_query *query, const double *point,
                     const double *across, double *next);

#endif
