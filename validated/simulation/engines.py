"""Where chunks run: here, on local cores, or on a dask cluster. Their tallies always come back in order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from validated import environment
from validated.errors import PlanError, ValidatedError
from validated.simulation.chunks import Chunk, run_chunk
from validated.simulation.tally import Tally

MOST_ON_WINDOWS = 61
"""Python refuses a larger pool of processes there."""
_RESUME = "Run the same command again, with any scheduler or none. With an output folder, it resumes where it stopped."


def run_chunks(chunks: Iterable[Chunk], *, workers: int, scheduler: str | None) -> Generator[Tally, None, None]:
    if scheduler:
        yield from _on_cluster(chunks, scheduler)
    elif workers == 1:
        yield from map(run_chunk, chunks)
    else:
        workers = min(workers, MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_follow_parent)
        try:
            yield from _in_order(lambda chunk: pool.submit(run_chunk, chunk), chunks, 3 * workers)
        except BrokenExecutor:
            raise PlanError(
                "A worker process died. Run the same command again to resume. A script that uses several workers must "
                "keep its calls under `if __name__ == '__main__':`."
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)


def _in_order(submit: Callable[[Chunk], Any], chunks: Iterable[Chunk], ahead: int) -> Iterator[Tally]:
    """Only ``ahead`` chunks exist at a time, so memory does not grow with the number of trials."""
    pending: deque[Any] = deque()
    for chunk in chunks:
        pending.append(submit(chunk))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def numerical_versions() -> dict[str, Any]:
    facts = environment.describe()
    return {"validated": facts["validated"]} | {
        name: facts["packages"].get(name) for name in ("numpy", "scipy", "numba")
    }


def _run_remotely(wanted: dict[str, Any], chunk: Chunk) -> Tally:
    if numerical_versions() != wanted:
        raise PlanError(f"A worker has {numerical_versions()}, and this machine {wanted}. Install the same versions.")
    return run_chunk(chunk)


def _on_cluster(chunks: Iterable[Chunk], address: str) -> Iterator[Tally]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise PlanError("A scheduler needs dask.distributed: install this package's cluster extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PlanError(f"No dask scheduler answers at {address}: {error}") from None
    try:
        task, threads = partial(_run_remotely, numerical_versions()), sum(client.nthreads().values())
        yield from _in_order(lambda chunk: client.submit(partial(task, chunk), pure=False), chunks, 4 * max(threads, 2))
    except ValidatedError:
        raise
    except KilledWorker:
        raise PlanError(f"The workers of {address} keep dying, perhaps for lack of memory. {_RESUME}") from None
    except Exception as error:  # dask has several errors for a lost connection, and some are plain exceptions
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise PlanError(f"The dask scheduler at {address} was lost. {_RESUME}") from None
    finally:
        with suppress(OSError, CancelledError):
            client.close()
