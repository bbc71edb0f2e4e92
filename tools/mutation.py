"""Mutation testing of validated/formulas against the validation suite. Run with `make mutation`.

Each mutant replaces one function's code in this process. mutmut and cosmic-ray start a test runner for each
mutant, which at several seconds of imports would take hours.
"""

import ast
import copy
import inspect
import signal
import sys
import textwrap
import time
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import chain
from pkgutil import walk_packages
from types import CodeType
from typing import Any

from validated import formulas
from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, compare
from validated.qualify.checks import all_checks
from validated.qualify.inventory import formula_functions

SWAPS = {
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult], ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult], ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd], ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq],
    ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt, ast.Gt], ast.Gt: [ast.GtE, ast.Lt], ast.GtE: [ast.Gt, ast.Lt],
    ast.Is: [ast.IsNot], ast.IsNot: [ast.Is],
}  # fmt: skip
OPPOSITES = {"maximum": "minimum", "minimum": "maximum", "all": "any", "any": "all", "sum": "mean"}
WHOLE = (
    "blind",
    "cases",
    "errata",
    "files",
    "golden",
    "plans",
    "reports",
    "storage",
    "tampering",
    "wording",
    "r.hard",
    "r.whole",
    "r.mon",
)
"""Checks of the whole path are left out: a formula must be held by its own."""
QUICK = 0.6
"""Seconds. A slower check is tried only on the formulas that it is for."""
PATIENCE = 30
"""Seconds. A mutant that takes longer has hung."""
REMOVABLE = {"sqrt", "log", "exp", "abs", "ndtr", "ndtri", "round"}


def changes(node: ast.AST) -> Iterator[ast.AST]:
    """What could stand in the node's place."""

    def edited(**fields: object) -> ast.AST:
        twin = copy.copy(node)
        twin.__dict__.update(fields)
        return twin

    if isinstance(node, ast.BinOp | ast.AugAssign):
        yield from (edited(op=other()) for other in SWAPS.get(type(node.op), []))
    elif isinstance(node, ast.Compare):
        yield from (edited(ops=[other(), *node.ops[1:]]) for other in SWAPS.get(type(node.ops[0]), []))
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield edited(value=not node.value if isinstance(node.value, bool) else node.value + 1)
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        yield ast.Pass()
    elif isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        if name.split(".")[-1] in REMOVABLE and node.args:
            yield node.args[0]
        elif name.startswith("check.") and len(node.args) == 2 and isinstance(node.args[0], ast.Constant):
            yield ast.parse(f"__import__('numpy').asarray({ast.unparse(node.args[1])})", mode="eval").body
    elif isinstance(node, ast.Attribute) and node.attr in OPPOSITES:
        yield edited(attr=OPPOSITES[node.attr])


class Replace(ast.NodeTransformer):
    def __init__(self, old: ast.AST, new: ast.AST) -> None:
        self.old, self.new = old, new

    def visit(self, node: ast.AST) -> ast.AST:
        return self.new if node is self.old else self.generic_visit(node)


def mutants(function: Callable[..., Any]) -> Iterator[tuple[str, str]]:
    """A label and the source of each mutant."""
    source = textwrap.dedent(inspect.getsource(function))

    def nodes(tree: ast.Module) -> list[ast.AST]:
        return [node for statement in tree.body[0].body for node in ast.walk(statement)]

    for position in range(len(nodes(ast.parse(source)))):
        for choice in range(2):
            tree = ast.parse(source)
            node = nodes(tree)[position]
            for change in list(changes(node))[choice : choice + 1]:
                parent = next(each for each in ast.walk(tree) if node in ast.iter_child_nodes(each))
                context = parent if isinstance(node, ast.Constant) else node
                before = ast.unparse(context)
                mutated = ast.unparse(ast.fix_missing_locations(Replace(node, change).visit(tree)))
                yield (
                    f"{function.__name__}: {before} -> {ast.unparse(context if context is parent else change)}",
                    mutated,
                )


@contextmanager
def planted(function: Callable[..., Any], source: str) -> Iterator[None]:
    """Give the function other code for a while. Every caller sees it, however it imported the function."""
    original = function.__code__
    constants = compile(source, original.co_filename, "exec").co_consts
    function.__code__ = next(
        each for each in constants if isinstance(each, CodeType) and each.co_name == original.co_name
    )
    try:
        yield
    finally:
        function.__code__ = original


def _functions() -> Iterator[Callable[..., Any]]:
    """With methods, properties and cached functions."""
    for found in walk_packages(formulas.__path__, "validated.formulas."):
        module = import_module(found.name)
        classes = [each for each in vars(module).values() if inspect.isclass(each) and each.__module__ == found.name]
        for each in (member for owner in (module, *classes) for member in list(vars(owner).values())):
            inner = next((getattr(each, name) for name in ("fget", "func", "__wrapped__") if hasattr(each, name)), each)
            if inspect.isfunction(inner) and inner.__code__.co_filename == module.__file__:
                yield inner


def fails(check: Check, context: Context) -> bool:
    """As `execute` judges it, but without going on after the first wrong value."""
    try:
        verdicts = (compare(row, check.tolerance) for row in check.run(context))
        first = next(verdicts)
        return not all(each["passed"] or each["deviates"] for each in chain([first], verdicts))
    except Exception:
        return True


def _calls(check: Check) -> tuple[float, set[CodeType]]:
    """The seconds that it takes, and the functions that it calls."""
    called, start = set(), time.perf_counter()
    sys.settrace(lambda frame, *_: called.add(frame.f_code))
    failed = fails(check, Context(use_r=False))
    sys.settrace(None)
    if failed:
        sys.exit(f"{check.id} fails with no mutant.")
    return time.perf_counter() - start, called


def _speaks_of(check: Check, function: Callable[..., Any]) -> bool:
    """Of it, or of a formula in the module that it serves. The checks of domains speak of all."""
    if check.id.startswith("domains"):
        return True
    homes = {formula_functions()[name].__module__ for name in check.functions}
    return function.__module__.replace("_censorings", "extensions.survival") in homes and (
        function.__name__ in check.functions or function.__name__ not in formula_functions()
    )


def _give_up(*_: object) -> None:
    raise TimeoutError


def _killed(checks: list[Check]) -> bool:
    for name, module in sys.modules.items():
        for each in vars(module).values() if name.startswith(("validated.formulas", "validated.decisions")) else ():
            if hasattr(each, "cache_clear"):
                each.cache_clear()
    signal.alarm(PATIENCE)
    try:
        return any(fails(check, Context(use_r=False)) for check in checks)
    finally:
        signal.alarm(0)


def main() -> int:
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, _give_up)
    usable = (each for each in all_checks() if not (each.optional or each.simulates or each.id.startswith(WHOLE)))
    traced = sorted(((*_calls(check), check) for check in usable), key=lambda each: each[0])
    explained = tomllib.loads((VALIDATION / "mutation-survivors.toml").read_text())["survivors"]
    total, survivors = 0, []
    for function in _functions():
        if sys.argv[1:] and not any(word in f"{function.__module__}.{function.__name__}" for word in sys.argv[1:]):
            continue
        checks = [
            check
            for seconds, called, check in traced
            if function.__code__ in called and (seconds < QUICK or _speaks_of(check, function))
        ]
        for label, source in mutants(function):
            total += 1
            with planted(function, source):
                if not _killed(checks):
                    survivors.append(label)
                    print(f"{label}\n    {explained.get(label, 'NOT EXPLAINED')}", flush=True)
    killed, equivalent = (
        total - len(survivors),
        sum(explained.get(each, "").startswith("Equivalent") for each in survivors),
    )
    share = killed / (total - equivalent)
    print(f"{killed} of {total} mutants killed; {share:.1%} without the {equivalent} that are equivalent")
    stale = [] if sys.argv[1:] else explained.keys() - set(survivors)
    for label in stale:
        print(f"Explained, but no survivor: {label}")
    return int(share < 0.98 or bool(stale) or not explained.keys() >= set(survivors))


if __name__ == "__main__":
    sys.exit(main())
