import json
import shutil
import stat
import tomllib

import numpy as np
import pandas as pd
import pytest

import validated
from tests.support import (
    ROOT,
    WORKED,
    case_file,
    codes,
    dated_plan,
    dated_trial,
    pdf_text,
    run,
    worked_data,
    worked_plan,
)

PLAN = worked_plan(committee={})


def sent(folder, stem):
    return (
        (folder / f"{stem}.html").read_bytes(),
        (folder / "results.csv").read_bytes(),
        pdf_text(folder / f"{stem}.pdf"),
    )


def trials():
    yield "undated", PLAN, {"adsl": worked_data()}, None
    gaps = dated_trial().assign(CURE60=lambda data: data.CURE60.mask(data.index % 9 == 0))
    yield "dropout", dated_plan(committee={}, missing={"primary": "failure"}), {"adsl": gaps}, "2020-09-01"
    case = case_file("survival-report")
    plan = tomllib.loads((case / "plan.toml").read_text()) | {"committee": {}, "futility": {"rule": "obrien-fleming"}}
    yield "survival", plan, {name: pd.read_csv(case / f"{name}.csv") for name in ("adsl", "adtte")}, "2021-09-01"


@pytest.mark.parametrize(("plan", "data", "cutoff"), [pytest.param(*each, id=name) for name, *each in trials()])
def test_the_open_report_is_the_same_however_the_labels_are_dealt(plan, data, cutoff, tmp_path):
    arms, labels = data["adsl"].ARM, list(data["adsl"].ARM.unique())
    uneven = np.random.default_rng(1).choice(labels, len(arms), p=[0.65, 0.35])
    opened, advised = set(), set()
    for number, dealt in enumerate((arms, arms.map(dict(zip(labels, labels[::-1], strict=True))), uneven)):
        folder = tmp_path / str(number)
        look = validated.interim(plan, data | {"adsl": data["adsl"].assign(ARM=dealt)}, cutoff=cutoff, out=folder)
        opened.add(sent(folder / "open", "report"))
        advised.add((look.decision, round(look.z, 6)))
    assert len(advised) == 3
    assert len(opened) == 1
    assert not {"Recommendation", "futility", "Recruit"} & set(opened.pop()[2].replace(":", " ").split())


def test_the_letter_is_the_same_whatever_the_rule_advised(tmp_path):
    data, letters, advice = worked_data(), set(), set()
    swapped = data.assign(ARM=data.ARM.map({"Active": "Placebo", "Placebo": "Active"}))
    for number, table in enumerate((data, swapped)):
        look = validated.interim(PLAN, table, out=tmp_path / str(number))
        advice.add(validated.decide(look, decision="continue", reason=f"Reason {number}", size=900).advice)
        letters.add(sent(tmp_path / str(number) / "decision/open", "letter"))
    assert advice == {"continue", "stop-futility"}
    assert len(letters) == 1


def test_deciding_from_the_command_line(tmp_path):
    look, end = validated.interim(PLAN, worked_data(), out=tmp_path / "look"), worked_data(name="final")
    assert "no-decision" in codes(validated.final(PLAN, end, interim=look))
    before = (tmp_path / "look/record.json").read_bytes()
    done = run("decide", tmp_path / "look", "--decision", "continue", "--size", 800, "--reason", "Supply.", "--json")
    assert (json.loads(done.stdout)["sample_size"], done.stderr[:9]) == (800, "UNBLINDED")
    assert (tmp_path / "look/record.json").read_bytes() == before
    assert stat.S_IMODE((tmp_path / "look/decision/closed").stat().st_mode) == 0o700
    final = validated.final(PLAN, end, interim=look, out=tmp_path / "end")
    assert (final.target_size, "no-decision" in codes(final)) == (800, False)
    for name in ("look/decision", "end"):
        verified = validated.verify(tmp_path / name)
        assert (verified.problems, verified.only_hashed) == ((), ())


def test_a_look_of_the_first_release_takes_a_decision(tmp_path):
    shutil.copytree(ROOT / "tests/records/stored/interim-format-1", tmp_path / "look")
    decided = validated.decide(tmp_path / "look", decision="continue", reason="As advised.")
    assert decided.sample_size == decided.advised_size
    assert validated.verify(tmp_path / "look").problems == ()
    case = WORKED / "continuous"
    assert validated.final(case / "plan.toml", case / "final.csv", interim=decided).target_size == decided.sample_size


def test_init_drafts_a_committee():
    assert "committee" in tomllib.loads(validated.init(worked_data()))
