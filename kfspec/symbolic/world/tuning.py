"""The constants of codegen/world/. C gets each as KF_<name>; docs/world.md gives the methods."""

import math

FAR = 10.0  # m, the gap where there is nothing to meet
TURN = 2 * math.pi
STILL_SPEED = 0.15  # m/s; a slower shape counts as standing

# Geometry.
SEPARATING_ROUNDS = 6
SEPARATING_TOLERANCE = 1e-4  # m
SWEEP_ROUNDS = 12
SWEEP_TOLERANCE = 1e-3  # m
OPPOSITE = -0.5  # the cosine between the normals of a gap's two sides, at most

# The whole body.
BARRIER_WITHIN = 0.05  # m, the `within` of a limit that has none
DODGING_SPEED = 0.5  # m/s; a link backs away from a slower shape, and moves aside from a faster
DODGING_TIME = 2.0  # s ahead, at most
RISING_COST = 2.0  # of a way out that leads up, over its length
STEPPING_AHEAD = 0.3  # m of a way out that the gait covers, if it steps that way

# Steering.
LEAST_MARGIN = 0.025  # m, that a route keeps without `avoid`
STEERING_PERIOD = 0.03  # s, in which it looks at every link
SECTORS = 16
THREATS = 3
GAIT_LAG = 0.8  # s, from a command to its speed, with a reserve
GAIT_BRAKING = 0.8  # m/s²
DRIFT_FILTER = 0.3  # s, against the sway in the measured drift
DRIFT_TIME = 0.5  # s that a drift goes on for
RETREAT_SPEED = 0.15  # m/s, from inside the margin
STEERING_TIME = 2.5  # s that a link's way is followed for
STEERING_SLACK = 0.3  # m/s, by which steering may change the velocity towards a shape
LOOKAHEAD_ROUNDS = 3
LEAST_LEVEL = 0.4  # of a unit normal, in plan; a steeper one is above or below the link
TURNING_LEVER = 1.0  # m, the cost of less yaw rate over that of another speed
BOUND_WEIGHT = 10.0
NO_BOUND = 1e4
DODGE_WEIGHT = 3.0
THREAT_TIME = 3.0  # s ahead that it steps aside
LEAST_DODGE_TIME = 0.3  # s
PASSING_ROOM = 0.15  # m, beyond the margin
LEAVING = 0.7  # the cosine between a shape's velocity and the way to it, from which it is followed
HASTE_COST = 1.0  # m of a step aside that is worth not speeding up for
WAVERING_COST = 0.1  # m, that is worth keeping to the side that it chose
WIDEST_SWERVE = 1.5  # m, round a shape that stands
URGENT_CHANGE = 0.2  # m/s, of the velocity, from which the gait accelerates hardest
URGENT_ACCELERATION = 4.0  # times `max_acceleration`

# The route.
GRID = 128  # cells along a side
FINEST_CELL = 0.1  # m
COARSEST_CELL = 0.3  # m
CELL_STEP = 0.05  # m, between the sizes of cells
ROUTE_POINTS = 96
SWAY = 0.04  # m, of a walking body to each side
SURGE = 0.01  # m, and forwards and back as it steps sideways
COMFORT = 0.3  # m, that it keeps beyond its needs where it can
NEAR_COST = 6.0  # of a metre along a wall, in metres
NARROW_COST = 6.0  # and of one through a gap that it must turn for
TAKEN_COST = 200.0  # and of one through a tracked shape, which may yet leave
CHANGE_COST = 1.1  # the factor off the last route, so that it does not waver between two
WAITING_ROOM = 0.5  # m before a tracked shape in the way
SEARCH_WORK = 2000  # in a millisecond; measuring one shape is 1
CELL_WORK = 25
SEARCH_PAUSE = 250  # ms between searches
CORNER_SHARE = 0.92  # of the path's least gap, that a short cut keeps
LEAST_AIM = 0.5  # m ahead
GAP_AIM = 0.3  # m ahead, on the axis of a narrow gap
TURNING_LEAD = 1.1  # m before a narrow gap
NEW_GOAL = 0.3  # m; a goal that jumps further starts a new route
PROGRESS = 0.05  # m
LONGER_ROUTE = 1.0  # m; progress counts anew on a route that is this much longer
LONGER_ROUTES = 8  # times
DOUBTS = 2  # searches in a row that may fail on terrain

# Barriers: what a route makes of the terrain.
BARRIERS = 256  # at most
BARRIER_SIGHT = 40.0  # m; beyond the grid
BARRIER_WORK = 400  # in a millisecond; looking at one row of the terrain is 1
CROSSING_WORK = 20
CROSSING_SIGHT = 1.2  # m to each side of an edge
EDGE_BLUR = 0.06  # m, by which an edge may have moved and still be the same
EDGE_SAMPLE = 0.15  # m between the points that are judged along a region or a slope
COLLINEAR = 0.9  # the cosine between two edges that are one
LEAST_PIECE = 0.01  # m
SEEN_PIECE = 0.25  # m, beyond which a seen barrier does not grow, so that each part can be cleared
SAME_BARRIER = 0.12  # m; a seen edge that is nearer to a barrier adds nothing
TRUSTED_SIGHT = 1.6  # m, within which a seen barrier is remembered
SECOND_LOOK = 1.0  # rad, from square to a seen edge
LEAST_TREAD = 0.6  # of the sole's length
WIDEST_GAP = 0.3  # of the walking height, as are the next two
LEAST_RISER = 0.08  # that it keeps square to
LEAST_WALL = 0.7  # that the arms cannot reach over
STEEPEST_GROUND = 0.7  # rise over run
STEEPEST_STAIRS = 0.8  # that may lie where it has not seen
RUN_OUT = 0.45  # m, by which a flight's side goes on before its second step
RUN_UP_SAMPLES = 8
FLIGHT_SIGHT = 0.75  # m, the radius within which risers count
FLIGHT_LEAD = 0.3  # m, of that circle's centre ahead of the robot
LEAST_FLIGHT = 0.5  # m of risers in it
MOST_SLANT = 0.27  # the tangent of its angle to a flight
LONGEST_HALT = 2000  # ms
