"""Mutation testing of validated/formulas against the validation suite. Run with `make mutation`.

Each mutant replaces one function's code in this process. mutmut and cosmic-ray start a test runner for each
mutant, which at several seconds of imports would take hours.
"""

import ast
import copy
import inspect
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pkgutil import walk_packages
from types import CodeType
from typing import Any

from validated import formulas
from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, execute
from validated.qualify.checks import all_checks

SWAPS = {
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult], ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult], ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd], ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq],
    ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt, ast.Gt], ast.Gt: [ast.GtE, ast.Lt], ast.GtE: [ast.Gt, ast.Lt],
    ast.Is: [ast.IsNot], ast.IsNot: [ast.Is],
}  # fmt: skip
OPPOSITES = {"maximum": "minimum", "minimum": "maximum", "all": "any", "any": "all", "sum": "mean"}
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
    source = inspect.getsource(function)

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
    for found in walk_packages(formulas.__path__, "validated.formulas."):
        members = list(vars(import_module(found.name)).values())
        yield from (each for each in members if inspect.isfunction(each) and each.__module__ == found.name)


def _killed(name: str, checks: list[Check]) -> bool:
    context = Context(use_r=False)
    nearest_first = sorted(checks, key=lambda c: (name not in c.functions, not c.id.startswith(("mpmath", "domains"))))
    return any(execute(check, context).verdict == "failed" for check in nearest_first)


def main() -> int:
    warnings.simplefilter("ignore")
    checks = [check for check in all_checks() if not (check.optional or check.simulates)]
    if _killed("", checks):
        sys.exit("The suite fails with no mutant.")
    explained = tomllib.loads((VALIDATION / "mutation-survivors.toml").read_text())["survivors"]
    total, survivors = 0, []
    for function in _functions():
        if sys.argv[1:] and not any(word in f"{function.__module__}.{function.__name__}" for word in sys.argv[1:]):
            continue
        for label, source in mutants(function):
            total += 1
            with planted(function, source):
                if not _killed(function.__name__, checks):
                    survivors.append(label)
                    print(f"{label}\n    {explained.get(label, 'NOT EXPLAINED')}", flush=True)
    share = 1 - len(survivors) / total
    print(f"{total - len(survivors)} of {total} mutants killed ({share:.1%})")
    stale = [] if sys.argv[1:] else explained.keys() - set(survivors)
    for label in stale:
        print(f"Explained, but no survivor: {label}")
    return int(share < 0.95 or bool(stale) or not explained.keys() >= set(survivors))


if __name__ == "__main__":
    sys.exit(main())
