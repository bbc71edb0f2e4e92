"""A committee's decision as a link in the chain: a record of its own, inside its look's folder."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from validated.analysis.results import DecisionResult, InterimResult
from validated.errors import RecordError
from validated.records.folder import write_folder
from validated.records.record import open_record, record_of
from validated.records.seal import DECISION, MANIFEST, Files, digest, provenance, seal


def _is_in_its_folder(look: InterimResult) -> bool:
    with suppress(OSError):
        return look._folder is not None and (look._folder / MANIFEST).read_bytes() == record_of(look)[MANIFEST]
    return False


def as_decided(look: InterimResult) -> InterimResult:
    """A result in memory does not know of a decision that has since been added to its folder."""
    if look._decided or not (look._folder and (look._folder / DECISION).exists() and _is_in_its_folder(look)):
        return look
    stored = open_record(look._folder)
    assert isinstance(stored, InterimResult)
    return stored


def store_decision(result: DecisionResult, reports: Callable[[Mapping[str, Any]], Files]) -> str:
    """The link's hash. The result gets its own copy of the look, so that the caller's stays as it was."""
    look, folder = result._look, result._look._folder
    if look._decided:
        raise RecordError("The committee's decision at this look is already recorded. Nothing is ever overwritten.")
    if folder and not _is_in_its_folder(look):
        raise RecordError(f"That look's record is no longer in {folder}. Name the folder that it is in now.")
    record = record_of(look)
    facts = provenance() | {"plan_hash": look.plan_hash, "previous": digest(record[MANIFEST])}
    files = seal(
        "decide", {"closed/result.json": result.to_json().encode(), **(reports(facts) if folder else {})}, facts
    )
    if folder:
        write_folder(folder / DECISION, files)
    result._look = look.model_copy()
    result._look._decided = result
    result._look._record = {**record, **{f"{DECISION}/{name}": content for name, content in files.items()}}
    return digest(files[MANIFEST])
