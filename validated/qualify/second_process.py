"""A second process takes the simulations and other slow checks, where there is a core for it.

The checks are imported late, so that both processes import them at the same time.
"""

import gc
import multiprocessing
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from validated.console import cores
from validated.qualify.check import Check, Context, Outcome, execute
from validated.qualify.checks import all_checks

_CONTEXT = Context(use_r=False)
_NO_PROCESS = (OSError, NotImplementedError, BrokenProcessPool)


def _prepare() -> None:
    all_checks()


def _execute(name: str) -> Outcome:
    from validated.records import run_log

    with tempfile.TemporaryDirectory() as folder, run_log.kept_in(Path(folder)):
        return execute(next(check for check in all_checks() if check.id == name), _CONTEXT)


@contextmanager
def started() -> Iterator[Executor | None]:
    """None if no process can be started."""
    pool = None
    with ExitStack() as stack:
        with suppress(*_NO_PROCESS):
            if cores() > 1:
                new = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), gc.set_threshold, gc.get_threshold())
                stack.callback(new.shutdown, wait=False, cancel_futures=True)
                new.submit(_prepare)
                pool = new
        yield pool


def hand_over(pool: Executor | None, checks: Sequence[Check]) -> dict[str, Future[Outcome]]:
    """The checks that it has taken, by their ids."""
    wanted = [each for each in checks if (each.simulates or each.apart) and not (each.optional or each.performance)]
    wanted.sort(key=lambda check: check.apart)  # the first process takes from the end, and has compiled nothing
    with suppress(*_NO_PROCESS):
        return {check.id: pool.submit(_execute, check.id) for check in wanted} if pool else {}
    return {}


def outcome(future: Future[Outcome] | None) -> Outcome | None:
    """None if the check is the caller's to run: it was not taken or not yet begun, or the process has died."""
    if future is None or future.cancel():
        return None
    try:
        return future.result()
    except BrokenProcessPool:
        return None
