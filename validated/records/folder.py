"""Write a folder whole or not at all, and never over anything."""

import os
import shutil
import uuid
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path, PurePath

from validated.errors import RecordError
from validated.renaming import rename

PRIVATE = ("closed", "previous", "subjects.json")
"""The names of what is unblinded at a look, or holds patient-level data."""


def require_vacant(out: Path) -> None:
    try:
        taken = out.exists() and (not out.is_dir() or any(out.iterdir()))
    except OSError as error:
        raise RecordError(f"{out} cannot be used: {error.strerror}.") from None
    if taken:
        raise RecordError(
            f"{out} already exists and is not an empty folder. Nothing is ever overwritten: name a new one."
        )


def _is_private(name: PurePath, private: Collection[str]) -> bool:
    return not {*PRIVATE, *private}.isdisjoint(name.parts)


def write_folder(out: Path, files: Mapping[str, bytes], *, private: Collection[str] = ()) -> None:
    """Build the folder under a hidden name beside ``out``, flush it to disk, then rename it in one step.

    What is `PRIVATE`, and any ``private`` file, is for its owner alone from the moment that it exists.
    """
    require_vacant(out)
    target = out.resolve()
    draft = target.with_name(f".unfinished-{uuid.uuid4().hex}")
    try:
        draft.mkdir(parents=True)
        for text, content in files.items():
            name = PurePath(text)
            for folder in reversed(name.parents[:-1]):
                (draft / folder).mkdir(0o700 if _is_private(folder, private) else 0o777, exist_ok=True)
            opener = partial(os.open, mode=0o600 if _is_private(name, private) else 0o666)
            with open(draft / name, "xb", opener=opener) as file:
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
