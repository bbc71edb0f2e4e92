"""Write a folder whole or not at all, and never over anything."""

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from validated.errors import RecordError
from validated.renaming import rename


def require_vacant(out: Path) -> None:
    try:
        taken = out.exists() and (not out.is_dir() or any(out.iterdir()))
    except OSError as error:
        raise RecordError(f"{out} cannot be used: {error.strerror}.") from None
    if taken:
        raise RecordError(
            f"{out} already exists and is not an empty folder. Nothing is ever overwritten: name a new one."
        )


def write_folder(out: Path, files: Mapping[str, bytes]) -> None:
    """Build the folder under a hidden name beside ``out``, flush it to disk, then rename it in one step."""
    require_vacant(out)
    target = out.resolve()
    draft = target.with_name(f".unfinished-{uuid.uuid4().hex}")
    try:
        for name, content in files.items():
            path = draft / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        if os.name == "nt" and target.exists():
            target.rmdir()
        rename(draft, target, overwrite=False)  # fails if another run has filled the folder meanwhile
    except OSError as error:
        raise RecordError(f"{out} cannot be written: {error.strerror}. Name another folder.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_file(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise RecordError(f"{path} cannot be written: {error.strerror}. Name a new file.") from None
