"""Every formula refuses what is outside its domain, and takes a batch as it takes one trial."""

import numpy as np
import pytest

from validated import DomainError, formulas

Y, ARM, ALL = [1.0, 0, 1, 0, 1, 1], [1, 0, 1, 0, 1, 0], [1] * 6
MEANS = {"mean_experimental": 0.6, "mean_control": 0.4}
STAGED = {"outcome": Y, "predictions": [[0.5] * 6], "stage": [1, 1, 1, 1, 0, -1]}
LEVEL = {"alpha": 0.025, "power": 0.9}
VALID = {
    "imputed_outcome": STAGED,
    "augmented_outcome": STAGED,
    "imputed_mean": {"imputed": Y, "group": ARM},
    "augmented_mean": {"augmented": Y, "group": ARM},
    "influence_values": {"augmented": Y, "arm": ARM, "recruited": ALL, **MEANS},
    "interim_variance": {"influence": Y, "recruited": ALL},
    "end_of_study_variance": {"outcome": Y, "arm": ARM, "recruited": ALL, "complete": ALL, "planned": 9, **MEANS},
    "blinded_end_of_study_variance": {"outcome": Y, "complete": ALL, "allocation": 0.5, "planned": 9},
    "blinded_interim_variance": {"augmented": Y, "recruited": ALL, "allocation": 0.5},
    "r_squared": {"linear": Y, "group": ALL},
    "r_squared_short_term": {"linear": Y, "residual": Y, "group": ALL, "slope": 2},
    "r_squared_baseline": {"linear": Y, "residual": Y, "group": ALL, "slope": 2},
    "critical_value": {"alpha": 0.025},
    "binomial_variance": {"proportion": 0.3},
    "wald_variance": {"variance_experimental": 1, "n_experimental": 5, "variance_control": 2, "n_control": 6},
    "z_statistic": {"estimate": 1, "variance": 2, "direction": -1, "margin": 0.1},
    "effect_at_z": {"z": 1, "variance": 2, "direction": -1, "margin": 0.1},
    "p_value": {"z": 1},
    "wald_interval": {"estimate": 1, "variance": 2, "alpha": 0.025},
    "information_fraction": {"final_variance": 1, "interim_variance": 2},
    "b_value": {"z": 1, "t": 0.5},
    "design_drift": LEVEL,
    "trend_drift": {"z": 1, "t": 0.5},
    "conditional_power": {"z": 1, "t": 0.5, "drift": 3, "alpha": 0.025},
    "conditional_power_design": {"z": 1, "t": 0.5, **LEVEL},
    "conditional_power_trend": {"z": 1, "t": 0.5, "alpha": 0.025},
    "second_stage_threshold": {"z": 1, "weight": 0.5, "alpha": 0.025},
    "weighted_conditional_power": {"z": 1, "second_stage": 9, "planned": 20, "weight": 0.5, "drift": 3, "alpha": 0.025},
    "futility_bound": {"t": 0.5, "drift": 3, "power": 0.9},
    "threshold_bound_design": {"t": 0.5, "threshold": 0.2, "drift": 3, "alpha": 0.025},
    "threshold_bound_trend": {"t": 0.5, "threshold": 0.2, "alpha": 0.025},
    "fixed_sample_size": {"effect": 1, "null_variance": 4, "variance": 4, **LEVEL},
    "null_proportions": {"experimental": 0.6, "control": 0.5, "allocation": 0.5, "difference": -0.1},
    "second_stage_size": {"z": 1, "planned": 20, "weight": 0.5, "drift": 3, **LEVEL},
    "reassessed_size": {"second_stage": 9, "t": 0.5, "planned": 20, "recruited": 15},
    "second_stage_z": {"final_z": 2, "interim_z": 1, "t": 0.5},
    "combination_z": {"first": 1, "second": 2, "weight": 0.5},
    "second_stage_estimate": {"final_estimate": 1, "interim_estimate": 2, "final_variance": 1, "t": 0.5},
    "adjusted_estimate": {"first": 1, "second": 2, "first_variance": 1, "second_variance": 2, "weight": 0.5},
}


def test_every_formula_is_listed():
    assert set(VALID) == set(formulas.__all__)


@pytest.mark.parametrize("name", VALID)
def test_nan_in_any_argument_is_refused(name):
    for argument, value in VALID[name].items():
        with pytest.raises(DomainError):
            getattr(formulas, name)(**VALID[name] | {argument: np.full(np.shape(value), np.nan)})


@pytest.mark.parametrize("name", VALID)
def test_leading_axes_are_a_batch(name):
    def batch(value):
        return np.broadcast_to(value, (2, 3, *np.shape(value)))

    batched = {k: [batch(v) for v in value] if k == "predictions" else batch(value) for k, value in VALID[name].items()}
    one, many = (getattr(formulas, name)(**arguments) for arguments in (VALID[name], batched))
    for single, several in zip(*((r if isinstance(r, tuple) else (r,)) for r in (one, many)), strict=True):
        np.testing.assert_allclose(several, batch(single), rtol=1e-14, strict=True)  # rounding only


def test_the_error_names_argument_value_and_rule():
    with pytest.raises(DomainError, match=r"t = 1\.5, but it must be above 0 and at most 1"):
        formulas.conditional_power(1, [0.5, 1.5], drift=3, alpha=0.025)


def test_values_that_are_not_yet_seen_are_never_read():
    stage = [2, 2, 1, 0, -1]
    outcome, predictions = [1, 0, np.nan, np.nan, np.nan], [[0.5] * 4 + [np.nan], [0.7, 0.2, 0.6, np.nan, np.nan]]
    assert formulas.imputed_outcome(outcome, predictions, stage).tolist() == [1, 0, 0.6, 0.5, 0]
    by_hand = [0.5 + 0.2 / 0.75 + 0.3 / 0.5, 0.5 - 0.3 / 0.75 - 0.2 / 0.5, 0.5 + 0.1 / 0.75, 0.5, 0]
    assert formulas.augmented_outcome(outcome, predictions, stage) == pytest.approx(by_hand)
