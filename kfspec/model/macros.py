"""Expands xacro macros without letting the file run code.

The library `xacro` hands `${...}` and `$(eval ...)` to Python's `eval`, which a file can escape
from. Here it runs in a process of its own, with limits on time and memory, and with an evaluator
that knows only arithmetic, strings and collections.
"""

from __future__ import annotations

import ast
import contextlib
import importlib.util
import json
import math
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kfspec.language.source.diagnostics import Problem
from kfspec.model.packages import Packages

EXTRA = "install it with the extra `urdf`: pip install 'kfspec[urdf]'"
_PATIENCE = 30  # s
_MEMORY = 2**30  # bytes, beyond what the process starts with
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_SYNTAX = (
    *(ast.Expression, ast.Constant, ast.Name, ast.Attribute, ast.Call, ast.keyword, ast.Starred),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Subscript, ast.Slice),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.expr_context),
    *(ast.List, ast.Tuple, ast.Dict, ast.Set, ast.JoinedStr, ast.FormattedValue),
    *(ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp, ast.comprehension),
)
# Not `format`, whose fields can name attributes.
_METHODS = {
    str: "capitalize count endswith find index isdigit join lower lstrip partition removeprefix "
    "removesuffix replace rsplit rstrip split startswith strip title upper zfill",
    list: "append copy count extend index insert pop",
    tuple: "count index",
    dict: "copy get items keys pop update values",
}
_REFLECTIVE = ("type", "vars")  # of the functions that xacro offers
_GETTER = "_attribute"


def expand(text: str, packages: Packages, arguments: Mapping[str, str]) -> str:
    """The plain XML of the model `packages.model`, whose content is `text`. Raises `Problem`."""
    file = packages.model
    if importlib.util.find_spec("xacro") is None:
        raise Problem("model", f"`{file.name}` has xacro macros, which need `xacro`", help=EXTRA)
    given = {name: str(folder) for name, folder in packages.given.items()}
    request = json.dumps([text, str(file.absolute()), given, dict(arguments)])
    # -I, and no empty entry: modules in the working folder are no more trusted than the model.
    command = [sys.executable, "-I", "-c", _CHILD, *filter(None, sys.path)]
    command.append(str(Path(__file__).parents[2]))
    try:
        done = subprocess.run(
            command, input=request, capture_output=True, text=True, timeout=_PATIENCE, check=True
        )
        expanded, reason = json.loads(done.stdout)
    except subprocess.TimeoutExpired:
        expanded, reason = None, f"they take longer than {_PATIENCE} s"
    except subprocess.CalledProcessError:
        expanded, reason = None, "the process that expands them failed"
    if expanded is None:
        advice = "a robot's `packages` say where packages are, and its `arguments` set xacro's"
        message = f"the macros of `{file.name}` cannot be expanded: {reason[:300]}"
        raise Problem("model", message, help=advice)
    return str(expanded)


def serve() -> None:
    """The child process: a request on standard input, and [XML, why not] on standard output."""
    text, file, given, arguments = json.load(sys.stdin)
    packages = Packages(Path(file), {name: Path(folder) for name, folder in given.items()})
    with contextlib.suppress(ImportError, OSError, ValueError):  # only Linux has both
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + _MEMORY, used + _MEMORY))
    try:
        with contextlib.redirect_stdout(sys.stderr):
            answer = [_Sandbox(packages, arguments).expand(text), None]
    except Exception as error:
        answer = [None, " ".join(str(error).split()) or type(error).__name__]
    json.dump(answer, sys.stdout)


class _Guard(ast.NodeTransformer):
    def visit(self, node: Any) -> Any:
        if not isinstance(node, _SYNTAX):
            raise ValueError(f"`{ast.unparse(node)}` is not allowed in a model")
        name = getattr(node, "id", "") or getattr(node, "attr", "")
        if name.startswith("__") or name == _GETTER:
            raise ValueError(f"`{name}` is not allowed in a model")
        self.generic_visit(node)
        if isinstance(node, ast.Attribute):
            return ast.Call(ast.Name(_GETTER, ast.Load()), [node.value, ast.Constant(name)], [])
        return node


def _attribute(value: Any, name: str) -> Any:
    """An entry of a namespace or of YAML data, or a harmless method. Never a real attribute."""
    for kind, methods in _METHODS.items():
        if isinstance(value, kind) and name in methods.split():
            return getattr(value, name)
    if isinstance(value, dict) and name in value:
        return value[name]
    raise ValueError(f"`.{name}` is unknown, or not allowed in a model")


def _evaluate(expression: str, symbols: Any, _: Any = None) -> Any:
    tree = _Guard().visit(ast.parse(expression.strip(), mode="eval"))
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    scope = {name: symbols[name] for name in names if name in symbols}
    code = compile(ast.fix_missing_locations(tree), "<model>", "eval")
    return eval(code, scope | {"__builtins__": {}, _GETTER: _attribute})


class _Sandbox:
    """Takes over each place where xacro evaluates, or looks outside the model's files."""

    def __init__(self, packages: Packages, arguments: dict[str, str]):
        import xacro
        from xacro import substitution_args

        self.xacro, self.packages, self.arguments = xacro, packages, arguments
        self.symbols = vars(xacro)["_global_symbols"]
        for name in _REFLECTIVE:
            dict.pop(self.symbols["python"], name, None)
        self._load_yaml = xacro.load_yaml
        self.symbols["load_yaml"] = self.symbols["xacro"]["load_yaml"] = self.load_yaml
        self._typed = substitution_args.convert_value
        hooks = {"safe_eval": _evaluate, "eval_extension": self.substitute}
        assert hooks.keys() <= vars(xacro).keys(), "this version of xacro cannot be made safe"
        # Any other evaluation, in this version or a later one, fails.
        vars(xacro).update(hooks, eval=None, exec=None)
        vars(substitution_args).update(eval=None, exec=None)

    def expand(self, text: str) -> str:
        self.xacro.init_stacks(str(self.packages.model))
        document = self.xacro.parse(text)
        self.xacro.process_doc(document, mappings=self.arguments)
        return str(document.documentElement.toxml())

    def load_yaml(self, file: str) -> Any:
        if Path(file).suffix.lower() not in (".yaml", ".yml", ".json"):
            raise ValueError(f"`{file}` is not a YAML file")
        return self._load_yaml(file)

    def substitute(self, text: str) -> str:
        command, _, rest = text[2:-1].strip().replace("\n", " ").partition(" ")
        commands: dict[str, Any] = {
            "arg": self.argument,
            "find": self.find,
            "dirname": lambda: str(Path(self.xacro.filestack[-1]).parent),
            "cwd": lambda: str(self.packages.model.parent),
            # The real environment may hold secrets, and would make a model differ between machines.
            "env": self.argument,
            "optenv": lambda name, *default: self.arguments.get(name, " ".join(default)),
        }
        if command == "eval":
            values = {name: self._typed(str(v), "auto") for name, v in self.arguments.items()}
            words = {"true": True, "false": False, "pi": math.pi, "arg": values.__getitem__}
            return str(_evaluate(rest, values | self.symbols | commands | words))
        if command not in commands:
            raise ValueError(f"`$({command} ...)` is not allowed in a model")
        return str(commands[command](*rest.split()))

    def argument(self, name: str) -> str:
        if name not in self.arguments:
            raise ValueError(f"the argument `{name}` has no value")
        return self.arguments[name]

    def find(self, package: str) -> str:
        if not (folders := self.packages.folders(package)):
            raise ValueError(f"the package `{package}` was not found")
        return str(folders[0])
