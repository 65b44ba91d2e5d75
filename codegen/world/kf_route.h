/* A route over the floor. kf_search.c finds it, and kf_route.c follows it. */
#ifndef KF_ROUTE_H
#define KF_ROUTE_H

#include "kf_world.h"

enum { KF_SEARCHING, KF_FOUND, KF_NO_WAY, KF_NO_ROOM };

typedef struct {
  double goal[2], here[2], heading, floor_height, margin, room, legs[4], is_fresh, pace;
  double has_terrain, is_ready, barriers, flight[2];
} kf_route_query;

/* What the body needs on each side of its middle, in m. */
typedef struct {
  double forwards, sideways, least, turning, comfortable;
  double offset; /* of the centre of mass, ahead of the body's middle */
  kf_slab slab;
} kf_needs;

typedef struct {
  double status, count, usable, rest, reaches_goal;
  double points[KF_ROUTE_POINTS][2];
} kf_path;

typedef struct {
  double mark, gap, parent, key, is_taken;
} kf_cell;

typedef struct {
  double number, pause, open, closest, has_room, doubts;
  double origin[2], spacing, size[2], ends[2][2], end_gaps[2];
  double heap[KF_GRID * KF_GRID];
  kf_cell cells[KF_GRID * KF_GRID];
} kf_search;

typedef struct {
  double middle[2], across[2], along[2];
} kf_gap;

typedef struct {
  double next, first, aim, room, is_hidden, narrow;
  kf_gap gap_axes;
  double gap, away[2];
} kf_survey;

typedef struct {
  double status, aim[2], length, free, is_sideways, facing;
  double after_aim, is_held, until_held, aims_at_goal, in_sight[2];
  kf_gap gap_axes;
  kf_needs needs;
  kf_survey survey;
  kf_path path;
  kf_search search;
} kf_route;

int kf_advance_search(double *s, const kf_world *world, const kf_route_query *query,
                      kf_route *route);

#endif
