"""What this installation is, its fingerprint, and whether it has passed a qualification."""

import hashlib
import json
import os
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

from validated._version import __version__
from validated.bundle import PACKAGE
from validated.renaming import rename

DISTRIBUTION = "validated-interim"


def dependencies() -> list[Requirement]:
    """What a plain installation requires, with the supported ranges."""
    try:
        declared = [Requirement(line) for line in metadata.requires(DISTRIBUTION) or []]
    except metadata.PackageNotFoundError:
        return []
    return [each for each in declared if each.marker is None or each.marker.evaluate({"extra": ""})]


def installed_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def package_files() -> list[Path]:
    return sorted(path for path in PACKAGE.rglob("*") if path.is_file() and "__pycache__" not in path.parts)


@cache
def describe() -> dict[str, Any]:
    """The facts that can change a number, and ``fingerprint``, the SHA-256 of them all."""
    files = hashlib.sha256()
    for path in package_files():
        files.update(path.relative_to(PACKAGE).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    facts = {
        "validated": __version__,
        "files": files.hexdigest(),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "platform": f"{platform.system()} {platform.release()} {platform.machine()}",
        "packages": {each.name: installed_version(each.name) for each in dependencies()},
    }
    return facts | {"fingerprint": hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()}


def home() -> Path:
    """Where the verdicts of qualifications and the logs of unblinded runs are kept."""
    return Path(os.environ.get("VALIDATED_HOME") or Path.home() / ".validated")


def _note_path() -> Path:
    return home() / "qualifications" / f"{describe()['fingerprint']}.json"


def note_qualification(note: dict[str, Any]) -> None:
    """Keep the latest verdict for this fingerprint, for later records to quote."""
    path = _note_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps({"format": 1, **note}), encoding="utf-8")
    rename(draft, path, overwrite=True)


def last_qualification() -> dict[str, Any]:
    try:
        return dict(json.loads(_note_path().read_bytes()))
    except (OSError, RuntimeError, ValueError, TypeError):
        return {"format": 1, "verdict": "never run"}
