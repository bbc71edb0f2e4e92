import csv
import html
import os
import re
import subprocess

import matplotlib
import numpy as np
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import validated
from tests.support import case_file, pdf_text, run, tool, worked_data, worked_plan, worked_scenario
from validated.reports import drawing

HTML, TYPST, FORMULA = '<img src=x onerror="document.title=1">', '#panic("x") $a$ *b*', "=1+1"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Every report of a trial whose labels are markup."""
    folder = tmp_path_factory.mktemp("hostile")
    plan = worked_plan(trial=f"{FORMULA} {HTML} {TYPST}", subjects={"experimental": HTML, "control": FORMULA})
    labels = {"ARM": {"Active": HTML, "Placebo": FORMULA}, "REGION": {"Asia": TYPST, "Europe": "東京 \U000e0041\x07"}}
    first, last = (worked_data(name=name).replace(labels) for name in ("interim", "final"))
    validated.design(plan, out=folder / "design")
    validated.monitor(plan, first, out=folder / "monitor")
    look = validated.interim(plan, first, out=folder / "interim")
    validated.decide(look, decision="continue", reason=plan["trial"])
    validated.final(plan, last, interim=look, out=folder / "final")
    validated.simulate(plan, worked_scenario(name=HTML), trials=20, seed=1, out=folder / "simulate", export=[1])
    return folder


REPORTS = ["design", "monitor", "interim/open", "interim/closed", "interim/decision/closed", "final", "simulate"]


@pytest.mark.parametrize("name", REPORTS)
def test_labels_stay_text_in_the_browser(hostile, tmp_path, name):
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    command = [tool("chromium"), *flags.split(), *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={tmp_path}"]
    address = (hostile / name / "report.html").as_uri()
    page = subprocess.run([*command, "--dump-dom", address], capture_output=True, text=True, timeout=120).stdout
    assert f"{FORMULA} {HTML} {TYPST}" in html.unescape(re.search(r"<h1>([^<]*)</h1>", page)[1])
    assert all(source.startswith("data:image/svg+xml") for source in re.findall(r'<img [^>]*?\bsrc="([^"]*)"', page))
    assert set(re.findall(r'href="#([^"]*)"', page)) <= set(re.findall(r' id="([^"]*)"', page))


@pytest.mark.parametrize("name", REPORTS)
def test_labels_stay_text_in_the_pdf(hostile, name):
    assert "".join(f"{FORMULA}{HTML}{TYPST}".split()) in "".join(pdf_text(hostile / name / "report.pdf").split())


def test_no_cell_of_any_csv_is_a_formula(hostile):
    cells = [cell for path in hostile.rglob("*.csv") for row in csv.reader(path.open(encoding="utf-8")) for cell in row]
    assert f"'{FORMULA}" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_the_open_report_does_not_depend_on_who_is_in_which_arm(tmp_path):
    plan, data = worked_plan(futility=None, reassessment=None), worked_data()
    validated.interim(plan, data, out=tmp_path / "a")
    validated.interim(plan, data.assign(ARM=np.roll(data.ARM, 100)[::-1], Z1=-data.Z1), out=tmp_path / "b")
    assert sorted(path.name for path in (tmp_path / "a/open").iterdir()) == ["report.html", "report.pdf", "results.csv"]
    for name in ("report.html", "results.csv"):
        assert (tmp_path / "a/open" / name).read_bytes() == (tmp_path / "b/open" / name).read_bytes()
        assert (tmp_path / "a/closed" / name).read_bytes() != (tmp_path / "b/closed" / name).read_bytes()
    assert pdf_text(tmp_path / "a/open/report.pdf") == pdf_text(tmp_path / "b/open/report.pdf")
    assert "Active" not in (tmp_path / "a/record.json").read_text()


def test_the_closed_report_links_its_numbers_to_their_equations(tmp_path):
    validated.interim(worked_plan(), worked_data(), out=tmp_path)
    page = (tmp_path / "closed/report.html").read_text(encoding="utf-8")
    assert 'id="reassessed_size"' in page
    last_steps = ("interim_variance", "0.057"), ("futility_bound", "0.128"), ("size_within_limits", "897")
    for function, number in last_steps:
        assert f'<a href="#{function}">{number}</a>' in page


def test_a_size_in_steps_and_the_methods_text():
    plan = worked_plan(reassessment={"step": 100})
    assert validated.interim(plan, worked_data()).sample_size == 938
    for words in ("638 subjects", "Z < 0.239", "steps of 100", "at most 1276", validated.load_plan(plan).hash):
        assert words in validated.design(plan).methods_text


def first_page(folder):
    return " ".join(pdf_text(folder / "closed/report.pdf", "-l", "1").split())


def test_page_one_stands_alone_and_says_when_the_two_analyses_disagree(tmp_path):
    plan = worked_plan("futile", endpoint={"label": "change in pain", "measured_in": "points"})
    validated.interim(plan, worked_data("futile"), out=tmp_path)
    for words in (
        "Recommendation: stop for futility",
        "stopping for futility above 1.12 points. The estimated difference is 1.93",
        "Mean change in pain is estimated at 16.06 points on Test",
        "1.93 points, in favour of Reference (95% confidence interval 0.19 to 3.67)",
        "The plan looks at 50%",
        "THE TWO ANALYSES DISAGREE",
        "The open report gives the sponsor this recommendation",
    ):
        assert words in first_page(tmp_path)


def test_a_survival_report_has_events_numbers_at_risk_and_no_mean(tmp_path):
    """The counts and the curve are those of statsmodels, from the table as it was read."""
    case = case_file("survival-report")
    look = validated.interim(case / "plan.toml", case / "adsl.csv", cutoff="2021-09-01", out=tmp_path)
    subjects, table = look._subjects, look.to_frame("at_risk").set_index(["arm", "time"])
    for arm, members in (("A", subjects.arm), ("P", ~subjects.arm)):
        time, event = subjects.variables["T"].values[members], subjects.variables["C"].values[members] == 0
        curve = SurvfuncRight(time, event)
        for day in (100, 200, 300, 365):
            row, passed = table.loc[arm, day], curve.surv_times <= day
            assert (row.at_risk, row.events) == (np.sum(time >= day), curve.n_events[passed].sum())
            assert row.survival == pytest.approx(curve.surv_prob[passed][-1], abs=1e-12)  # the same product
    assert "Events so far: 21 of 60 on A and 20 of 60 on P" in first_page(tmp_path)
    assert "Mean" not in look.summary() + pdf_text(tmp_path / "closed/report.pdf").replace("Meaning", "")


def test_the_users_own_matplotlib_settings_do_not_reach_a_report(tmp_path):
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "black", "text.usetex": True}):
        drawing.to_svg.cache_clear()
        validated.design(worked_plan(), out=tmp_path)
        assert matplotlib.rcParams["font.size"] == 30
    assert "The record is intact" in run("verify", tmp_path).stdout
