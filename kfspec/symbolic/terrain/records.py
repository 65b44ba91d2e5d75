"""The records of codegen/terrain/, field for field.

Positions are in the world, in m, and flags are 0 or 1. "Body axes" are forward and left.
"""

from kfspec.symbolic.records import record
from kfspec.symbolic.terrain import tuning

# The input `terrain` is its number of rows, whether they are regions, and then the rows.
HEAD = 2
OPEN, WALL, DROP, UNSEEN = range(4)
OBSTACLES = (None, "a wall ahead", "a drop ahead", "unseen ground ahead")

GROUND = record(z=1, slope=2, friction=1, is_seen=1)
FOOTHOLD = record(
    p=3,
    slope=2,
    ledge=1,  # its height over the foothold before it, beyond what the slopes explain
    crest=1,  # of the ground that the foot passes over, above both ends of its swing
    has_shin_riser=1,  # the shin leans towards a riser next to it
    is_tight=1,
    is_found=1,
)
FOOTING_QUERY = record(
    stance=2,
    lift_off=2,  # where the swing foot stood
    floor_height=1,  # of the stance foot, for where the terrain gives none
    axes=2,  # the cosine and sine of the heading
    sigma=1,  # 1 in left stance, -1 in right
    sole=2,  # length and width
    shin=2,  # how far it leans back and forward for each metre of height
    stride=2,  # of the periodic gait, in body axes
    width=1,
    reach=1,  # of a planned step, forward and back
    widths=2,  # the least and the most of a step
    longest=1,  # of any step
    most_rise=1,
    lead=2,  # by which the footholds are behind the command, in body axes
    most_lead=1,
    way=2,  # the unit vector that it is asked to go along, in body axes
    commitment=1,  # to the next foothold: as `PLAN_COMMITMENT`
    steps_begun=1,  # 1 in the first tick of a step, and 2 in that of the first step
    tall_ledge=1,  # the least that it slows down for
    wish=2,  # the step that balance asks for, in body axes
)
FOOTING = record(planned=(FOOTHOLD, tuning.PLANNED_FOOTHOLDS), placed=FOOTHOLD)
WAY = record(
    obstacle=1,  # what ends it
    end=2,  # the middle of the last two footholds before that
    has_ledge=1,
    ledge=2,  # the last foothold before a tall ledge or a gap
)
PROBE = record(way=WAY, coming=WAY, steps=1, stalls=1, sigma=1, feet=(FOOTHOLD, 2))
