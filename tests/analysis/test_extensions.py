"""The small-sample variance, standardisation and weighting. Their values are checked against R in the qualification."""

import numpy as np
import pytest

import validated
from tests.options import PLANS
from tests.support import binary_trial, changed, codes, with_models, worked_data, worked_plan
from validated import AnalysisError, DataError, PlanError

STANDARDISED = {"final": "standardised"}


def weighted(model="Z1", **sections):
    plan = worked_plan(baseline={"follow_up": model}, **sections)
    plan["short_term"][0]["follow_up"] = model
    return plan


def test_the_small_sample_variance_moves_only_the_standard_error_and_silences_the_warning():
    data = binary_trial(4, size=130, complete=70, early=114)
    default, corrected = (
        validated.interim(worked_plan(estimator=each), data) for each in ({}, {"variance": "small-sample"})
    )
    assert (corrected.estimate, corrected.end_of_study_variance) == (default.estimate, default.end_of_study_variance)
    assert 1.02 < corrected.standard_error / default.standard_error < 1.25
    assert "few-per-term" in codes(default) - codes(corrected)
    assert not codes(validated.interim(worked_plan(), worked_data()))


@pytest.mark.parametrize("slopes", ["by-arm", "common"])
def test_a_standardised_interim_on_complete_data_is_the_final_analysis(slopes, tmp_path):
    plan = worked_plan(estimator=STANDARDISED | {"slopes": slopes, "strata": ["REGION"]}, reassessment=None)
    data = worked_data(name="final")
    look = validated.interim(plan, data)
    final = validated.final(plan, data.drop(columns="CURE16"), out=tmp_path)
    assert (look.estimate, look.standard_error) == pytest.approx((final.estimate, final.naive_standard_error))
    assert look.information_fraction == pytest.approx(897 / 638)
    assert final.naive_standard_error <= final.standard_error_simple < look.standard.standard_error
    assert validated.verify(tmp_path).intact


def test_with_no_covariates_standardisation_is_the_papers_estimator():
    paper, ours = (
        validated.interim(with_models("1", "CURE16", estimator=each), worked_data()) for each in ({}, STANDARDISED)
    )
    assert (ours.z, ours.information_fraction) == pytest.approx((paper.z, paper.information_fraction))


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (with_models("Z1 + C(REGION)", "CURE16 + Z1", estimator=STANDARDISED), r"Add C\(REGION\) to the CURE16 model"),
        (with_models("Z1", "CURE16 + Z1", fallback=["1"], estimator=STANDARDISED), r"Remove baseline\.fallback"),
        (worked_plan(estimator={"slopes": "common"}), "needs estimator.final"),
        (worked_plan(estimator=STANDARDISED | {"strata": ["CURE16"]}), "known before randomization"),
        (changed(PLANS["survival"], baseline={"follow_up": "X"}), "depends on the outcome.*Remove follow_up"),
        (changed(PLANS["survival"], missing={"primary": "failure"}), "censoring is its rule.*Remove the key"),
        (weighted("CURE60"), "not yet seen"),
    ],
)
def test_a_plan_that_would_break_the_theory_is_refused(plan, words):
    with pytest.raises(PlanError, match=words):
        validated.load_plan(plan)


def test_the_standardised_model_cannot_be_amended_and_a_stratum_cannot_be_filled():
    plan = worked_plan(estimator=STANDARDISED | {"strata": ["REGION"]}, missing={"covariate": "mean"})
    amended = changed(plan, baseline={"model": "Z1"}, amendments=[{"reason": "simpler"}])
    with pytest.raises(PlanError, match="increments are independent only if"):
        validated.final(amended, worked_data(name="final"), interim=validated.interim(plan, worked_data()))
    with pytest.raises(DataError, match="stratum REGION"):
        validated.interim(plan, worked_data().assign(REGION=lambda d: d.REGION.mask(d.index == 3)))


def test_constant_weights_give_the_papers_estimate():
    result = validated.interim(weighted("1"), worked_data())
    assert result.estimate == pytest.approx(validated.interim(worked_plan(), worked_data()).estimate, abs=1e-9)
    assert result.least_follow_up_chance == pytest.approx(122 / 227)
    blinded = [
        validated.monitor(changed(with_models("1"), baseline=each), worked_data()) for each in ({}, {"follow_up": "1"})
    ]
    assert blinded[1].information_fraction == pytest.approx(blinded[0].information_fraction)


def test_weighting_repairs_a_drifting_case_mix():
    """Outcomes are 1 for the high group and a coin toss for the low one, who mostly join late."""
    rng = np.random.default_rng(2)
    data = binary_trial(1, size=4000, complete=2000, early=2000)
    data["HIGH"] = rng.random(4000) < np.linspace(0.9, 0.1, 4000)
    data["CURE60"] = np.where(data.CURE60.isna(), np.nan, data.HIGH | (rng.random(4000) < 0.5))
    plain = with_models("1", design={"sample_size": 6000}, reassessment=None)
    assert validated.interim(plain, data).mean_control == pytest.approx(0.85, abs=0.03)  # three standard errors
    assert validated.interim(changed(plain, baseline={"follow_up": "HIGH"}), data).mean_control == pytest.approx(
        0.75, abs=0.03
    )


def test_positivity():
    with pytest.raises(AnalysisError, match="positivity"):
        validated.interim(weighted("ORDER"), worked_data().assign(ORDER=np.arange(478)))
