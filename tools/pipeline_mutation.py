"""Mutation testing of a seeded sample of the code between file and report, against the qualification alone.

    python -m tools.pipeline_mutation SEED COUNT [WORKERS]

Each mutant runs in a process of its own, forked from this one, against the checks that reach its line.
"""

import ast
import gc
import hashlib
import multiprocessing
import os
import resource
import sys
import tempfile
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import coverage

import validated
from tools.mutation import Replace, changes, fails
from validated.bundle import PACKAGE
from validated.qualify.check import Context
from validated.qualify.checks import all_checks
from validated.records import run_log

PARTS = ("plan", "data", "models", "estimators", "decisions", "analysis", "records", "reports", "api", "verification")
OFF_THE_PATH = (
    "data/draft/",
    *(
        f"reports/{name}.py"
        for name in ("paper", "qualification", "simulation", "simulation_charts", "studies", "exported")
    ),
)
RANDOM = ("simulated.", "rpact.simulation")
"""Checks to within Monte Carlo error, which are slow and add little."""
MEMORY = 6 * 2**30
PATIENCE = 240
"""Seconds. A mutant that takes longer has hung, and no qualification would pass."""


class Mutant(NamedTuple):
    file: Path
    function: int
    """Its first line."""
    position: int
    choice: int
    name: str = ""
    """It stays the same when other functions are edited."""


def _functions(tree):
    """By first line. A nested function is part of the one that holds it."""
    bodies = [tree.body, *(each.body for each in tree.body if isinstance(each, ast.ClassDef))]
    found = (node for body in bodies for node in body if isinstance(node, ast.FunctionDef))
    return {min(each.lineno for each in (node, *node.decorator_list)): node for node in found}


def _nodes(function):
    """Without annotations and zip's ``strict``, which change no result."""
    nodes = [node for statement in function.body for node in ast.walk(statement)]
    guards = {node.value for node in nodes if isinstance(node, ast.keyword) and node.arg == "strict"}
    notes = [getattr(node, name, None) for node in nodes for name in ("annotation", "returns")]
    guards |= {node for note in filter(None, notes) for node in ast.walk(note)}
    return [node for node in nodes if node not in guards]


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
                    for choice, _ in enumerate(_changes(node)):
                        yield Mutant(file, line, position, choice, f"{name} {function.name} {position} {choice}")


def draw(mutants, seed, count):
    """By a hash of the seed and the name, so that a draw can be kept aside while the checks and the code change."""
    return sorted(mutants, key=lambda each: hashlib.sha256(f"{seed} {each.name}".encode()).digest())[:count]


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
    for each in (each for each in gc.get_objects() if type(each) is FunctionType):
        if (each.__code__.co_filename, each.__code__.co_firstlineno, each.__code__.co_name) == (*place, new.co_name):
            each.__code__ = new
    _clear_caches()


def _clear_caches():
    """Those of the code on the path, so that a check runs it and does not merely remember it."""
    for name, module in list(sys.modules.items()):
        if name.startswith(tuple(f"validated.{part}" for part in PARTS)):
            for each in vars(module).values():
                if hasattr(each, "cache_clear") and each.__module__ == name:
                    each.cache_clear()


def _try(mutant, checks):
    """Exits with 0, or with the place of the check that failed."""
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    try:
        if mutant:
            _plant(mutant, mutated(mutant)[0])
    except Exception:  # what was never planted has not been killed
        os._exit(0)
    context = Context(use_r=False)
    with tempfile.TemporaryDirectory() as folder, run_log.kept_in(Path(folder)):
        place = next((place for place, check in enumerate(checks, start=1) if fails(check, context)), 0)
    os._exit(place)


def killer(mutant, checks):
    """The id of the check that fails, if any does."""
    process = multiprocessing.get_context("fork").Process(target=_try, args=(mutant, checks))
    process.start()
    process.join(PATIENCE)
    code = process.exitcode
    process.kill()
    return "a hang or a crash" if code is None or code < 0 else checks[code - 1].id if code else None


def _traced():
    """Each with a context of its own, or shared work would count only for the first check that asks for it."""
    found = {}
    for check in (
        each for each in all_checks() if not (each.optional or each.performance or each.id.startswith(RANDOM))
    ):
        tracer, start = coverage.Coverage(data_file=None, config_file=False, source=[str(PACKAGE)]), time.perf_counter()
        _clear_caches()
        with tracer.collect():
            if fails(check, Context(use_r=False)):
                raise AssertionError(f"{check.id} fails with no mutant.")
        seconds, data = time.perf_counter() - start, tracer.get_data()
        found[check.id] = seconds, {file: set(data.lines(file)) for file in data.measured_files()}
    return found, list(sys.modules)


def reach_of_checks():
    """Each check that runs everywhere, with the seconds that it takes and the lines that it runs.

    This process must never typeset: Typst's threads do not survive a fork, and every child would hang.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        found, modules = pool.submit(_traced).result()
    for name in modules:  # so that no child has to import or build anything
        with suppress(ImportError):
            import_module(name)
    validated.demo()
    return [(check, *found[check.id]) for check in all_checks() if check.id in found]


def judge(mutant, reach, kills):
    """Whether it survives. The checks that have killed most in its file, for their time, go first."""
    _, lines, label = mutated(mutant)
    own = [(check, seconds) for check, seconds, ran in reach if lines & ran.get(str(mutant.file), set())]
    own.sort(key=lambda each: each[1] / (0.05 + kills[mutant.file, each[0].id]))
    found = killer(mutant, [check for check, _ in own]) if own else None
    kills[mutant.file, found] += 1
    if found is None or " " in found:
        print(f"{found or ('survived' if own else 'not reached')}: {label}", flush=True)
    return found is None


def main(seed, count, workers=2):
    warnings.simplefilter("ignore")
    everything, reach, kills = list(all_mutants()), reach_of_checks(), Counter()
    if failed := killer(None, [check for check, *_ in reach]):
        sys.exit(f"A forked process fails with no mutant: {failed}.")
    with ThreadPoolExecutor(workers) as pool:
        drawn = draw(everything, seed, count)
        count = len(drawn)
        killed = count - sum(pool.map(partial(judge, reach=reach, kills=kills), drawn))
    print(f"{killed} of {count} killed ({killed / count:.1%}), drawn from {len(everything):,}. Some may be equivalent.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VALIDATED_HOME"] = folder
        main(*map(int, sys.argv[1:]))
