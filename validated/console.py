"""What both command lines share."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import typer

from validated.errors import ValidatedError

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with what is being done, how much is finished and how much there is."""


def application(description: str) -> typer.Typer:
    return typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        help=description,
    )


def cores() -> int:
    """The default number of workers. Each holds over 200 MB, so two keep a simulation under 1 GB."""
    return min(2, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """On standard error: a bar on a terminal, and a line for each tenth of the work in a log."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        printed = -1

        def log(label: str, done: int, total: int) -> None:
            nonlocal printed
            if 10 * done // total != printed:
                printed = 10 * done // total
                print(f"[{done:,}/{total:,}] {label}", file=sys.stderr, flush=True)

        yield log
        return
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        *columns, progress.TextColumn("{task.description}", markup=False), console=console, transient=True
    ) as bar:
        task = bar.add_task("")
        yield lambda label, done, total: bar.update(task, description=label, completed=done, total=total)


def collect_seldom() -> None:
    """For a process that is ours alone. Searching the libraries' objects for garbage takes a fifth of a command."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def run(app: typer.Typer, name: str) -> None:
    """Run a command line. Bad input gives its message and exit code 2, with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console that lacks a letter must not lose the result
    try:
        app(prog_name=name)
    except ValidatedError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
