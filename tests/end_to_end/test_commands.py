import json

import pytest

from tests.support import WORKED, assert_matches, expected, run


@pytest.mark.parametrize("installation", ["from_wheel", pytest.param("from_git", marks=pytest.mark.evidence)])
def test_every_worked_case_from_an_installed_copy(installation, request, tmp_path):
    python = request.getfixturevalue(installation)
    for case in ("binary", "continuous", "futile") if installation == "from_wheel" else ("binary",):
        arguments = {
            "monitor": [WORKED / case / "blinded.csv"],
            "interim": [WORKED / case / "interim.csv", "--out", case],
            "final": [WORKED / case / "final.csv", "--interim", case, "--out", f"{case}-final"],
        }
        for command, wanted in expected(case).items():
            done = run(command, WORKED / case / "plan.toml", *arguments[command], "--json", python=python, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            assert_matches(json.loads(done.stdout), wanted)


def test_demo_runs_to_the_final_result(tmp_path):
    done = run("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "0.0425" in done.stdout


@pytest.mark.parametrize(
    ("plan", "data", "words"),
    [
        ("absent.toml", "interim.csv", "absent.toml cannot be read"),
        ("interim.csv", "plan.toml", "not valid TOML"),
        ("plan.toml", "blinded.csv", "has no column ARM"),
    ],
)
def test_bad_input_exits_2_without_a_traceback_or_a_record(tmp_path, plan, data, words):
    done = run("interim", plan, data, "--out", tmp_path / "out", cwd=WORKED / "binary")
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert not any(tmp_path.iterdir())


def test_help_imports_nothing_heavy(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = run("--help")
    assert "interim" in done.stdout
    assert "typer" in done.stderr
    assert "numpy" not in done.stderr
