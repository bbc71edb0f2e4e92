"""Take a trial that R describes through the public functions, from its files."""

import json
import re
import tempfile
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

import validated
from validated.analysis.results.base import Result
from validated.qualify.check import Context
from validated.qualify.r import Case


def run_steps(case: Case, folder: Path, recorded: Container[int] = ()) -> Iterator[Result]:
    """Each interim follows the one before. A ``recorded`` step leaves its record in ``folder``, under its number."""
    for name, text in case["files"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    plan, look = validated.load_plan(case["plan"]), None
    for number, step in enumerate(case["steps"]):
        options = {name: step[name] for name in ("cutoff", "look", "size") if name in step}
        options["out"] = folder / str(number) if number in recorded else None
        match step["command"]:
            case "design":
                yield validated.design(plan, **options)
            case "monitor":
                yield validated.monitor(plan, folder / step["data"], **options)
            case "interim":
                yield (look := validated.interim(plan, folder / step["data"], previous=look, **options))
            case _:
                yield validated.final(plan, folder / step["data"], interim=look, **options)


def results_of(context: Context, case: Case) -> list[Result]:
    def run() -> list[Result]:
        with tempfile.TemporaryDirectory() as folder:
            return list(run_steps(case, Path(folder)))

    return context.once(f"results of {json.dumps(case, sort_keys=True)}", run)


def at(content: Any, path: str) -> Any:
    """The value at a path such as sequential.looks[0].z. It is None inside a part that is."""
    value = content
    for key in re.findall(r"[\w ]+", path):
        if value is not None:
            value = (
                value[int(key)] if key.isdigit() else value[key] if isinstance(value, Mapping) else getattr(value, key)
            )
    return value
