"""Installation qualification: is what is installed what was shipped, on something supported?

It imports no numerical code before the files are checked, so that a damaged file is named even if it cannot be run.
"""

import base64
import csv
import hashlib
import os
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from packaging.utils import canonicalize_name

from validated import environment
from validated.bundle import PACKAGE, QUALIFICATION
from validated.errors import some

SUPPORTED_PYTHON = ("3.11", "3.12", "3.13")
OWN_FILES = "Files of validated"


def _item(name: str, expected: str, observed: str, verdict: str = "passed", deviation: str = "") -> dict[str, Any]:
    return {"item": name, "expected": expected, "observed": observed, "verdict": verdict, "deviation": deviation}


def _recorded(name: str) -> dict[Path, str]:
    """The hash that the installer recorded for each file. Byte code is left out, as Python rewrites it."""
    try:
        distribution = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return {}
    lines = csv.reader((distribution.read_text("RECORD") or "").splitlines())
    return {
        Path(str(distribution.locate_file(path))): digest
        for path, digest, _ in filter(None, lines)
        if digest and not path.startswith("..") and not path.endswith(".pyc")
    }


def _state(path: Path, recorded: str) -> str:
    algorithm, _, digest = recorded.partition("=")
    try:
        with path.open("rb") as file:
            actual = hashlib.file_digest(file, algorithm).digest()
    except OSError:
        return "missing"
    return "intact" if digest in (base64.urlsafe_b64encode(actual).decode().rstrip("="), actual.hex()) else "changed"


def _files(title: str, recorded: dict[Path, str], strangers: list[Path]) -> dict[str, Any]:
    states = {path: _state(path, digest) for path, digest in recorded.items()} | dict.fromkeys(strangers, "not shipped")
    root = os.path.commonpath([path.parent for path in states])
    faults = [f"{path.relative_to(root).as_posix()} is {state}" for path, state in states.items() if state != "intact"]
    expected = f"{len(recorded):,} files with their recorded hashes"
    return _item(title, expected, some(faults, 20), "failed") if faults else _item(title, expected, "all match")


def own_files(*, set_aside: bool) -> dict[str, Any]:
    recorded = _recorded(environment.DISTRIBUTION)
    if set_aside or PACKAGE / "__init__.py" not in recorded:
        reason = "set aside by --skip-file-check" if set_aside else "this copy was not installed from a wheel"
        return _item(OWN_FILES, "recorded hashes", reason, "not run")
    item = _files(OWN_FILES, recorded, [path for path in environment.package_files() if path not in recorded])
    return item | {"files": {path.relative_to(PACKAGE.parent).as_posix(): digest for path, digest in recorded.items()}}


def surroundings() -> Iterator[dict[str, Any]]:
    facts = environment.describe()
    yield _item("Platform", "any", facts["platform"], "recorded")
    supported = ".".join(platform.python_version_tuple()[:2]) in SUPPORTED_PYTHON
    untested = "" if supported else f"{facts['python']} is not a version that the authors test."
    yield _item("Python", ", ".join(SUPPORTED_PYTHON), facts["python"], "passed" if supported else "recorded", untested)
    yield _item("BLAS", "any", _blas(), "recorded")
    lines = (QUALIFICATION / "lock.txt").read_text(encoding="utf-8").splitlines()
    lock = {
        canonicalize_name(line.split("==")[0]): line.split("==")[1] for line in lines if "==" in line and line[0] != "#"
    }
    recorded: dict[Path, str] = {}
    for requirement in environment.dependencies():
        name = requirement.name
        version, locked = facts["packages"][name], lock.get(canonicalize_name(name))
        within = version is not None and requirement.specifier.contains(version, prereleases=True)
        deviation = f"{name} is {version}; the lock has {locked}." if within and version != locked else ""
        files = _recorded(name)
        if within and not files:
            deviation += f" {name}'s installer recorded no file hashes."
        recorded |= files
        expected = f"{requirement.specifier} (lock: {locked})"
        yield _item(name, expected, version or "not installed", "passed" if within else "failed", deviation.strip())
    if recorded:
        yield _files("Files of those packages", recorded, [])


def _blas() -> str:
    import numpy as np

    configuration: Any = np.show_config(mode="dicts")
    blas = configuration.get("Build Dependencies", {}).get("blas", {})
    return f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip()
