"""What must hold on any trial. Tolerances of 1e-8 allow for the fits' convergence and no more."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import validated
from tests.support import binary_trial, with_models, worked_data, worked_plan
from validated import formulas
from validated.analysis.admission import admit
from validated.data.subjects import load_subjects
from validated.estimators.imputation import predict
from validated.models.glm import STATSMODELS

seeds = st.integers(0, 10_000)


def conclusion(result):
    return result.z, result.information_fraction, result.conditional_power_design, result.sample_size, result.decision


def same_conclusion(one, other):
    return conclusion(one) == pytest.approx(conclusion(other), abs=1e-8)


@given(seeds)
def test_row_order_changes_no_byte(seed):
    data = binary_trial(seed)
    shuffled = data.sample(frac=1, random_state=seed)
    assert validated.interim(worked_plan(), shuffled).to_json() == validated.interim(worked_plan(), data).to_json()


@given(seeds, st.sampled_from([("Z", "A"), ("A", "Z"), (0, 1), (1, 0), ("NA", "None")]))
def test_arm_names_do_not_matter(seed, names):
    data = binary_trial(seed)
    renamed = data.assign(ARM=data.ARM.map({"Active": names[0], "Placebo": names[1]}))
    plan = worked_plan(subjects={"experimental": names[0], "control": names[1]})
    assert same_conclusion(validated.interim(plan, renamed), validated.interim(worked_plan(), data))


@given(seeds, st.sampled_from([1e-9, -3.0, 1e9]), st.floats(-1e4, 1e4), st.sampled_from([24, 160]))
def test_affine_rescaling_of_a_covariate_does_not_matter_even_under_separation(seed, scale, shift, complete):
    data, plan = binary_trial(seed, complete=complete), with_models("Z1", "CURE16 + Z1")
    rescaled = data.assign(Z1=(data.Z1 + shift) * scale)
    assert same_conclusion(validated.interim(plan, rescaled), validated.interim(plan, data))


@given(seeds, st.sampled_from([0, 0.05]))
def test_flipping_the_endpoint_and_its_direction_does_not_matter(seed, margin):
    data = binary_trial(seed)
    higher = validated.interim(worked_plan(endpoint={"margin": margin}), data)
    plan = worked_plan(endpoint={"margin": margin, "better": "lower"})
    lower = validated.interim(plan, data.assign(CURE60=1 - data.CURE60))
    assert same_conclusion(higher, lower)
    assert lower.estimate == pytest.approx(-higher.estimate, abs=1e-8)


def difference_in_means(data):
    means = data.groupby("ARM").CURE60.mean()
    return pytest.approx(means["Active"] - means["Placebo"], abs=1e-8)


@given(seeds)
def test_without_covariates_or_short_term_endpoints_the_estimate_is_the_complete_case_one(seed):
    data = binary_trial(seed)
    result = validated.interim(worked_plan(baseline=None, short_term=None), data)
    assert result.estimate == difference_in_means(data)
    assert result.standard.estimate == difference_in_means(data)


@given(seeds)
def test_with_complete_data_the_estimate_is_the_difference_in_means(seed):
    data = binary_trial(seed, complete=300, early=300)
    assert validated.interim(worked_plan(), data).estimate == difference_in_means(data)


@given(st.floats(-2, 2.3), st.floats(0.1, 0.9), st.floats(0.1, 0.9), st.floats(0.1, 5), st.floats(0.8, 0.99))
def test_the_unrounded_size_gives_the_design_power(z, t, weight, drift, power):
    design = {"planned": 600, "weight": weight, "drift": drift, "alpha": 0.025}
    size = formulas.reassessed_size(formulas.second_stage_size(z, power=power, **design), t, planned=600, recruited=1)
    assert formulas.weighted_conditional_power(z, size - t * 600, **design) == pytest.approx(power, abs=1e-8)


@given(seeds, st.sampled_from(["CURE16 + Z1", "CURE16*Z1 + C(REGION)", "CURE16"]))
def test_the_augmented_form_equals_the_imputation_form(seed, model):
    plan = validated.load_plan(with_models("abs(Z1) + C(REGION)", model))
    snapshot = admit(plan, load_subjects(plan, binary_trial(seed)))
    arguments = (
        snapshot.outcome,
        [each.prediction for each in predict(plan, snapshot, snapshot.arms, STATSMODELS)],
        snapshot.stage,
    )
    for arm in snapshot.arms:
        imputed = formulas.imputed_mean(formulas.imputed_outcome(*arguments), arm)
        assert formulas.augmented_mean(formulas.augmented_outcome(*arguments), arm) == pytest.approx(imputed, abs=1e-8)


@pytest.mark.parametrize("case", ["binary", "continuous"])
def test_the_interval_excludes_exactly_what_the_test_rejects(case):
    plan = worked_plan(case)
    final = validated.final(plan, worked_data(case, "final"), interim=validated.interim(plan, worked_data(case)))
    sign, margin = (1, 0) if case == "binary" else (-1, 1.2)
    standard_error = (final.upper - final.lower) / 2 / formulas.critical_value(0.025)
    assert (sign * final.estimate + margin) / standard_error == pytest.approx(final.z, abs=1e-8)
    assert np.isfinite([value for _, value, _ in final.flatten() if isinstance(value, float)]).all()
