"""Mutation testing of a seeded sample of the code between file and report, against the qualification alone.

    python -m tools.pipeline_mutation SEED COUNT

Each mutant runs in a process of its own, forked from this one, against the checks that reach its line.
"""

import ast
import gc
import multiprocessing
import os
import random
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import coverage

from tools.mutation import Replace, changes
from validated.bundle import PACKAGE
from validated.qualify.check import Context, execute
from validated.qualify.checks import all_checks

PARTS = ("plan", "data", "models", "estimators", "decisions", "analysis", "records", "reports", "api", "verification")
OFF_THE_PATH = ("data/draft/", *(f"reports/{name}.py" for name in ("paper", "qualification", "simulation", "exported")))
PATIENCE = 120
"""Seconds. A mutant that takes longer has hung, and no qualification would pass."""


class Mutant(NamedTuple):
    file: Path
    function: int
    """Its first line."""
    position: int
    choice: int


def _functions(tree):
    """By first line. A nested function is part of the one that holds it."""
    bodies = [tree.body, *(each.body for each in tree.body if isinstance(each, ast.ClassDef))]
    found = (node for body in bodies for node in body if isinstance(node, ast.FunctionDef))
    return {min(each.lineno for each in (node, *node.decorator_list)): node for node in found}


def _nodes(function):
    return [node for statement in function.body for node in ast.walk(statement)]


def _changes(node):
    """Those of the formulas, and what code that decides and words has besides."""
    yield from changes(node)
    if isinstance(node, ast.BoolOp):
        yield ast.BoolOp(ast.Or() if isinstance(node.op, ast.And) else ast.And(), node.values)
    elif isinstance(node, ast.IfExp):
        yield ast.IfExp(node.test, node.orelse, node.body)
    elif isinstance(node, ast.Raise):
        yield ast.Pass()


def all_mutants():
    for file in sorted(PACKAGE.rglob("*.py")):
        name = file.relative_to(PACKAGE).as_posix()
        if name.startswith(PARTS) and not name.startswith(OFF_THE_PATH):
            for line, function in _functions(ast.parse(file.read_bytes())).items():
                for position, node in enumerate(_nodes(function)):
                    yield from (Mutant(file, line, position, choice) for choice, _ in enumerate(_changes(node)))


def mutated(mutant):
    """The module's tree with the change, the lines of the statement that holds it, and a label."""
    tree = ast.parse(mutant.file.read_bytes())
    nodes = _nodes(_functions(tree)[mutant.function])
    node = nodes[mutant.position]
    change = list(_changes(node))[mutant.choice]
    holders = [each for each in nodes if isinstance(each, ast.stmt) and node in ast.walk(each)]
    holder = min(holders, key=lambda each: each.end_lineno - each.lineno)
    label = f"{mutant.file.relative_to(PACKAGE)}:{node.lineno}: {ast.unparse(node)[:70]} -> {ast.unparse(change)[:70]}"
    tree = ast.fix_missing_locations(Replace(node, change).visit(tree))
    return tree, set(range(holder.lineno, node.end_lineno + 1)), label


def _inside(code):
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield each
            yield from _inside(each)


def _plant(mutant, tree):
    import_module(".".join(mutant.file.relative_to(PACKAGE.parent).with_suffix("").parts))
    place = str(mutant.file), mutant.function
    new = next(each for each in _inside(compile(tree, place[0], "exec")) if each.co_firstlineno == mutant.function)
    for each in gc.get_objects():
        if type(each) is FunctionType and (each.__code__.co_filename, each.__code__.co_firstlineno) == place:
            if each.__code__.co_name == new.co_name:
                each.__code__ = new
        elif (
            type(each).__name__ == "_lru_cache_wrapper"
            and each.__module__.startswith("validated.")
            and "qualify" not in each.__module__
        ):
            each.cache_clear()


def _try(mutant, checks):
    _plant(mutant, mutated(mutant)[0])
    context = Context(use_r=False)
    sys.exit(any(execute(check, context).verdict == "failed" for check in checks))


def reach_of_checks():
    """Each check that runs everywhere, with the lines that it runs; the quickest first."""
    found, context = [], Context(use_r=False)
    for check in (each for each in all_checks() if not (each.optional or each.performance)):
        tracer, start = coverage.Coverage(data_file=None, config_file=False, source=[str(PACKAGE)]), time.perf_counter()
        with tracer.collect():
            if execute(check, context).verdict == "failed":
                sys.exit(f"{check.id} fails with no mutant.")
        data = tracer.get_data()
        found.append(
            (time.perf_counter() - start, check, {file: set(data.lines(file)) for file in data.measured_files()})
        )
    return [each[1:] for each in sorted(found, key=lambda each: each[0])]


def main(seed, count):
    warnings.simplefilter("ignore")
    everything, reach = list(all_mutants()), reach_of_checks()

    def survives(mutant):
        _, lines, label = mutated(mutant)
        checks = [check for check, ran in reach if lines & ran.get(str(mutant.file), set())]
        process = multiprocessing.get_context("fork").Process(target=_try, args=(mutant, checks))
        if checks:
            process.start()
            process.join(PATIENCE)
            process.kill()
        if survived := not checks or process.exitcode == 0:
            print("survived:" if checks else "not reached:", label, flush=True)
        return survived

    with ThreadPoolExecutor(2) as pool:
        killed = count - sum(pool.map(survives, random.Random(seed).sample(everything, count)))
    print(f"{killed} of {count} killed ({killed / count:.1%}), drawn from {len(everything):,}. Some may be equivalent.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VALIDATED_HOME"] = folder
        main(*map(int, sys.argv[1:]))
