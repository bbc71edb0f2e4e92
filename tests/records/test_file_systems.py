"""What Windows and macOS do to files that have just been written."""

import os

import pytest

import validated
from tests.support import worked_data, worked_plan, worked_scenario
from validated import environment, renaming
from validated.records.folder import write_folder


@pytest.fixture
def denials(monkeypatch):
    """Each rename is denied twice, as by a virus scanner, before it succeeds."""
    attempts = []

    def reluctant(move):
        def attempt(source, target):
            if str(target).endswith((".json", "out")):
                attempts.append(os.fspath(target))
                if len(attempts) % 3:
                    raise PermissionError(13, "Access is denied")
            move(source, target)

        return attempt

    monkeypatch.setattr(renaming, "PAUSES", (0, 0))
    monkeypatch.setattr(os, "rename", reluctant(os.rename))
    monkeypatch.setattr(os, "replace", reluctant(os.replace))
    return attempts


def test_a_denied_rename_is_tried_again(tmp_path, denials):
    environment.note_qualification({"verdict": "passed"})
    assert environment.last_qualification()["verdict"] == "passed"
    validated.simulate(worked_plan(), worked_scenario(), trials=10, seed=1, out=tmp_path / "out")
    assert (tmp_path / "out/result.json").exists()
    assert len(denials) == 9 and len(set(denials)) == 3


def test_a_lasting_denial_is_an_error_and_leaves_nothing(tmp_path, denials, monkeypatch):
    monkeypatch.setattr(renaming, "PAUSES", (0,))
    with pytest.raises(validated.RecordError, match="Access is denied"):
        write_folder(tmp_path / "out", {"a": b"a"})
    assert not list(tmp_path.iterdir())


def test_litter_is_no_part_of_a_record_but_any_other_file_is_noticed(tmp_path):
    validated.interim(worked_plan(), worked_data(), out=tmp_path / "out")
    for name in ("._record.json", "closed/._subjects.json", "open/~$results.csv", "Desktop.ini"):
        (tmp_path / "out" / name).write_bytes(b"x")
    assert validated.verify(tmp_path / "out").intact
    (tmp_path / "out/.extra").write_bytes(b"x")
    assert list(validated.verify(tmp_path / "out").problems) == [".extra is not part of the record."]
