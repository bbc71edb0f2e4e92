import csv
import html
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import validated
from tests.support import worked_data, worked_plan, worked_scenario

HTML, TYPST, FORMULA = '<img src=x onerror="document.title=1">', '#panic("x") $a$ *b*', "=1+1"


def tool(name):
    return shutil.which(name) or pytest.skip(f"not run: needs {name}")


def pdf_text(path):
    return subprocess.run([tool("pdftotext"), "-raw", path, "-"], capture_output=True, text=True, check=True).stdout


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Every report of a trial whose labels are markup."""
    folder = tmp_path_factory.mktemp("hostile")
    plan = worked_plan(trial=f"{FORMULA} {HTML} {TYPST}", subjects={"experimental": HTML, "control": FORMULA})
    labels = {"ARM": {"Active": HTML, "Placebo": FORMULA}, "REGION": {"Asia": TYPST, "Europe": "東京 \U000e0041\x07"}}
    first, last = (worked_data(name=name).replace(labels) for name in ("interim", "final"))
    validated.design(plan, out=folder / "design")
    validated.monitor(plan, first, out=folder / "monitor")
    validated.final(plan, last, interim=validated.interim(plan, first, out=folder / "interim"), out=folder / "final")
    validated.simulate(plan, worked_scenario(name=HTML), trials=20, seed=1, out=folder / "simulate", export=[1])
    return folder


REPORTS = ["design", "monitor", "interim/open", "interim/closed", "final", "simulate"]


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
    last_steps = ("interim_variance", "0.05742"), ("futility_bound", "0.1279"), ("size_within_limits", "897")
    for function, number in last_steps:
        assert f'<a href="#{function}">{number}</a>' in page


def test_a_size_in_steps_and_the_methods_text():
    plan = worked_plan(reassessment={"step": 100})
    assert validated.interim(plan, worked_data()).sample_size == 938
    for words in ("638 subjects", "Z < 0.239", "steps of 100", "at most 1276", validated.load_plan(plan).hash):
        assert words in validated.design(plan).methods_text
