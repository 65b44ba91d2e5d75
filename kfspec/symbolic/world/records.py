"""The records of codegen/world/ and barriers/. Lengths are in m, and flags are 0 or 1."""

from kfspec.symbolic.records import record
from kfspec.symbolic.world import tuning

SHAPE = record(
    centre=3,
    R=(3, 3),  # R_WS
    half=3,  # of the box's edges
    disc=1,  # the radius by which it is rounded about its z axis
    ball=1,  # and then in every direction
    velocity=3,  # m/s
    extent=3,  # half the edges of the box around it, along the world's axes
    is_tracked=1,  # an input or the time moves it
)
CAPSULE = record(ends=(2, 3), radius=1)
LINK = record(
    body_at=1,  # the address of its body's block
    body=1,
    is_leg=1,
    is_arm=1,
    own=CAPSULE,  # in the body's frame; no radius for a load that is not held
    placed=CAPSULE,  # in the world
)

CLEARANCE_QUERY = record(
    first=1,  # of the shapes
    count=1,
    floor_height=1,
    margin=1,
    within=1,
    lookahead=1,  # s; a barrier acts while its gap is within reach in this time
    stepping_aside=2,  # the direction in which the gait does, or zero
)
# The gap is n·x − level at either end of a link's segment.
PLANE = record(ends=(2, 3), n=3, level=1, rate=1, acceleration=1, gap=1, body=1, is_laid=1)

STEERING_QUERY = record(
    here=2,
    heading=1,
    asked=3,  # forward, left and yaw rate
    drift=2,  # m/s in the world's axes, of the body beyond the gait's command
    most=3,  # m/s forward, backward and sideways
    floor_height=1,
    margin=1,
    is_fresh=1,  # it did not run in the last tick
    is_stepping=1,
    has_route=1,
    links_per_tick=1,
)
SPEED_BOUND = record(n=2, lever=1, least=1, weight=1)  # n·v + lever·ω ≥ least
STEERING_ROWS = tuning.SECTORS + tuning.THREATS + 3
STEERING = record(
    M=(STEERING_ROWS, 3),  # a `LeastDistance`, which gives `change`
    lower=STEERING_ROWS,
    upper=STEERING_ROWS,
    change=3,
    next_link=1,
    bounds=(SPEED_BOUND, tuning.SECTORS + tuning.THREATS),
    coming=(SPEED_BOUND, tuning.SECTORS),  # of the links seen so far
)

SEARCHING, FOUND, NO_WAY, NO_ROOM = range(4)
ROUTE_QUERY = record(
    goal=2,
    here=2,
    heading=1,
    floor_height=1,
    margin=1,
    room=1,
    legs=4,  # how far they reach forward, back, left and right at home
    is_fresh=1,
    pace=1,  # ms in a tick
    has_terrain=1,
    is_ready=1,  # this and the rest are `FINDINGS`
    barriers=1,
    flight=2,
)
SLAB = record(low=1, high=1, fastest=1, spared=1)
NEEDS = record(forwards=1, sideways=1, least=1, turning=1, comfortable=1, offset=1, slab=SLAB)
PATH = record(
    status=1,
    count=1,
    usable=1,  # how many points come before a wait
    rest=1,  # from the last point to the goal
    reaches_goal=1,
    points=(tuning.ROUTE_POINTS, 2),
)
CELL = record(
    mark=1,  # the number of the last search that met it
    gap=1,  # to the fixed shapes
    parent=1,
    key=1,  # the cost to it, plus its distance from the goal
    is_taken=1,  # by a tracked shape
)
SEARCH = record(
    number=1,
    pause=1,  # ms until the next
    open=1,  # cells in the heap
    closest=1,  # the cell nearest to the goal so far
    has_room=1,  # at the goal
    doubts=1,  # searches in a row that have failed
    origin=2,
    spacing=1,
    size=2,  # columns and rows
    ends=(2, 2),  # the start and the goal
    end_gaps=2,
    heap=tuning.GRID**2,
    cells=(CELL, tuning.GRID**2),
)
GAP = record(middle=2, across=2, along=2)  # a narrow one
SURVEY = record(
    next=1,  # these are indices of points
    first=1,
    aim=1,
    room=1,  # the least of the points so far
    is_hidden=1,  # one of them is out of sight
    narrow=1,  # the first in a gap that is too narrow to face, or -1
    gap_axes=GAP,
    gap=1,  # from the robot to the nearest shape
    away=2,  # from that
)
ROUTE = record(
    status=1,
    aim=2,
    length=1,
    free=1,
    is_sideways=1,
    facing=1,
    after_aim=1,  # the length from `in_sight` to the goal
    is_held=1,  # it must stop short of the goal
    until_held=1,  # the length from `in_sight` to there
    aims_at_goal=1,
    in_sight=2,  # the furthest such point of the path
    gap_axes=GAP,
    needs=NEEDS,
    survey=SURVEY,
    path=PATH,
    search=SEARCH,
)

SETTING = record(  # of a shape, on terrain
    has_floors=1,
    floors=2,  # the lowest and the highest ground under it, as a `floor_height`
    is_wall=2,  # a barrier is in the body's way, from its left and from its right
)
BARRIERS_QUERY = record(
    here=2,
    heading=1,
    way=2,  # that the gait is asked to go, forward and left
    goal=2,
    before=2,  # what the goal is the run-up to
    height=1,  # of the gait
    most_rise=1,
    sole=1,  # its length
    floor_height=1,
    floor_margin=1,  # of that, over the soles
    is_halted=1,
    forgets=1,
    is_fresh=1,
    pace=1,
)
TOLD, SEEN, MET = range(3)
BARRIER = record(
    start=2,
    along=2,  # a unit vector
    length=1,
    beyond=2,  # how far it is drawn past each end
    is_wall=2,
    source=1,  # the terrain as it is now, a region seen from near, or a halt of the gait
)
FINDINGS = record(
    is_ready=1,  # it has been along every edge since the goal was new
    count=1,  # of the barriers among the shapes
    share=1,  # of the run-up that is clear of them
    flight=2,  # the unit vector across the risers about the feet, or zero
)
BARRIERS = record(
    found=FINDINGS,
    phase=1,
    index=1,  # of the piece, the edge or the shape that is next
    count=1,  # of the pieces
    halted=1,  # ms
    risers=2,
    is_growing=1,  # the last piece ends where the edge starts
    edge=BARRIER,
    pieces=(BARRIER, tuning.BARRIERS),
)
