"""Every example in a public docstring, and every command of the tutorial, runs as it is printed."""

import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import validated
from tests.support import ROOT, run, tool
from validated import formulas
from validated.bundle import EXAMPLE

PUBLIC = [getattr(module, name) for module in (validated, formulas) for name in module.__all__]
FUNCTIONS = [*filter(inspect.isfunction, PUBLIC), validated.InterimResult.to_frame, validated.InterimResult.plot]
SLOW = ("stress", "reproduce_paper")


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "function",
    [
        pytest.param(each, id=each.__name__, marks=[pytest.mark.evidence] * (each.__name__ in SLOW))
        for each in FUNCTIONS
    ],
)
def test_a_docstring_names_every_parameter_and_its_example_runs(function, inputs):
    text = inspect.getdoc(function)
    described = re.findall(r"^([\w, ]+) : ", text.partition("Parameters\n----------\n")[2], re.MULTILINE)
    assert {name for line in described for name in line.split(", ")} == set(inspect.signature(function).parameters) - {
        "self"
    }
    names = {"validated": validated, "formulas": formulas, "np": np, "Path": Path}
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.evidence
def test_the_tutorial(inputs):
    lines = [
        shlex.split(line, comments=True) for block in blocks("tutorial.md", "sh")[1:] for line in block.splitlines()
    ]
    assert [line[1] for line in lines] == [
        *["design", "simulate"] * 2,
        "monitor",
        "interim",
        "decide",
        "final",
        "verify",
    ]
    for _, *arguments in lines:
        done = run(*arguments)
        assert done.returncode == 0, done.stderr
    assert f"p = {validated.open_record('end').p_value:.4f}" in (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.mark.evidence
def test_the_example_for_users_of_r(inputs, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    (program,) = blocks("r-and-sas.md", "r")
    Path("example.R").write_text(f"{program}cat('RESULT', decision, sprintf('%.12f', z))\n")
    printed = subprocess.run([tool("Rscript"), "example.R"], capture_output=True, text=True, check=True).stdout
    look = validated.open_record("look")
    assert printed.partition("RESULT ")[2] == f"{look.decision} {look.z:.12f}"
