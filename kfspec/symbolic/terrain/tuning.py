"""The constants of codegen/terrain/. C gets each as KF_<name>; docs/stairs.md gives the methods."""

from kfspec.language.expressions import gait

TERRAIN_CORNERS = max(4 * gait.PATCHES, gait.CORNERS * gait.REGIONS)
TERRAIN_ROWS = max(gait.PATCHES, gait.REGIONS)
REGION_CORNERS = gait.CORNERS
ENDLESS = 1e3  # m, the distance to what is not there

# The ground along a line.
MOST_SPANS = 48  # what lies beyond that many counts as unseen
LEAST_LEDGE = 0.02  # m; a sole can lie across less
WIDEST_CRACK = 0.045  # m, of unseen ground that a sole can lie across
NEAR_RISER = 0.1  # m beyond a surface's end, within which higher ground counts as its riser

# A sole on a surface.
RISER_CLEARANCE = 0.025  # m
SIDE_CLEARANCE = 0.015  # m
LEAST_SOLE = 0.06  # m, that a narrower sole counts as in a sidestep
SPARE_ROOM = 0.03  # m more, on each side, that a planned foothold leaves for corrections
LEAST_SPARE_ROOM = 0.015  # m, that a corrected one leaves for the swing foot's error
MOST_OVERHANG = 0.3  # of the sole's length, where a surface is too short for it
SHIN_OVERHANG = 0.19  # of it, where the shin would else meet the edge of the stair above

# The search.
PLANNED_FOOTHOLDS = 4
LANE = 0.02  # m between the lines that it searches along
PROBE_LANE = 0.04  # m
MOST_LANES = 16  # on each side
ASIDE_COST = 3.0  # of a metre across the way, in metres along it
OVERHANG_COST = 2.0
PLAN_COMMITMENT = 0.3  # the cost of a change of surface, over its distance
SAME_SURFACE = 0.1  # m; a foothold that moves less has not changed its surface
TIGHT_ROOM = 0.05  # m; a foothold with less to spare cannot correct the balance
SHIN_ROOM = 0.15  # m; a shin with less to spare could meet its riser as the knee bends

# The way ahead.
PROBE_STEPS = 8
LEAST_PROGRESS = 0.02  # m
DROP_SIGHT = 1.0  # m beyond an edge, within which lower ground shows it to be a drop
