"""Plans, trials and processes that many tests need."""

import copy
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

ROOT = Path(__file__).parent.parent
WORKED = ROOT / "validation" / "worked"


def worked_plan(case="binary", **sections):
    """A worked plan as a mapping. A dict updates its section, None removes it, anything else replaces it."""
    return changed(tomllib.loads((WORKED / case / "plan.toml").read_text()), **sections)


def changed(content, **sections):
    content = copy.deepcopy(content)
    for name, change in sections.items():
        if change is None:
            content.pop(name, None)
        elif isinstance(change, dict):
            content[name] = {k: v for k, v in (content.get(name, {}) | change).items() if v is not None}
        else:
            content[name] = change
    return content


def with_models(baseline, short_term=None, fallback=(), **sections):
    steps = [{"column": "CURE16", "model": short_term, "fallback": list(fallback)}] if short_term else []
    return worked_plan(baseline={"model": baseline, "fallback": list(fallback)}, short_term=steps, **sections)


def worked_data(case="binary", name="interim"):
    return pd.read_csv(WORKED / case / f"{name}.csv")


def expected(case="binary"):
    return json.loads((WORKED / case / "expected.json").read_text())


def binary_trial(seed, size=300, complete=160, early=250, effect=0.4):
    """A trial with the worked binary plan's columns."""
    rng = np.random.default_rng(seed)
    arm, z = rng.random(size) < 0.5, rng.normal(size=size)
    x = rng.random(size) < expit(0.2 + 0.6 * z + effect * arm)
    y = rng.random(size) < expit(-1.2 + 2 * x + 0.6 * z + effect * arm)
    order = np.arange(size)
    return pd.DataFrame(
        {
            "USUBJID": [f"S{i:06}" for i in order],
            "ARM": np.where(arm, "Active", "Placebo"),
            "Z1": z,
            "REGION": rng.choice(["Africa", "Asia", "Europe"], size),
            "CURE16": np.where(order < early, x, np.nan),
            "CURE60": np.where(order < complete, y, np.nan),
        }
    )


def codes(result):
    return {note.code for note in result.warnings}


def reference_file(name):
    folder = os.environ.get("VALIDATED_REFERENCE_DATA")
    if not folder:
        pytest.skip("not run: VALIDATED_REFERENCE_DATA names no folder of public trial data")
    return Path(folder) / name


def tool(name):
    return shutil.which(name) or pytest.skip(f"not run: needs {name}")


def pdf_text(path, *options):
    return subprocess.check_output([tool("pdftotext"), "-raw", *options, path, "-"], text=True)


def run(*arguments, module="validated", python=sys.executable, **options):
    return subprocess.run([python, "-m", module, *map(str, arguments)], capture_output=True, text=True, **options)


def assert_matches(observed, wanted):
    """expected.json prints 12 significant digits; 1e-8 leaves room for the two fitters' convergence."""
    for name, value in wanted.items():
        assert observed[name] == (pytest.approx(value, rel=1e-8, abs=0) if isinstance(value, float) else value), name


def worked_scenario(**sections):
    return changed(tomllib.loads((WORKED / "binary" / "scenario.toml").read_text()), **sections)


def with_endpoints(early=None, late=None, **sections):
    """The worked scenario, with keys of its two endpoints replaced."""
    first, second = worked_scenario()["endpoints"]
    return worked_scenario(endpoints=[first | (early or {}), second | (late or {})], **sections)


def dated_trial():
    """The worked final data, with two subjects joining a day and each endpoint assessed on time."""
    data = worked_data(name="final")
    joined = pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index // 2, "D")
    return data.assign(RANDDT=joined, DT16=joined + pd.Timedelta(days=30), DT60=joined + pd.Timedelta(days=110))


def dated_plan(**sections):
    step = worked_plan()["short_term"][0] | {"day": 30, "date": "DT16"}
    endpoint = {"day": 110, "date": "DT60", "window": 7}
    return changed(worked_plan(subjects={"randomized": "RANDDT"}, endpoint=endpoint, short_term=[step]), **sections)


def case_file(name):
    """An input that version 0.1.0 got wrong."""
    return ROOT / "tests" / "cases" / name
