"""The validation suite under pytest, and the machinery that judges it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import validated
from validated.bundle import EXAMPLE
from validated.qualify.check import EXACT, Check, Context, NotRun, Row, Tolerance, compare, execute, severity
from validated.qualify.checks import all_checks
from validated.qualify.checks.sas import PROGRAM_FIELDS

CHECKS = {check.id: check for check in all_checks()}
FOLDER = os.environ.get("VALIDATED_REFERENCE_DATA")
CONTEXT = Context(Path(FOLDER) if FOLDER else None, trials=4096)  # the manual has the figures of 100,000
KNOWN_GAPS = {"sas.power_two_means"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.evidence] * (check.live_r or check.simulates))
        for name, check in CHECKS.items()
        if name != "sas.program"
    ],
)
def test_check(name):
    outcome = execute(CHECKS[name], CONTEXT)
    if outcome.verdict == "not run":
        pytest.skip(f"not run: {outcome.reason}")
    assert outcome.verdict == ("deviation" if name in KNOWN_GAPS else "passed"), (
        outcome.reason,
        max(outcome.rows, key=severity, default=None),
    )
    assert not unexplained(CHECKS[name].tolerance, outcome.rows)


def unexplained(stated, rows):
    """The values that are allowed more than the report says."""
    if stated.exceptions or not (stated.absolute or stated.relative or stated is EXACT):
        return []
    numbers = [row for row in rows if row["tolerance"]]
    return [row for row in numbers if row["tolerance"] > stated.absolute + stated.relative * abs(row["expected"])]


@pytest.mark.parametrize("stated", [EXACT, Tolerance("Rounding.", absolute=0.1)])
def test_a_wider_tolerance_needs_its_reason_in_the_report(stated):
    rows = [compare(Row("q", {}, 1, 1, allowed), stated) for allowed in (None, 0.2)]
    assert unexplained(stated, rows) == rows[1:]
    assert str(stated.but("A ratio has 0.2.")) == f"{stated} A ratio has 0.2."


def test_check_ids_are_distinct():
    assert len(CHECKS) == len(all_checks())


def verdict(run):
    return execute(Check("a", "a", "a", Tolerance("", absolute=0.1), run), Context()).verdict


@pytest.mark.parametrize(
    ("expected", "observed"),
    [(1, 1.2), (1, float("nan")), (float("nan"), float("nan")), (1, None), (1, float("inf")), (1, [1, 1]), ("a", "b")],
)
def test_a_wrong_or_missing_value_fails(expected, observed):
    assert verdict(lambda _: [Row("q", {}, 1, 1.05), Row("q", {}, expected, observed)]) == "failed"


def test_a_known_gap_is_a_deviation_and_a_larger_one_a_failure():
    verdicts = [verdict(lambda _, value=value: [Row("q", {}, 1, value, known_gap=2)]) for value in (1, 3, 3.1, None)]
    assert verdicts == ["passed", "deviation", "failed", "failed"]


def test_an_empty_or_broken_check_fails_and_a_skipped_one_does_not_pass():
    def absent(_):
        raise NotRun("needs something")

    assert [verdict(lambda _: []), verdict(lambda _: 1 / 0), verdict(absent)] == ["failed", "failed", "not run"]
    assert "equal" in str(EXACT)


def test_the_comparison_of_a_sas_output_file(tmp_path):
    """The file here is made from our own results: this tests the comparison, and says nothing about SAS."""
    interim = validated.interim(EXAMPLE / "plan.toml", EXAMPLE / "interim.csv")
    final = validated.final(EXAMPLE / "plan.toml", EXAMPLE / "final.csv", interim=interim)
    lines = [
        f"{r.analysis}.{name},{getattr(r, name):20.12f}"
        for r in (interim, final)
        for name in PROGRAM_FIELDS[r.analysis]
    ]
    program = (validated.bundle.VALIDATION / "sas/example.sas").read_text()
    assert all(f"%emit({line.split(',')[0]}," in program for line in lines)
    file = tmp_path / "sas-output.csv"
    for content, wanted in ((lines, "passed"), (lines[1:], "failed"), ([*lines, "final.z,1.61"], "failed")):
        file.write_text("\r\n".join(content))
        assert execute(CHECKS["sas.program"], Context(sas_output=file)).verdict == wanted
    assert execute(CHECKS["sas.program"], Context()).verdict == "not run"


def test_starting_r_leaves_the_library_path_of_later_workers_alone():
    show = "import subprocess; subprocess.run('echo $LD_LIBRARY_PATH', shell=True)"
    script = f"{show}; from validated.qualify.r import _session; print(_session(), flush=True); {show}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    before, session, after = run.stdout.splitlines()
    if session.startswith("needs"):
        pytest.skip(session)
    assert after == before
