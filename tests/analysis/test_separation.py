"""Which subjects are separated. The reference is a linear program, solved by HiGHS."""

import numpy as np
import pytest

import validated
from tests.support import binary_trial, with_models
from validated.models import separation
from validated.qualify.checks.separation import agrees, quasi_separated, with_predictions
from validated.records.errata import corrections


def test_the_separated_subjects_are_those_of_the_linear_program():
    # SciPy 1.17's nnls, taken on trust, gets the last four wrong.
    assert [seed for seed in [*range(200), 326, 909, 2599, 2842] if not agrees(*quasi_separated(seed))] == []


def test_subjects_in_the_span_of_fractional_responses_do_not_hide_a_separation():
    assert [seed for seed in range(100) if not agrees(*with_predictions(seed))] == []


def test_a_separation_that_the_first_release_missed_is_named_with_both_values():
    plan = validated.load_plan(with_models("C(REGION)", "CURE16 + C(REGION)", fallback=["1"]))
    found = set()
    for seed in range(12):  # which of them it missed depends on the machine's rounding
        data = binary_trial(seed, size=90, complete=60, early=66)
        data.loc[(data.REGION == "Asia") & data.CURE60.notna(), "CURE60"] = 0
        then = validated.interim(plan.before(["missed-separation"]), data).model_copy(update={"version": "0.1.0"})
        then._plan = plan
        found |= {each.erratum for each in corrections(then, "result.json") if each.values}
    assert found == {"missed-separation"}


def test_a_wrong_answer_from_the_fast_solver_is_noticed_and_replaced(monkeypatch):
    monkeypatch.setattr(separation, "nnls", lambda system, *_, **__: (np.ones(system.shape[1]), 0.0))
    assert all(agrees(*quasi_separated(seed)) for seed in range(10))


def test_with_no_proved_answer_the_analysis_is_refused(monkeypatch):
    def give_up(*_, **__):
        raise RuntimeError

    monkeypatch.setattr(separation, "nnls", give_up)
    monkeypatch.setattr(separation, "lsq_linear", give_up)
    with pytest.raises(validated.AnalysisError, match="did not converge"):
        validated.interim(with_models("Z1", "CURE16 + Z1"), binary_trial(1))
