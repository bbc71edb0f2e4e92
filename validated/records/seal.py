"""The hash chain: record.sha256 covers record.json, which covers every other file, earlier records among them."""

import getpass
import hashlib
import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, TypeAlias

from validated import environment
from validated.errors import RecordError

Files: TypeAlias = Mapping[str, bytes]
FORMAT = 1
MANIFEST, SEAL = "record.json", "record.sha256"
DECISION = "decision"
"""The folder that `decide` adds to a look's. It is a record of its own, and the next link in the chain."""
LITTER = (".ds_store", "thumbs.db", "desktop.ini", "._*", "~$*", ".~lock.*#")
"""What file browsers leave in a folder, macOS beside each file on a share, and office programs beside an open one."""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _seal_of(manifest: bytes) -> bytes:
    return f"{digest(manifest)}  {MANIFEST}\n".encode()


def when_and_who() -> dict[str, str]:
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "unknown"
    return {"created": datetime.now(UTC).isoformat(timespec="seconds"), "user": user}


def provenance() -> dict[str, Any]:
    """Who is running what, where and when."""
    qualification = environment.last_qualification()
    return {
        **when_and_who(),
        "environment": environment.describe(),
        "qualified": qualification.get("verdict") == "passed",
        "qualification": qualification,
    }


def seal(analysis: str, files: Files, facts: Mapping[str, Any]) -> dict[str, bytes]:
    hashes = {name: digest(files[name]) for name in sorted(files)}
    manifest = json.dumps({"format": FORMAT, "analysis": analysis, **facts, "files": hashes}, indent=2).encode()
    return {**files, MANIFEST: manifest, SEAL: _seal_of(manifest)}


def _is_litter(name: str) -> bool:
    return any(fnmatchcase(name.lower(), pattern) for pattern in LITTER)


def inside(files: Files, prefix: str) -> Files:
    return {name.removeprefix(prefix): content for name, content in files.items() if name.startswith(prefix)}


def decision_files(files: Files) -> Files:
    return inside(files, f"{DECISION}/")


def last_link(files: Files) -> str:
    """The hash that the next record is chained to."""
    return digest(files.get(f"{DECISION}/{MANIFEST}", files[MANIFEST]))


def whole_record(folder: Path) -> Path:
    """A decision is read with its look."""
    parent = folder.resolve().parent
    return parent if folder.resolve().name == DECISION and (parent / MANIFEST).exists() else folder


def read_folder(folder: Path) -> Files:
    folder = whole_record(folder)
    if not any((folder / name).exists() for name in (MANIFEST, SEAL)):
        raise RecordError(f"{folder} is not a record: it has no {MANIFEST}. Name the folder that --out made.")
    try:
        paths = [path for path in folder.rglob("*") if path.is_file() and not _is_litter(path.name)]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    except OSError as error:
        raise RecordError(f"{error.filename} cannot be read: {error.strerror}.") from None


def damage(files: Files) -> Iterator[str]:
    """Each file that is missing, changed or added."""
    if absent := [name for name in (MANIFEST, SEAL) if name not in files]:
        yield f"{absent[0]} is missing."
        return
    if files[SEAL] != _seal_of(files[MANIFEST]):
        yield f"{MANIFEST} does not match {SEAL}: one of the two has been changed."
        return
    try:
        manifest = json.loads(files[MANIFEST])
        version, hashes = int(manifest["format"]), dict(manifest["files"])
    except (ValueError, KeyError, TypeError):
        yield f"{MANIFEST} is not the manifest of a record."
        return
    if version > FORMAT:
        raise RecordError(
            f"This record has format {version}, and this version reads up to {FORMAT}. Upgrade validated."
        )
    decided = decision_files(files) if manifest.get("analysis") == "interim" else {}
    yield from (f"{DECISION}/{problem}" for problem in (damage(decided) if decided else ()))
    for name in sorted(hashes.keys() | files.keys() - {MANIFEST, SEAL, *(f"{DECISION}/{name}" for name in decided)}):
        if name not in files:
            yield f"{name} is missing."
        elif name not in hashes:
            yield f"{name} is not part of the record."
        elif digest(files[name]) != hashes[name]:
            yield f"{name} has been changed."
