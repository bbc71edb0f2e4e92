"""The log of unblinded runs: one file for each trial, beside the qualification's verdict. It holds no result."""

import hashlib
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from validated import environment
from validated.plan import Plan

MOST_LISTED = 50
_elsewhere: ContextVar[Path | None] = ContextVar("elsewhere", default=None)


@contextmanager
def kept_in(folder: Path) -> Iterator[None]:
    """For runs on the package's own made-up trials, which have no place in the user's log."""
    token = _elsewhere.set(folder)
    try:
        yield
    finally:
        _elsewhere.reset(token)


def _path(plan: Plan) -> Path:
    """By the trial's name and not the plan's hash, so that an edited plan does not start a new log."""
    name = hashlib.sha256(" ".join(plan.trial.casefold().split()).encode(errors="replace")).hexdigest()
    return (_elsewhere.get() or environment.home()) / "runs" / f"{name}.jsonl"


def earlier_runs(plan: Plan) -> dict[str, Any]:
    """What a record says of the log: how many runs it holds, and the latest. ``None`` if it cannot be kept."""
    try:
        with _opened(plan) as descriptor, open(descriptor, "rb", closefd=False) as file:
            lines = file.read().splitlines()
    except (OSError, RuntimeError):
        return {"earlier_runs": None}
    return {"earlier_runs": {"count": len(lines), "latest": [_entry(line) for line in lines[-MOST_LISTED:]]}}


def _entry(line: bytes) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {"outcome": "a line that cannot be read"}


@contextmanager
def _opened(plan: Plan) -> Iterator[int]:
    path = _path(plan)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o600)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def log_run(plan: Plan, entry: Mapping[str, Any]) -> None:
    """One write to the end of the file, so that runs at the same time do not mix their lines."""
    line = {"format": 1, "trial": plan.trial, "plan_hash": plan.hash, **entry}
    try:
        with _opened(plan) as descriptor:
            os.write(descriptor, f"{json.dumps(line)}\n".encode())
    except (OSError, RuntimeError) as error:
        warnings.warn(f"This unblinded run could not be logged ({error}). Set VALIDATED_HOME.", stacklevel=2)
