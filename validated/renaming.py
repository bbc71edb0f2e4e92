"""The last step of writing a file or a folder whole: giving the finished draft its name."""

import time
from pathlib import Path

PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
"""Seconds between attempts."""


def rename(draft: Path, target: Path, *, overwrite: bool) -> None:
    """Windows denies a rename while a virus scanner or an indexer has a new file open, so wait and try again."""
    move = draft.replace if overwrite else draft.rename
    for pause in PAUSES:
        try:
            move(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    move(target)
