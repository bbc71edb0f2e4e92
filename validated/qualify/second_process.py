"""A second process takes the simulations and other slow checks, where there is a core for it."""

import gc
import multiprocessing
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from validated.console import cores
from validated.qualify.check import Check, Context, Outcome, execute
from validated.qualify.checks import all_checks
from validated.records import run_log

_CONTEXT = Context(use_r=False)


def _execute(name: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder, run_log.kept_in(Path(folder)):
        return execute(next(check for check in all_checks() if check.id == name), _CONTEXT)


@contextmanager
def taking(checks: Sequence[Check]) -> Iterator[dict[str, Future[Outcome]]]:
    """The checks that it has taken, by their ids. None if no process can be started."""
    wanted = [each for each in checks if (each.simulates or each.apart) and not (each.optional or each.performance)]
    wanted.sort(key=lambda check: check.apart)  # the first process takes from the end, and has compiled nothing
    taken = {}
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError, BrokenProcessPool):
            if cores() > 1:
                pool = ProcessPoolExecutor(
                    1, multiprocessing.get_context("spawn"), gc.set_threshold, gc.get_threshold()
                )
                stack.callback(pool.shutdown, wait=False, cancel_futures=True)
                taken = {check.id: pool.submit(_execute, check.id) for check in wanted}
        yield taken


def outcome(future: Future[Outcome] | None) -> Outcome | None:
    """None if the check is the caller's to run: it was not taken or not yet begun, or the process has died."""
    if future is None or future.cancel():
        return None
    try:
        return future.result()
    except BrokenProcessPool:
        return None
