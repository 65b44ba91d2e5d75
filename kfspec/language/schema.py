"""The keys of specs and robot files, format version 1. The descriptions reach editors."""

from typing import Annotated, Any, ClassVar, Literal, get_args

import pydantic

from kfspec.language.sections import Expression, Key, Name, OneOrMore, Section, named, one_of

FORMAT_VERSION = 1
Resolver = Literal["fabrics", "qp", "operational_space", "passivity"]
RESOLVERS = get_args(Resolver)


def required(description: str, alias: str | None = None) -> Any:
    return pydantic.Field(description=description, alias=alias)


def optional(description: str, default: Any = None, alias: str | None = None) -> Any:
    return pydantic.Field(default, description=description, alias=alias)


def entries(description: str, factory: Any = dict) -> Any:
    return pydantic.Field(default_factory=factory, description=description)


class Behavior(Section):
    priority: Expression | None = optional("Its level: 1 is the highest, 2 the default.")
    weight: Expression | None = optional("Its share against others of its level. Default 1.")
    joints: Expression | None = optional("The joints or groups that it may recruit. Default all.")
    active: Expression | None = optional("A condition: it acts only while this holds.")


class Attract(Behavior):
    """Drives an expression to a target."""

    synonyms: ClassVar = {"kp": "stiffness", "kd": "damping", "target": "to", "goal": "to"}
    attract: Expression = required("The expression to drive.")
    to: Expression | None = optional("The target. Default zero, or no rotation.")
    stiffness: Expression | None = optional("In 1/s² (default 100); of a velocity, 1/s (20).")
    damping: Expression | None = optional("In 1/s. Default critical.")
    max_speed: Expression | None = optional("The fastest approach to the target.")


class Repel(Behavior):
    """Keeps an expression away from a point."""

    repel: Expression = required("The expression to keep away.")
    from_: Expression | None = optional("What to keep it from. Default zero.", alias="from")
    within: Expression = required("The distance beyond which it does nothing.")
    strength: Expression | None = optional("Scales the push. Default 1.")
    lookahead: Expression | None = optional("How far ahead a moving point's path counts: 1 s.")


class Limit(Behavior):
    """Keeps an expression between bounds."""

    synonyms: ClassVar = {"min": "lower", "max": "upper"}
    limit: Expression = required("The expression to bound.")
    lower: Expression | None = optional("The lower bound.")
    upper: Expression | None = optional("The upper bound.")
    strength: Expression | None = optional("Scales the barrier's stiffness. Default 1.")


class Fabric(Behavior):
    """A policy and metric of your own, written in `x` and `xdot`."""

    fabric: Expression = required("The task map, which the other fields call `x`.")
    potential: Expression | None = optional("A scalar in `x`; the policy descends it.")
    damping: Expression | None = optional("A scalar, vector or matrix that multiplies `xdot`.")
    geometry: Expression | None = optional("Adds this times |xdot|² to the potential's gain.")
    policy: Expression | None = optional("The whole policy, instead of potential and damping.")
    metric: Expression | None = optional("A scalar, vector or matrix. Default 1.")


class Exert(Behavior):
    """Presses on the surroundings: the dynamics allow for their reaction."""

    exert: Expression = required("The position or rotation to press along.")
    force: Expression = required("What the robot exerts along it; of a rotation, a torque.")


class Gait(Behavior):
    """Places the feet, switches contacts, and computes the set-points that `walk` tracks."""

    gait: Expression = required("The velocity to walk at: forward, left and yaw rate.")
    planner: Expression | None = optional("`alip_mpc` (default) or `alip`.")
    horizon: Expression | None = optional("How many steps `alip_mpc` looks ahead, up to 10.")
    height: Expression = required("Of the centre of mass above the ground.")
    step_time: Expression = required("How long a step lasts, unless speed or a push shortens it.")
    step_width: Expression = required("Between the feet.")
    step_height: Expression = required("How high the swing foot rises.")
    max_step: Expression = required("The longest step, lengthwise and sideways.")
    max_velocity: Expression = required("Forward, backward, sideways and turning.")
    max_acceleration: Expression = required("Of the command that it follows.")
    in_place: Expression | None = optional("Whether it keeps stepping at zero velocity.")


class Use(Behavior):
    """Instantiates a template; other keys are its arguments."""

    model_config = pydantic.ConfigDict(extra="allow")
    use: Name = required("The template, your own or the library's.")


BEHAVIOR_KINDS: dict[str, type[Behavior]] = {
    kind.__name__.lower(): kind for kind in (Attract, Repel, Limit, Fabric, Exert, Gait, Use)
}
AnyBehavior = Annotated[
    Attract | Repel | Limit | Fabric | Exert | Gait | Use | None,
    one_of("a behavior", BEHAVIOR_KINDS),
]
Behaviors = Annotated[dict[Key, AnyBehavior], named("a behavior", BEHAVIOR_KINDS)]


class Step(Section):
    """A step of a plan. With `use`, other keys are the template's arguments."""

    model_config = pydantic.ConfigDict(extra="allow")
    name: Name | None = optional("For `then`, `on_failure` and reports. Default its template's.")
    use: Name | None = optional("A template of steps, your own or the library's.")
    steps: "list[Step | None] | None" = optional("Steps that it is made of.")
    if_: Expression | None = optional("It is skipped unless this holds.", alias="if")
    let: dict[Key, Expression] = entries("Values taken as it starts, and named inside it.")
    set: dict[Key, Expression] = entries("New values for parameters, from its start on.")
    contacts: list[Name] | None = optional("The feet on the ground while it lasts.")
    play: Name | None = optional("A motion that sets the contacts and `planned` while it lasts.")
    behaviors: Behaviors = entries("They act while it lasts.")
    keep: Behaviors = entries("They act from its start until a `release`.")
    release: Annotated[list[Name], OneOrMore] = entries("Kept behaviors that end here.", list)
    sudden: Expression | None = optional("Whether behaviors switch at its start without a fade.")
    until: Expression | None = optional("It ends when this holds.")
    timeout: Expression | None = optional("It fails after this time.")
    fail_if: Expression | None = optional("It fails when this holds.")
    on_failure: Name | None = optional("The step to go to if it fails, or `done`.")
    repeat: Expression | None = optional("How many times it runs, or `forever`.")
    then: Name | None = optional("The step to go to when it ends, or `done`. Default the next.")


class Argument(Section):
    """An argument of a template."""

    type: Literal[
        "scalar", "vector", "matrix", "rotation", "condition", "frame", "joints", "motion"
    ] = required("What it takes.")
    unit: Name | None = optional("A unit of the dimension that it must have, such as `m`.")
    size: Expression | None = optional("A vector's size. Without it, a scalar fits too.")
    lower: Expression | None = optional("The least value that it takes.")
    upper: Expression | None = optional("The greatest.")
    default: Expression | None = optional("Its value where `use` gives none.")
    description: Name | None = optional("What it means.")


class Template(Section):
    """Reusable behaviors, or steps of a plan."""

    description: Name | None = optional("What it does.")
    arguments: dict[Key, Argument | None] = entries("Its typed arguments.")
    maps: dict[Key, Expression] = entries("Expressions named inside the template only.")
    behaviors: Behaviors = entries("The behaviors that it stands for.")
    steps: list[Step | None] | None = optional("Or the steps; its behaviors last through them.")


class Control(Section):
    """How the controller runs."""

    synonyms: ClassVar = {"frequency": "rate", "solver": "resolver"}
    dispensable: ClassVar = {"resolver": (), "output": ()}
    rate: Expression | None = optional("Control ticks per second. Default 1 kHz.")
    resolver: Resolver = optional("The control law.", "fabrics")
    output: Literal["torque", "position", "velocity"] | None = optional(
        "What `step` returns. By default, whatever the model's actuators take."
    )
    blend: Expression | None = optional("The time to fade a behavior in or out. Default 0.25 s.")


class Object(Section):
    """A free or fixed body. It feeds the input of its name."""

    shape: Literal["sphere", "box", "crate", "ring"] = required("A crate is a hollow box.")
    radius: Expression | None = optional("Of a sphere, or inside a level ring.")
    size: Expression | None = optional("The full edge lengths of a box or a crate.")
    mass: Expression | None = optional("Default 1 kg.")
    position: Expression = required("Of its centre, at the start.")
    rpy: Expression | None = optional("Its roll, pitch and yaw at the start.")
    friction: Expression | None = optional("Its coefficient of friction. Default 1.")
    padded: Expression | None = optional("Whether it gives like foam. Default false.")
    velocity: Expression | None = optional("At the start. Default at rest.")
    fixed: Expression | None = optional("Whether it is fixed to the world. Default false.")
    gravity: Expression | None = optional("Whether it has weight. Default true.")
    force_input: Name | None = optional("The input that gets its contact force on the robot.")


class Push(Section):
    """A force on a frame or an object."""

    synonyms: ClassVar = {"time": "at", "duration": "for"}
    at: Expression = required("When it starts.")
    push: Name = required("A frame or an object.")
    force: Expression = required("In world axes.")
    for_: Expression | None = optional("How long it lasts. Default to the end.", alias="for")


class Change(Section):
    """New values for parameters or inputs."""

    at: Expression = required("When.")
    set: dict[Key, Expression] = required("The new values.")


class Payload(Section):
    """A point mass that the controller is not told of."""

    frame: Name = required("Where it is fixed.")
    mass: Expression = required("Its mass.")


class Patch(Section):
    """Planar ground. It replaces earlier patches, and inherits what it does not give."""

    from_: Expression | None = optional("Where it starts: x, or a corner [x, y].", alias="from")
    to: Expression | None = optional("Where it ends: x, or the opposite corner.")
    slope: Expression | None = optional("Its angle to the level.")
    direction: Expression | None = optional("Which way is uphill, from x towards y. Default 0.")
    step: Expression | None = optional("Its height over the ground before it, nearest the origin.")
    friction: Expression | None = optional("Its coefficient of friction. Default 1.")
    hidden: Expression | None = optional("Whether the controller is not told of it.")


class Noise(Section):
    """Standard deviations of Gaussian noise on what the controller sees, in SI units."""

    position: Expression | None = optional("On each joint and base coordinate.")
    velocity: Expression | None = optional("On each joint and base velocity.")
    inputs: Expression | None = optional("On the positions that objects feed to inputs.")


class Interval(Section):
    """Values drawn evenly between two ends."""

    from_: Expression = required("One end.", alias="from")
    to: Expression = required("The other.")


class Range(Section):
    """Evenly spaced values."""

    from_: Expression = required("The first.", alias="from")
    to: Expression = required("The last.")
    count: Expression = required("How many.")


class Expectation(Section):
    after: Expression | None = optional("It applies from this time on.")
    before: Expression | None = optional("It applies up to this time.")


class Always(Expectation):
    always: Expression = required("A condition that holds at every tick.")


class Never(Expectation):
    never: Expression = required("A condition that holds at no tick.")


class Eventually(Expectation):
    eventually: Expression = required("A condition that holds at some tick.")


class Finally(Expectation):
    finally_: Expression = required("A condition that holds at the last tick.", alias="finally")


EXPECTATION_KINDS = {"always": Always, "never": Never, "eventually": Eventually, "finally": Finally}
AnyExpectation = Annotated[
    Always | Never | Eventually | Finally | None, one_of("an expectation", EXPECTATION_KINDS)
]
Event = Annotated[Push | Change | None, one_of("an event", {"push": Push, "set": Change})]


class Scenario(Section):
    """A simulation with expectations."""

    dispensable: ClassVar = dict.fromkeys(("description", "set", "events", "expect"), ())
    description: Name | None = optional("What it shows.")
    duration: Expression = required("Simulated time.")
    set: dict[Key, Expression] = entries("Values of parameters and inputs for this scenario.")
    objects: dict[Key, Object | None] = entries("Bodies besides the robot.")
    events: list[Event] = entries("Pushes and changes of value.", list)
    payload: Annotated[list[Payload | None], OneOrMore] = entries("Unmodelled mass.", list)
    terrain: Annotated[list[Patch | None], OneOrMore] = entries("The ground. Default flat.", list)
    noise: Noise | None = optional("Sensor noise.")
    delay: Expression | None = optional("How old the controller's measurements are.")
    seed: Expression | None = optional("Of the noise and of `random`. Default 0.")
    random: dict[Key, Interval | None] = entries("Values that each seed draws anew.")
    sweep: dict[Key, Expression] = entries("Lists or ranges of values; each combination is run.")
    expect: list[AnyExpectation] = entries("What must hold.", list)


class Goal(Section):
    at: Expression | None = optional("`start`, `end` or a share of the way. Default all the way.")


class Require(Goal):
    require: Expression = required("A condition that must hold.")


class Match(Goal):
    match: Expression = required("A scalar, vector or rotation that must equal `to`.")
    to: Expression | None = optional("Default zero, or no rotation.")


class Cost(Goal):
    """Its squared distance from a target is a cost."""

    attract: Expression = required("A scalar, vector or rotation.")
    to: Expression | None = optional("Default zero, or no rotation.")
    weight: Expression | None = optional("Default 1, which is that of each joint's posture.")


Constraint = Annotated[
    Require | Match | None, one_of("a constraint", {"require": Require, "match": Match})
]


class Phase(Section):
    """A part of a motion."""

    name: Name | None = optional("What it is.")
    duration: Expression = required("A time, or `{from, to}` to leave it to the optimiser.")
    contacts: Annotated[list[Name], OneOrMore] | None = optional(
        "The feet on the ground, or `free` to have them found. Default the spec's."
    )
    knots: Expression | None = optional("How many it adds. Default one to about 60 ms.")
    constraints: list[Constraint] = entries("What must hold in it.", list)
    costs: list[Cost | None] = entries("What is preferred in it.", list)


class Obstacle(Section):
    """Something that a motion keeps clear of."""

    shape: Literal["sphere", "box"] = required("Its shape.")
    radius: Expression | None = optional("Of a sphere.")
    size: Expression | None = optional("The full edge lengths of a box.")
    position: Expression = required("Of its centre.")
    rpy: Expression | None = optional("Its roll, pitch and yaw.")


class Motion(Section):
    """A trajectory that is optimised beforehand. Without phases, a single pose."""

    description: Name | None = optional("What it does.")
    phases: list[Phase | None] = entries("Its parts, in order.", list)
    contacts: list[Name] | None = optional("Of a single pose: the feet on the ground.")
    periodic: Expression | None = optional("Whether it ends as it starts, further on.")
    constraints: list[Constraint] = entries("What must hold.", list)
    costs: list[Cost | None] = entries("What is preferred.", list)
    obstacles: dict[Key, Obstacle | None] = entries("What to keep clear of.")
    clearance: Expression | None = optional("From obstacles and between links. Default 2 cm.")
    effort: Expression | None = optional("The share of each motor's range to use. Default 70 %.")


class Frame(Section):
    """A frame fixed in a body."""

    refused: ClassVar = dict.fromkeys(
        ("quat", "quaternion"), "say which order you mean: `quat_wxyz` or `quat_xyzw`"
    )
    body: Name = required("A body or site of the model.")
    position: Expression | None = optional("Its origin there.")
    rpy: Expression | None = optional("Its orientation there: roll, pitch and yaw.")
    quat_wxyz: Expression | None = optional("Or a quaternion, scalar first.")
    quat_xyzw: Expression | None = optional("Or a quaternion, scalar last.")


class Foot(Section):
    """The sole around the frame of this name: x forward, z up, origin at its centre."""

    length: Expression = required("Along x.")
    width: Expression = required("Along y; 0 is a line.")
    friction: Expression | None = optional("The coefficient to rely on. Default 0.7.")


class Robot(Section):
    """A model, and what specs need to know of it."""

    kfspec: Expression | None = optional("Format version of a robot file: 1.")
    description: Name | None = optional("What it is.")
    use: Name | None = optional("A bundled robot or a robot file to start from.")
    model: Name = optional("An MJCF or URDF file.")
    base: Literal["floating", "fixed"] | None = optional("By default, as the file has it.")
    frames: dict[Key, Frame | None] = entries("Named frames.")
    feet: dict[Key, Foot | None] = entries("Frames that can stand on the ground.")
    groups: dict[Key, Expression] = entries("Named lists of joints.")
    home: dict[Key, Expression] = entries("Joint positions at the start; the rest are solved for.")
    efforts: dict[Key, Expression] = entries(
        "The greatest torque or force of joints or groups. A joint without a motor gets one."
    )
    meshes: Expression | None = optional("`false` leaves out a URDF's meshes.")
    defaults: dict[Key, dict[Key, Expression]] = entries("Its own arguments for templates.")


class Spec(Section):
    """Whole-body behavior of one robot, and its tests."""

    synonyms: ClassVar = {"tasks": "behaviors", "variables": "parameters", "tests": "scenarios"}
    dispensable: ClassVar = {
        **dict.fromkeys(("description", "control", "contacts", "behaviors", "scenarios"), ()),
        **dict.fromkeys(("parameters", "inputs", "maps"), ("name", "parameter", "input")),
        "templates": ("template", "part of a template"),
        "plan": ("plan",),
        "motions": ("motion",),
    }
    kfspec: Expression = required("Format version: 1.")
    description: Name | None = optional("What it does.")
    robot: Expression | None = optional("A bundled robot, a robot file or a robot mapping.")
    include: Annotated[list[Name], OneOrMore] = entries("Specs that this one overrides.", list)
    control: Control | None = optional("How the controller runs.")
    parameters: dict[Key, Expression] = entries("Values that can change without recompiling.")
    inputs: dict[Key, Expression] = entries("Values that move; the host gives value and rate.")
    maps: dict[Key, Expression] = entries("Named expressions.")
    contacts: list[Name] | None = optional("The feet on the ground. Default all.")
    behaviors: Behaviors = entries("What the robot does.")
    templates: dict[Key, Template | None] = entries("Reusable behaviors and steps.")
    plan: list[Step | None] = entries("Steps that run one after another.", list)
    motions: dict[Key, Motion | None] = entries("Trajectories to optimise, for steps to track.")
    scenarios: dict[Key, Scenario | None] = entries("The spec's own tests.")
