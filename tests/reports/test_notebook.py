import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure

import validated
from tests.support import ROOT, worked_plan, worked_scenario
from validated.simulation.stress import StressedNull

STORED = ROOT / "tests/records/stored"


@pytest.fixture(scope="module")
def results():
    demo = validated.demo()
    null = StressedNull(name="control 0.47", type_i_error=0.001, error=0.001, trials=1000, failure_rate=0)
    stamp = {name: getattr(demo.design, name) for name in ("trial", "version", "plan_hash", "warnings")}
    figures = {"seed": 1, "alpha": 0.025, "worst": null.name, "type_i_error": 0.001, "error": 0.001, "nulls": (null,)}
    return {name: getattr(demo, name) for name in ("design", "monitor", "interim", "decision", "final")} | {
        "demo": demo,
        "simulate": validated.simulate(worked_plan(), worked_scenario(), trials=30, seed=1),
        "stress": validated.StressResult(analysis="stress", **stamp, **figures),
        "old look": validated.open_record(STORED / "interim-format-1"),
        "old design": validated.open_record(STORED / "0.1.0/looks-efficacy-stop/design"),
        "old final": validated.open_record(STORED / "0.1.0/looks-efficacy-stop/final"),
    }


def test_every_result_has_a_frame_a_figure_a_short_repr_and_a_view(results):
    for name, result in results.items():
        assert len(result.to_frame()), name
        assert isinstance(result.plot(), Figure), name
        assert len(repr(result)) < 160, name
        assert ('<img alt="' in result._repr_html_()) == (name != "decision"), name
        assert all(isinstance(result.to_frame(table), pd.DataFrame) for table in getattr(result, "tables", ()))


def test_tables_have_typed_columns_and_the_fields_stay_as_they_were(results):
    look = results["interim"]
    cohorts = look.to_frame("cohorts")
    assert cohorts.complete.tolist() == [each.complete for each in look.cohorts] == [122, 136]
    assert (cohorts.complete.dtype.kind, look.to_frame("balance").p_value.dtype.kind) == ("i", "f")
    figures = results["simulate"].to_frame().set_index(["method", "figure"]).value
    assert figures["plan", "rejection_rate"] == results["simulate"].rejection_rate


@pytest.mark.parametrize("name", ["simulate", "stress"])
def test_an_axis_of_a_rate_starts_at_zero_at_the_least(results, name):
    assert results[name].plot().axes[0].get_xlim()[0] == 0


def test_a_notebook_shows_a_figure_without_pyplot(results):
    assert results["final"].plot()._repr_png_().startswith(b"\x89PNG")


def test_matplotlib_is_imported_only_for_a_figure():
    program = """
import sys, validated
look = validated.demo().interim
look.summary(), repr(look), look.to_frame("comparison")
assert "matplotlib" not in sys.modules
look.plot()
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
