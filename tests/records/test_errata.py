"""The records that each release stored of every option. Add to those; never change them."""

import json
from pathlib import Path

import pytest

import validated
from tests.options import PLANS
from tests.support import case_file, codes, run
from validated import RecordError
from validated.bundle import VALIDATION
from validated.records.seal import read_folder, seal
from validated.specification import specification

STORED = Path(__file__).parent / "stored"
FIRST = {each.name: each for root in (STORED, VALIDATION / "records") for each in (root / "0.1.0").iterdir()}
"""Those that show an erratum ship with the qualification."""
CORRECTED = {
    **dict.fromkeys(("early-visits", "failure", "failure-value", "failure-window"), "complete-by-outcome"),
    "failure-undated": "failure-without-dates",
    **dict.fromkeys(
        ("adtte", "adtte-weeks", "finished", "restricted-mean", "survival", "weighted-dropout"),
        "information-with-dropout",
    ),
}
IN_ONE_STEP = {
    ("looks-hwang-shih-decani", "final"): {"look-by-count", "final-bound"},
    ("looks-efficacy-stop", "design"): {"design-power"},
    ("looks-futility-only", "design"): {"design-power"},
}


@pytest.mark.parametrize(
    "folder", [each for _, each in sorted(FIRST.items()) if (each / "final").exists()], ids=lambda each: each.name
)
def test_a_stored_record_opens_verifies_or_names_its_erratum_and_serves_its_final_analysis(folder):
    for record in folder.iterdir():
        verification = validated.verify(record)
        assert verification.problems == ()
        named = {each.erratum for each in verification.errata if each.confirmed}
        wanted = {CORRECTED[folder.name]} if folder.name in CORRECTED and record.name != "design" else set()
        assert named == IN_ONE_STEP.get((folder.name, record.name), wanted)
    then = validated.open_record(folder / "final")
    now = validated.final(PLANS[folder.name], FIRST["data"] / "adsl.csv", interim=folder / "final/previous")
    assert (now.plan_hash, now.first_stage_z) == (then.plan_hash, then.first_stage_z)
    assert ("erratum" in codes(now)) == (folder.name in {*CORRECTED, "responder", "looks-hwang-shih-decani"})
    assert now.z == pytest.approx(then.z, rel=1e-8)
    same = (now.p_value, now.lower) == pytest.approx((then.p_value, then.lower), rel=1e-8)
    assert same == ("final-bound" not in IN_ONE_STEP.get((folder.name, "final"), ()))


def test_the_command_names_both_values_and_exits_0():
    done = run("verify", FIRST["failure-window"] / "final/previous")
    stored = validated.open_record(FIRST["failure-window"] / "final/previous")
    fresh = validated.interim(PLANS["failure-window"], FIRST["data"] / "adsl.csv", cutoff=stored.cutoff)
    assert done.returncode == 0
    assert "Erratum complete-by-outcome" in done.stdout
    assert f"z was {stored.z:#.4g} and is {fresh.z:#.4g}" in done.stdout


@pytest.mark.parametrize(
    ("folder", "data", "erratum"),
    [
        (FIRST["responder-float-final"], case_file("responder-float/data.csv"), "threshold-noise"),
        (FIRST["adtte"] / "final/previous", FIRST["data"], "survival-cut-off"),
    ],
)
def test_a_fault_in_reading_shows_against_the_source_files(folder, data, erratum):
    assert not next(each for each in validated.verify(folder).errata if each.erratum == erratum).confirmed
    found = next(each for each in validated.verify(folder, data=data).errata if each.erratum == erratum)
    assert "z" in [each.field for each in found.values]
    assert validated.verify(FIRST["paper"] / "final", data=FIRST["data"]).errata == ()
    with pytest.raises(RecordError, match="not the files"):
        validated.verify(FIRST["undated"] / "final/previous", data=FIRST["data"])


def test_an_erratum_does_not_excuse_an_edited_value(tmp_path):
    files = dict(read_folder(FIRST["failure-window"] / "final/previous"))
    facts, result = json.loads(files.pop("record.json")), json.loads(files["closed/result.json"])
    del files["record.sha256"]
    files["closed/result.json"] = json.dumps(result | {"z": 3.0}).encode()
    for name, content in seal("interim", files, facts).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert "has z = 3.0" in validated.verify(tmp_path).problems[0]


def test_a_look_that_noise_kept_from_being_due_is_named_and_not_taken_for_an_edit():
    verification = validated.verify(FIRST["just-due-monitor"])
    assert verification.problems == ()
    (correction,) = verification.errata
    assert [(each.field, each.stored, each.recomputed) for each in correction.values] == [
        ("reached", False, True),
        ("forecast", "2024-03-08", None),
    ]


def test_no_erratum_concerns_this_version():
    assert specification().errata
    assert all(validated.__version__ not in each.versions for each in specification().errata)
