"""Numbers that are equal but for noise, and columns derived from others."""

import numpy as np
import pandas as pd
import pytest

import validated
from tests.options import PLANS, tables
from tests.support import case_file, changed
from validated import DataError, PlanError

PLAN = validated.load_plan(case_file("responder-float/plan.toml")).content()
DATA = pd.read_csv(case_file("responder-float/data.csv"), float_precision="round_trip")
PERCENT = "(AVAL - BASE) / BASE * 100"


@pytest.mark.parametrize("source", [{"value": "PCHG"}, {"formula": PERCENT}, {"formula": f"I({PERCENT})"}])
@pytest.mark.parametrize(("rule", "mean"), [("<= -90", 0.6), ("> -90", 0.4), ("< -90", 0.58), ("== -90", 0.02)])
def test_a_responder_on_the_threshold(source, rule, mean):
    result = validated.final(PLAN | {"columns": {"Y": source | {"responder": rule}}}, DATA)
    assert result.mean_experimental == pytest.approx(mean)


@pytest.mark.parametrize(
    ("name", "columns"), [("strata", ["G", "Y"]), ("survival", ["TIME", "DIED"]), ("paper", ["ARM", "ITTFL"])]
)
def test_noise_changes_nothing_wherever_numbers_are_compared(name, columns):
    data = tables()["adsl"].assign(G=lambda d: 0.3 * (d.G == "North"), ARM=lambda d: 1 + (d.ARM == "E"), ITTFL=1)
    plan = changed(PLANS[name], subjects={"experimental": 2, "control": 1, "population": "ITTFL"})
    noisy = data.assign(**{each: data[each] + np.resize([3e-14, 0, -3e-14], len(data)) for each in columns})
    clean, result = (validated.interim(plan, each, cutoff="2024-05-05") for each in (data, noisy))
    assert (result.z, result.information_fraction) == pytest.approx((clean.z, clean.information_fraction), abs=1e-10)
    assert validated.final(plan, data, interim=result).changes == ()


def test_a_derived_column_is_empty_where_an_input_is_and_refused_where_it_is_undefined():
    plan = changed(PLAN, endpoint={"type": "continuous"}) | {"columns": {"Y": {"formula": PERCENT}}}
    result = validated.interim(plan, DATA.assign(AVAL=DATA.AVAL.mask(DATA.index == 0)))
    assert (result.cohorts[0].baseline, result.mean_experimental) == (1, pytest.approx(DATA.PCHG[1:50].mean()))
    for value, words in ((0, "E01.*divides by 0"), ("ND", "'ND'.*needs a number")):
        with pytest.raises(DataError, match=words):
            validated.interim(plan, DATA.assign(BASE=DATA.BASE.astype(object).mask(DATA.index == 1, value)))


@pytest.mark.parametrize("formula", ["__import__('os')", "AVAL - ARM", "AVAL BASE", "3"])
def test_a_formula_stays_in_the_grammar_and_blind(formula):
    with pytest.raises(PlanError, match=r"columns\.Y"):
        validated.load_plan(PLAN | {"columns": {"Y": {"formula": formula}}})
