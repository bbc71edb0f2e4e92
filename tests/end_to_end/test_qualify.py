"""The qualification as a user runs it: from an installed wheel, outside the checkout."""

import json
import os

import pytest

from tests.support import run


def qualify(python, folder, name, *flags):
    environment = {
        k: v for k, v in os.environ.items() if k not in ("VALIDATED_REFERENCE_DATA", "R_HOME", "PYTHONPATH")
    } | {"PATH": ""}
    done = run("--out", name, *flags, module="validated.qualify", python=python, cwd=folder, env=environment)
    return done, json.loads((folder / name / "report.json").read_bytes())


def installed(python, name):
    return next(python.parent.parent.glob("lib/*/site-packages/validated")) / name


@pytest.mark.evidence
def test_it_passes_without_r_and_lists_what_did_not_run(from_wheel, tmp_path):
    done, report = qualify(from_wheel, tmp_path, "plain")
    assert (done.returncode, report["verdict"]) == (0, "passed"), done.stdout + done.stderr
    assert {check["verdict"] for check in report["checks"] if check["id"].endswith(".live")} == {"not run"}
    assert "needs R" in (tmp_path / "plain/report.html").read_text(encoding="utf-8")
    assert (tmp_path / "plain/report.pdf").read_bytes().startswith(b"%PDF")
    assert "[0/" in done.stderr


@pytest.mark.evidence
def test_a_planted_error_fails_without_the_file_check_and_so_does_the_want_of_r_if_required(from_wheel, tmp_path):
    file = installed(from_wheel, "formulas/_moments.py")
    file.write_text(file.read_text().replace("2) - 1)", "2))"))
    done, report = qualify(from_wheel, tmp_path, "planted", "--skip-file-check", "--require-r")
    assert (done.returncode, report["verdict"]) == (1, "failed")
    assert "--require-r was given" in done.stdout
    assert "FAILED Eq. (1): mpmath.interim_variance" in done.stdout
    assert "is changed" not in done.stdout


def test_a_file_too_damaged_to_import_and_a_stray_file_are_named(from_wheel, tmp_path):
    installed(from_wheel, "formulas/power.py").write_text("def (")
    installed(from_wheel, "extra.py").write_text("")
    done, _ = qualify(from_wheel, tmp_path, "damaged")
    assert done.returncode == 1
    assert "power.py is changed" in done.stdout
    assert "extra.py is not shipped" in done.stdout
    assert "Traceback" not in done.stderr
