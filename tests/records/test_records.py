import json
import shutil
import subprocess
import sys

import pytest

import validated
from tests.support import ROOT, WORKED, codes, run, worked_data, worked_plan
from validated import DataError, PlanError, RecordError, environment
from validated.records.seal import read_folder, seal

PLAN = WORKED / "binary/plan.toml"
AMENDED = [{"reason": "The site asked for it."}]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records") / "demo"
    validated.demo(out=folder)
    return folder


@pytest.fixture(scope="module")
def look():
    return validated.interim(PLAN, worked_data())


@pytest.mark.parametrize("name", ["design", "monitor", "interim", "final"])
def test_a_changed_byte_in_any_file_is_found_and_named(demo, tmp_path, name):
    folder = shutil.copytree(demo / name, tmp_path / name)
    assert validated.verify(folder).intact
    for path in (path for path in folder.rglob("*") if path.is_file()):
        original = path.read_bytes()
        for position in (0, len(original) // 2, len(original) - 1):
            path.write_bytes(original[:position] + bytes([original[position] ^ 1]) + original[position + 1 :])
            (problem,) = validated.verify(folder).problems
            assert all(part in problem for part in path.relative_to(folder).parts)
        path.unlink()
        assert validated.verify(folder).problems == (f"{path.relative_to(folder).as_posix()} is missing.",)
        path.write_bytes(original)


def test_the_command_exits_0_1_or_2(demo, tmp_path):
    folder = shutil.copytree(demo / "interim", tmp_path / "copy")
    assert run("verify", folder).returncode == 0
    (folder / "open/extra.txt").write_text("")
    done = run("verify", folder)
    assert (done.returncode, "open/extra.txt" in done.stdout) == (1, True)
    assert run("verify", tmp_path).returncode == 2
    with pytest.raises(RecordError, match="not intact"):
        validated.final(PLAN, worked_data(name="final"), interim=folder)


def test_a_changed_number_is_found_even_if_the_hashes_are_made_anew(demo, tmp_path):
    files = {name: each for name, each in read_folder(demo / "interim").items() if not name.startswith("decision/")}
    facts = json.loads(files.pop("record.json"))
    del files["record.sha256"]
    files["closed/result.json"] = files["closed/result.json"].replace(b'"sample_size": 938', b'"sample_size": 700')
    for name, content in seal("interim", files, facts).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert validated.verify(tmp_path).problems == (
        "closed/result.json has sample_size = 700, but it recomputes as 938.",
    )


def test_the_manifest_and_the_chain(demo):
    manifest = json.loads((demo / "final/record.json").read_bytes())
    assert manifest["previous"] == validated.verify(demo / "interim").decision_hash
    assert (manifest["format"], manifest["qualified"], list(manifest["inputs"])) == (1, False, ["final.csv"])
    assert manifest["user"] and manifest["created"] and manifest["environment"]["fingerprint"]
    assert validated.open_record(demo / "final") == validated.demo().final


def test_a_record_states_the_latest_qualification(tmp_path):
    for verdict in ("passed", "failed"):
        environment.note_qualification({"verdict": verdict, "created": "2030-01-01"})
        validated.design(PLAN, out=tmp_path / verdict)
        assert json.loads((tmp_path / verdict / "record.json").read_bytes())["qualified"] is (verdict == "passed")


def test_an_interim_that_was_never_stored_is_still_chained(look, tmp_path):
    validated.final(PLAN, worked_data(name="final"), interim=look, out=tmp_path)
    assert validated.verify(tmp_path).intact
    assert validated.open_record(tmp_path / "previous") == look


def test_nothing_is_overwritten(demo):
    before = read_folder(demo / "interim")
    with pytest.raises(RecordError, match="ever overwritten"):
        validated.interim(PLAN, worked_data(), out=demo / "interim")
    assert read_folder(demo / "interim") == before


KILLER = """
import os, sys
from pathlib import Path
from validated.records import folder
steps = iter(range(int(sys.argv[2]), -1, -1))
def dying(real):
    return lambda *a, **k: real(*a, **k) if next(steps) else os._exit(9)
folder.os.fsync, Path.mkdir, Path.rename = dying(os.fsync), dying(Path.mkdir), dying(Path.rename)
folder.write_folder(Path(sys.argv[1]), {"closed/a": b"1", "open/b": b"2", "record.json": b"3"})
"""


def test_a_run_killed_at_any_step_leaves_the_whole_record_or_none(tmp_path):
    for step in range(30):
        done = subprocess.run([sys.executable, "-c", KILLER, tmp_path / "out", str(step)], cwd=ROOT)
        if done.returncode == 0:
            break
        assert (done.returncode, (tmp_path / "out").exists()) == (9, False)
    assert step >= 7
    assert len(read_folder(tmp_path / "out")) == 3


def test_a_changed_plan_needs_an_amendment(look):
    data = worked_data(name="final")
    with pytest.raises(PlanError, match=r"(?s)amendments.*reassessment\.maximum was 1276 and is 1300"):
        validated.final(worked_plan(reassessment={"maximum": 1300}), data, interim=look)
    result = validated.final(worked_plan(reassessment={"maximum": 1300}, amendments=AMENDED), data, interim=look)
    assert result.amendments[0].reasons == ("The site asked for it.",)
    assert result.z == validated.final(PLAN, data, interim=look).z


@pytest.mark.parametrize(
    "change",
    [
        {"design": {"information_fraction": 0.48}},
        {"reassessment": None},
        {"design": {"alpha": 0.05}},
        {"endpoint": {"margin": 0.1}},
        {"subjects": {"experimental": "Placebo", "control": "Active"}},
    ],
)
def test_what_no_amendment_can_change(look, change):
    with pytest.raises(PlanError, match="no amendment allows"):
        validated.final(worked_plan(amendments=AMENDED, **change), worked_data(name="final"), interim=look)


def test_changed_and_vanished_subjects_are_listed_and_the_first_stage_stands(look):
    data = worked_data(name="final").drop(index=5)
    data.loc[0, "CURE60"], data.loc[1, "REGION"], data.loc[2, "ARM"] = (
        1,
        "Asia",
        "Active" if data.ARM[2] == "Placebo" else "Placebo",
    )
    result = validated.final(PLAN, data, interim=look)
    found = {(change.subject, change.column) for change in result.changes}
    assert found == {("S0001", "CURE60"), ("S0002", "REGION"), ("S0003", "ARM"), ("S0006", None)}
    assert (result.first_stage_z, "data-changed" in codes(result)) == (look.z, True)
    with pytest.raises(DataError, match="none of the interim's subjects"):
        validated.final(PLAN, data[480:], interim=look)
