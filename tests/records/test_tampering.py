"""Records that were edited and sealed again, the log of runs, and who may see what."""

import json
import os
import stat
from pathlib import Path

import numpy as np
import pytest

import validated
from tests.options import PLANS, looks_of, scenario_for, tables
from tests.support import WORKED, binary_trial, run, worked_data, worked_plan
from validated import AnalysisError, DataError, RecordError
from validated.records.folder import write_folder
from validated.records.seal import read_folder, seal

PLAN, FINAL = WORKED / "binary/plan.toml", WORKED / "binary/final.csv"
OLD = Path(__file__).parent / "stored/0.1.0/paper/final"


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VALIDATED_HOME", str(folder / "home"))
        validated.design(PLAN, out=folder / "design")
        look = validated.interim(
            PLAN, worked_data()[:470].assign(Z1=lambda d: d.Z1 + d.index / 100), out=folder / "interim"
        )
        assert look.warnings
        validated.final(PLAN, FINAL, interim=validated.interim(PLAN, worked_data()), out=folder / "final")
        validated.simulate(PLAN, WORKED / "binary/scenario.toml", trials=300, seed=1, out=folder / "simulate")
    return folder


def resealed(record, out, name, edit):
    files = dict(read_folder(record))
    del files["record.sha256"]
    edited = edit(files.get(name))
    assert edited != files.get(name)
    files = {each: content for each, content in (files | {name: edited}).items() if content is not None}
    facts = json.loads(files.pop("record.json"))
    write_folder(out, seal(facts["analysis"], files, facts))
    return out


def swap(old, new):
    return lambda content: content.replace(old.encode(), new.encode())


def update(**fields):
    return lambda content: json.dumps(json.loads(content) | fields).encode()


@pytest.mark.parametrize(
    ("record", "name", "edit", "cause"),
    [
        ("final", "report.html", swap("0.0538", "0.0238"), "report.html is not what the result gives"),
        ("final", "report.html", swap("is not rejected", "is rejected"), "report.html is not what the result gives"),
        ("final", "results.csv", swap("0.0538", "0.0238"), "results.csv is not what the result gives"),
        ("final", "report.pdf", lambda content: content + b" ", "report.pdf is not what the result gives"),
        ("final", "report.pdf", lambda _: None, "report.pdf is missing"),
        ("final", "plan.toml", swap("alpha = 0.025", "alpha = 0.1"), "plan.toml is of another plan"),
        ("final", "plan.toml", swap("[design]", "[design"), "plan.toml is of another plan"),
        ("final", "record.json", update(plan_hash="0" * 64), "record.json is of another plan"),
        ("final", "result.json", update(version="0.1.0"), "name different versions"),
        ("interim", "open/report.html", swap("continue", "stop"), "open/report.html is not what the result gives"),
        ("interim", "closed/result.json", update(warnings=[]), "lacks the warning"),
        ("interim", "closed/result.json", update(warnings=[{"code": "a", "message": "b"}]), "adds the warning a: b"),
        ("interim", "closed/result.json", update(models=[]), "the number of models = 0"),
        ("design", "methods.txt", swap("638", "600"), "methods.txt is not what the result gives"),
        ("design", "result.json", swap(" or later", ""), "a methods text that is not the plan's"),
        ("simulate", "results.csv", swap("plan,", "best,"), "results.csv is not what the result gives"),
    ],
)
def test_an_edit_fails_with_its_cause_although_the_hashes_are_made_anew(records, tmp_path, record, name, edit, cause):
    found = validated.verify(resealed(records / record, tmp_path / "edited", name, edit))
    assert not found.intact
    assert cause in found.summary()
    assert found.summary().startswith("UNBLINDED") == (record in ("interim", "final"))


@pytest.mark.parametrize("name", ["looks-obrien-fleming", "failure-window", "adtte", "weighted", "responder"])
def test_an_honest_record_is_made_again_to_the_byte(name, tmp_path):
    plan, data, look = PLANS[name], tables(), None
    for number, (file, cutoff) in enumerate(looks_of(name)[:2]):
        table = data | {"adsl": data[file.removesuffix(".csv")]}
        look = validated.interim(plan, table, cutoff=cutoff, previous=look, out=tmp_path / f"look {number}")
    validated.monitor(plan, table, cutoff=cutoff, out=tmp_path / "monitor")
    validated.final(plan, data, interim=look, out=tmp_path / "final")
    validated.simulate(plan, scenario_for(plan, "day"), trials=20, seed=1, out=tmp_path / "simulate", methods="plan")
    for record in ("monitor", "final", "simulate"):
        found = validated.verify(tmp_path / record, rerun=True)
        assert (found.problems, found.only_hashed) == ((), ())


def test_it_says_what_it_could_only_hash(records, tmp_path):
    added = validated.verify(resealed(records / "final", tmp_path / "added", "letter.txt", lambda _: b"We won."))
    assert "hashes only" in added.summary()
    assert added.only_hashed == ("letter.txt: they cannot be made again here.",)
    assert "warnings and other text in result.json" in " ".join(validated.verify(OLD).only_hashed)


def test_another_installations_table_is_still_held_to_its_result(records, tmp_path):
    facts = json.loads((records / "final/record.json").read_bytes())["environment"] | {"files": "", "fingerprint": ""}
    foreign = resealed(records / "final", tmp_path / "foreign", "record.json", update(environment=facts))
    assert "report.html, report.pdf: another installation wrote them." in validated.verify(foreign).only_hashed
    edited = resealed(foreign, tmp_path / "edited", "results.csv", swap("reject,False", "reject,True"))
    assert validated.verify(edited).problems == ("results.csv has reject = True, but the result has False.",)


def test_a_simulation_opens_and_is_run_again_on_request(records, tmp_path):
    assert validated.open_record(records / "simulate").trials == 300
    assert validated.open_record(records / "design").sample_size == 638
    edited = resealed(records / "simulate", tmp_path / "edited", "result.json", update(rejection_rate=0.9))
    assert validated.verify(edited).only_hashed == ("result.json: give --rerun to simulate it again.",)
    assert "rejection_rate = 0.9, but it recomputes" in validated.verify(edited, rerun=True).problems[0]
    assert validated.verify(records / "simulate", rerun=True).intact


def test_nothing_is_built_on_an_edited_interim(records, tmp_path):
    edited = resealed(records / "interim", tmp_path / "edited", "closed/result.json", update(mean_experimental=0.7))
    in_memory = validated.interim(PLAN, worked_data()).model_copy(update={"mean_experimental": 0.7})
    for look in (edited, validated.open_record(edited), in_memory):
        with pytest.raises(RecordError, match=r"mean_experimental = 0\.7, but it recomputes"):
            validated.final(PLAN, FINAL, interim=look)


def exchanged(data):
    return data.assign(ARM=data.ARM.map({"Active": "Placebo", "Placebo": "Active"}))


@pytest.mark.parametrize(
    ("other", "cause", "can_be_explained"),
    [
        (exchanged, "arms are exchanged", False),
        (lambda d: d.assign(ARM=d.ARM.where(d.index % 8 > 0, exchanged(d).ARM)), "are in the other arm", True),
        (lambda d: d.assign(CURE60=np.roll(d.CURE60, 1)), "with CURE60 have another value", True),
        (lambda d: d.assign(USUBJID=d.USUBJID.where(d.index < 30, "X" + d.USUBJID)), "are not there", True),
    ],
)
def test_an_interim_of_other_subjects_is_refused(other, cause, can_be_explained):
    look, data = validated.interim(PLAN, worked_data()), other(worked_data(name="final"))
    with pytest.raises(DataError, match=cause):
        validated.final(PLAN, data, interim=look)
    amended = worked_plan(amendments=[{"reason": "Outcomes were adjudicated again."}])
    if can_be_explained:
        assert validated.final(amended, data, interim=look).changes
    else:
        with pytest.raises(DataError, match=cause):
            validated.final(amended, data, interim=look)


def test_outcomes_saved_with_fewer_digits_are_the_same_trial():
    plan, data = WORKED / "continuous/plan.toml", worked_data("continuous", "final")
    look = validated.interim(plan, worked_data("continuous"))
    assert len(validated.final(plan, data.round(0), interim=look).changes) > 100


def test_every_unblinded_run_is_logged_and_the_closed_report_lists_them(tmp_path):
    validated.monitor(PLAN, worked_data())
    validated.interim(worked_plan(design={"sample_size": 700}), worked_data())
    with pytest.raises(AnalysisError):
        validated.interim(PLAN, binary_trial(3, complete=8))
    validated.interim(worked_plan(trial="another"), worked_data())
    first = validated.interim(PLAN, worked_data(), out=tmp_path / "first")
    assert validated.interim(PLAN, worked_data(), out=tmp_path / "second").to_json() == first.to_json()
    log = json.loads((tmp_path / "second/record.json").read_bytes())["earlier_runs"]
    assert [(each["outcome"], each["plan_hash"] == first.plan_hash) for each in log["latest"]] == [
        ("analysed", False),
        ("refused", True),
        ("analysed", True),
    ]
    page = (tmp_path / "second/closed/report.html").read_text(encoding="utf-8")
    assert "log holds 3." in page and "refused" in page
    assert validated.verify(tmp_path / "first").record_hash[:16] in page
    assert "log holds" not in (tmp_path / "second/open/report.html").read_text(encoding="utf-8")


def test_a_log_that_cannot_be_kept_is_no_refusal_and_no_secret(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("VALIDATED_HOME", str(tmp_path / "file"))
    with pytest.warns(UserWarning, match="could not be logged"):
        validated.interim(PLAN, worked_data(), out=tmp_path / "look")
    assert "the log could not be kept" in (tmp_path / "look/closed/report.html").read_text(encoding="utf-8")


def test_what_is_closed_or_patient_level_is_for_its_owner_only(records, tmp_path):
    before = os.umask(0o022)
    try:
        look = validated.interim(PLAN, worked_data(), out=tmp_path / "interim")
        validated.monitor(PLAN, worked_data(), out=tmp_path / "monitor")
        validated.final(PLAN, worked_data(name="final")[1:], interim=look, out=tmp_path / "changed")
    finally:
        os.umask(before)
    shared = {
        path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/**/*") if path.stat().st_mode & stat.S_IRWXO
    }
    reports = ("report.html", "report.pdf", "results.csv")
    assert shared == {
        *(f"{record}/record.{kind}" for record in ("interim", "monitor", "changed") for kind in ("json", "sha256")),
        "interim/open",
        *(f"interim/open/{name}" for name in reports),
        *(f"monitor/{name}" for name in (*reports, "result.json", "plan.json", "plan.toml")),
    }


def test_unblinded_output_is_marked(tmp_path):
    assert validated.interim(PLAN, worked_data()).summary().startswith("UNBLINDED")
    assert "UNBLINDED" not in validated.monitor(PLAN, worked_data()).summary()
    done = run("interim", PLAN, WORKED / "binary/interim.csv", "--out", tmp_path / "look", "--json")
    assert (json.loads(done.stdout)["decision"], done.stderr[:9]) == ("continue", "UNBLINDED")


def test_a_refusal_that_tells_an_arm_is_marked_and_has_a_form_that_does_not():
    data = worked_data()
    data.loc[477, "REGION"] = "Oceania"
    queries = set()
    for table in (data, exchanged(data), binary_trial(3, complete=8)):
        with pytest.raises(AnalysisError, match=r"^UNBLINDED: do not forward") as refusal:
            validated.interim(PLAN, table)
        assert str(refusal.value).endswith(refusal.value.query)
        queries.add(refusal.value.query)
    (query,) = queries
    assert "REGION" in query and not any(word in query for word in ("S0478", "Placebo", "Active", "Oceania"))


def test_a_refusal_that_a_blinded_reading_gives_too_can_be_sent_as_it_is():
    data = worked_data()
    data.loc[3, "Z1"] = np.nan
    with pytest.raises(DataError, match=r"(?s)Z1 is empty for 1 subject \(S0004\).*safe to send") as refusal:
        validated.interim(PLAN, data)
    assert "UNBLINDED" not in str(refusal.value)
