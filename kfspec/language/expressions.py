"""Turns the text of an expression into a typed value."""

import functools
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from lark import Token, Tree

from kfspec.language import functions, gait, playback, quantities, scalars, syntax, units, values
from kfspec.language.diagnostics import Problem, Span, located, unknown
from kfspec.language.document import Fields, Items, Node, Text
from kfspec.language.scope import BUILT_IN, Scope, simulator_flag
from kfspec.language.values import Value, numeric
from kfspec.language.vocabulary import Frame, Joint, identifier

_ARITHMETIC = {"+": values.add, "-": values.subtract, "*": values.multiply, "/": values.divide}
_OF_FRAMES_AND_JOINTS = ("pos", "vel", "rot", "joints", "home", "lower", "upper", "force")
_OF_NAMES = (*_OF_FRAMES_AND_JOINTS, "touching", "clearance", "contact_force", "feasible", "kept")
_SPELLINGS = {"True": "true", "TRUE": "true", "False": "false", "FALSE": "false"}


def evaluate(node: Node, scope: Scope) -> Value:
    with located(node.span):
        if isinstance(node, Fields):
            advice = "check the indentation, and that a space follows each `:`"
            raise Problem("schema", "expected a value, found a mapping", help=advice)
        if isinstance(node, Items):
            return values.stack([evaluate(item, scope) for item in node])
        return _Evaluator(node, scope).value(syntax.parse(node))


def constant(node: Node, scope: Scope) -> Value:
    value = evaluate(node, scope)
    if scope.is_frozen:
        with located(node.span):
            value = scope.settled(value)
    if value.depends:
        advice = "only maps, behaviors and expectations can use values that change"
        raise Problem("not-constant", "this must be a constant", node.span, advice)
    return value


def number(
    node: Node,
    scope: Scope,
    dimension: units.Dimension,
    *,
    above: float = -np.inf,
    least: float = -np.inf,
    most: float = np.inf,
) -> float:
    """A constant scalar of a dimension, within a range."""
    with located(node.span):
        entry = constant(node, scope).expect("scalar").scalar
        units.require(entry.dimension, dimension)
        for words, bound, holds in (
            ("above", above, entry.value > above),
            ("at least", least, entry.value >= least),
            ("at most", most, entry.value <= most),
        ):
            if not holds:
                wanted = f"{bound:g} {units.symbol(dimension)}".strip()
                raise Problem("range", f"this must be {words} {wanted}, and is {entry.value:g}")
        return entry.value


def whole_number(node: Node, scope: Scope, least: int) -> int:
    value = number(node, scope, units.PLAIN, least=least, most=2**53)
    if not value.is_integer():
        raise Problem("range", f"this must be a whole number, and is {value:g}", node.span)
    return int(value)


def vector(node: Node, scope: Scope, dimension: units.Dimension, size: int = 3) -> np.ndarray:
    with located(node.span):
        like = numeric([scalars.literal(0, dimension)] * size)
        return values.conform(constant(node, scope), like).numbers


def flag(node: Node, scope: Scope) -> bool:
    with located(node.span):
        return bool(constant(node, scope).expect("condition").scalar.value)


def frame_named(name: str, scope: Scope) -> Frame:
    return _argument(name, scope, Frame) or scope.robot.frame(name)


def joints_named(node: Node, scope: Scope) -> tuple[Joint, ...]:
    """A joint, a group, or a list of either."""
    with located(node.span):
        if isinstance(node, Fields):
            raise Problem("schema", "expected a joint, a group or a list of them")
        if isinstance(node, Items):
            return tuple(dict.fromkeys(j for item in node for j in joints_named(item, scope)))
        bound = _argument(node, scope, tuple)
        return scope.robot.group(node) if bound is None else bound


def motion_named(node: Node, scope: Scope) -> playback.MotionName:
    if not isinstance(node, Text):
        raise Problem("type", "expected the name of a motion", node.span)
    if bound := _argument(node, scope, playback.MotionName):
        return bound
    if node not in scope.motions:
        scope.find(node)  # an argument that is faulty has its error already
        raise unknown("motion", node, scope.motions, node.span)
    return playback.MotionName(node)


def _argument(name: str, scope: Scope, kind: type) -> Any:
    """A template's frame or joints. Values do not hide the robot's names."""
    owner: Scope | None = scope
    while owner and not isinstance(owner.names.get(name), kind):
        owner = owner.parent
    return owner.find(name) if owner else None


def names_in(node: Node) -> Iterator[str]:
    """The names that an expression uses as values."""
    if isinstance(node, Items):
        for item in node:
            yield from names_in(item)
    elif isinstance(node, Text):
        try:
            trees = [syntax.parse(node)]
        except Problem:
            return  # reported when it is evaluated
        while trees:
            tree = trees.pop()
            if tree.data == "name":
                yield str(tree.children[0])
            elif tree.data != "call" or tree.children[0] not in _OF_NAMES:
                trees += [child for child in tree.children[::-1] if isinstance(child, Tree)]


class _Evaluator:
    """One method for each rule of the grammar."""

    def __init__(self, text: Text, scope: Scope):
        self.text, self.scope = text, scope

    def span(self, part: Tree | Token) -> Span:
        place: Any = part.meta if isinstance(part, Tree) else part
        return self.text.part(place.start_pos, place.end_pos)

    @contextmanager
    def at(self, part: Tree | Token) -> Iterator[None]:
        try:
            yield
        except Problem as problem:
            problem.span = problem.span or self.span(part)
            raise

    def value(self, tree: Tree, *kinds: values.Kind) -> Value:
        with self.at(tree):
            value: Value = getattr(self, tree.data)(*tree.children)
            return value.expect(*kinds) if kinds else value

    def quantity(self, token: Token) -> Value:
        match = syntax.QUANTITY.fullmatch(token)
        assert match
        factor, dimension = units.parse_unit(match[2]) if match[2] else (1.0, None)
        return numeric(scalars.number(float(match[1]) * factor, dimension))

    def name(self, token: Token) -> Value:
        bound = self.scope.find(token)
        if isinstance(bound, Value):
            return bound
        if built_in := BUILT_IN.get(_SPELLINGS.get(token, token)):
            return built_in(self.scope)
        problem = unknown("name", token, self.scope.visible())
        robot = self.scope.vocabulary
        # A model's name such as `left-knee` reads as a subtraction.
        whole = re.split(r"[^\w-]", self.text[token.start_pos :], maxsplit=1)[0]
        is_models = robot and (whole in robot.frames or whole in robot.joints)
        word = identifier(whole) if is_models else token
        if isinstance(bound, Frame) or (robot and word in map(identifier, robot.frames)):
            problem.help = f"`{word}` is a frame: write `pos({word})` or `rot({word})`"
            if robot and word in map(identifier, robot.joints):
                problem.help += f"; for the joint, `joints({word})`"
        elif bound is not None or (robot and word in map(identifier, robot.joints)):
            problem.help = f"write `joints({word})`"
        elif token == "t":
            problem.help = "did you mean `time`?"
        elif token in units.UNITS:
            problem.help = "a unit follows its number, without spaces around `/`: `2 m/s`"
        elif token.lower() in ("yes", "no", "on", "off"):
            problem.help = "a condition is `true` or `false`"
        raise problem

    def string(self, token: Token) -> Value:
        raise Problem("type", "text in quotes can only name a frame or a joint")

    def group(self, inner: Tree) -> Value:
        return self.value(inner)

    def vector(self, *items: Tree) -> Value:
        return values.stack([self.value(item) for item in items])

    def sum(self, first: Tree, *rest: Any) -> Value:
        result = self.value(first)
        for operator, operand in zip(rest[::2], rest[1::2], strict=True):
            result = _ARITHMETIC[operator](result, self.value(operand))
        return result

    product = sum

    def signed(self, sign: Token, operand: Tree) -> Value:
        value = self.value(operand, "scalar", "vector", "matrix")
        return value.each(scalars.Scalar.__neg__) if sign == "-" else value

    def power(self, base: Tree, exponent: Tree) -> Value:
        return values.power(self.value(base), self.value(exponent))

    def comparison(self, *parts: Any) -> Value:
        sides = [self.value(side, "scalar") for side in parts[::2]]
        links = map(values.compare, parts[1::2], sides, sides[1:])
        return values.condition(functools.reduce(functools.partial(scalars.apply, "and"), links))

    def _logic(self, op: str, operands: tuple[Tree, ...]) -> Value:
        conditions = [self.value(operand, "condition").scalar for operand in operands]
        return values.condition(functools.reduce(functools.partial(scalars.apply, op), conditions))

    def either(self, *operands: Tree) -> Value:
        return self._logic("or", operands)

    def both(self, *operands: Tree) -> Value:
        return self._logic("and", operands)

    def invert(self, operand: Tree) -> Value:
        return values.condition(scalars.apply("not", self.value(operand, "condition").scalar))

    def component(self, owner: Tree, letters: Token) -> Value:
        value = self.value(owner, "vector", "rotation")
        with self.at(letters):
            if not re.fullmatch("[xyz]" if value.kind == "rotation" else "[xyz]{1,3}", letters):
                problem = unknown("component", letters, ("x", "y", "z", "xy"))
                if letters in functions.FUNCTIONS:
                    problem.help = f"it is a function: write `{letters}(…)`"
                raise problem
            places = ["xyz".index(letter) for letter in letters]
            if max(places) >= len(value.array):
                raise Problem("size", f"{value} has no `.{letters}`")
        # A rotation's components are its axes.
        return numeric(value.array[..., places].ravel())

    def index(self, owner: Tree, *places: Tree) -> Value:
        value = self.value(owner, "scalar", "vector", "matrix", "rotation")
        picked = np.atleast_1d(value.array)
        for place in places:
            i = self.value(place, "scalar").scalar.value
            if not isinstance(picked, np.ndarray):
                raise Problem("size", f"{value} takes one index", self.span(place))
            if not (i.is_integer() and -len(picked) <= i < len(picked)):
                message = f"an index into {value} is a whole number from 0 to {len(picked) - 1}"
                raise Problem("size", message, self.span(place))
            picked = picked[int(i)]
        return numeric(picked)

    def call(self, name: Token, *arguments: Tree) -> Value:
        function: Callable[..., Value]
        if name in _OF_NAMES:
            function, read = getattr(self, f"_{name}"), lambda tree: tree
        elif name in functions.FUNCTIONS:
            function, read = functions.FUNCTIONS[name], self.value
        elif name == "mean":
            function, read = self._mean, self.value
        elif name == "nearest_support":
            function, read = (
                functools.partial(quantities.nearest_support, self.scope.robot),
                self.value,
            )
        else:
            known = [*_OF_NAMES, *functions.FUNCTIONS, "mean", "nearest_support"]
            problem = unknown("function", name, known, self.span(name))
            if name in self.scope.visible():
                problem.help = f"`{name}` is a value: write it without brackets"
            raise problem
        signature = inspect.signature(function)
        wanted = [word.rstrip("_") for word in signature.parameters]
        listed = [read(tree) for tree in arguments if tree.data != "keyword"]
        named = {}
        for word, tree in (tree.children for tree in arguments if tree.data == "keyword"):
            if word not in wanted:
                raise unknown("argument", str(word), wanted, self.span(word))
            named["in_" if word == "in" else str(word)] = read(tree)
        try:
            signature.bind(*listed, **named)
        except TypeError:
            usage = f"{name}({', '.join(wanted).replace(', in', ', in=frame')})"
            raise Problem("arguments", f"wrong arguments: this is called as `{usage}`") from None
        return function(*listed, **named)

    def _word(self, tree: Tree) -> Text:
        """An argument that names something. As written, since `left-hand` parses as a sum."""
        word = self.text[tree.meta.start_pos : tree.meta.end_pos]
        if tree.data != "string" and not re.fullmatch(r"[\w./-]+", word):
            raise Problem("type", "expected a name here", self.span(tree))
        return Text.at(word.strip("\"'"), self.span(tree))

    def _frame(self, tree: Tree) -> Frame:
        with self.at(tree):
            return frame_named(self._word(tree), self.scope)

    def _of_frame(self, quantity: Callable[[Frame], Value], tree: Tree) -> Value:
        name = self._word(tree)
        if name in gait.FEET and name not in self.scope.robot.frames:
            with self.at(tree):
                return gait.of_foot(name, quantity, self.scope.robot)
        return quantity(self._frame(tree))

    def _group(self, trees: tuple[Tree, ...]) -> list[Joint]:
        words = [w for t in trees for w in (t.children if t.data == "vector" else [t])]
        return [joint for word in words for joint in joints_named(self._word(word), self.scope)]

    def _pos(self, frame: Tree, *, in_: Tree | None = None) -> Value:
        try:
            point = self._of_frame(quantities.position, frame)
        except Problem:
            # Inputs and a scenario's objects have a position too.
            bound = self.scope.find(self._word(frame))
            if not isinstance(bound, Value) or bound.scalar.key[:1] != ("variable",):
                raise
            point = numeric(bound.point())
        return point if in_ is None else quantities.seen_from(point, self._frame(in_))

    def _vel(self, frame: Tree, *, in_: Tree | None = None) -> Value:
        return functions.rate(self._pos(frame, in_=in_))

    def _rot(self, frame: Tree, *, in_: Tree | None = None) -> Value:
        R_WF = self._of_frame(quantities.rotation, frame)
        if in_ is None:
            return R_WF
        return Value("rotation", quantities.rotation(self._frame(in_)).array.T @ R_WF.array)

    def _joints(self, group: Tree, *others: Tree) -> Value:
        return quantities.joint_positions(self._group((group, *others)))

    def _home(self, group: Tree, *others: Tree) -> Value:
        joints = self._group((group, *others))
        return quantities.joint_numbers(joints, [self.scope.robot.home[j.qpos] for j in joints])

    def _lower(self, group: Tree, *others: Tree) -> Value:
        joints = self._group((group, *others))
        return quantities.joint_numbers(joints, [joint.lower for joint in joints])

    def _upper(self, group: Tree, *others: Tree) -> Value:
        joints = self._group((group, *others))
        return quantities.joint_numbers(joints, [joint.upper for joint in joints])

    def _force(self, foot: Tree) -> Value:
        with self.at(foot):
            return quantities.force(self.scope.robot, self.scope.robot.foot(self._word(foot)))

    def _mean(self, value: Value, over: Value) -> Value:
        self.scope.require_scenario("mean")
        window = self.scope.settled(over.expect("scalar")).scalar
        units.require(window.dimension, units.TIME)
        if not window.value > 0:
            raise Problem("range", "the time of a mean is a constant above zero")
        return value.expect("scalar", "vector").each(
            lambda a: scalars.Scalar(
                "mean", (a,), a.dimension, scalars.Depends.SIMULATOR, window.value
            )
        )

    def _kept(self, behavior: Tree) -> Value:
        name = self._word(behavior)
        self.scope.asked_kept.append(name)
        keeper = scalars.signal(("plan", "keeper", str(name)), None, scalars.Depends.SETTING)
        return values.condition(scalars.apply("lt", 0, keeper))

    def _feasible(self, behavior: Tree) -> Value:
        name = self._word(behavior)
        self.scope.asked.append((self.scope.prefix, name))
        key = ("feasible", self.scope.prefix, str(name))
        return values.condition(scalars.signal(key, None, scalars.Depends.SETTING))

    def _object(self, function: str, tree: Tree) -> str:
        self.scope.require_scenario(function)
        name = self._word(tree)
        if name not in (self.scope.objects or ()):
            raise unknown("object", name, self.scope.objects or (), name.span)
        return str(name)

    def _touching(self, object: Tree) -> Value:
        return simulator_flag("touching", self._object("touching", object))

    def _contact_force(self, object: Tree) -> Value:
        name, source = self._object("contact_force", object), scalars.Depends.SIMULATOR
        return numeric(
            [scalars.signal(("contact_force", name, i), units.FORCE, source) for i in range(3)]
        )

    def _clearance(self, object: Tree) -> Value:
        key = ("gap", self._object("clearance", object))
        return numeric(scalars.signal(key, units.LENGTH, scalars.Depends.SIMULATOR))
