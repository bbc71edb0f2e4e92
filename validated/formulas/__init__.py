"""One pure function for each formula of the method.

Sections, equations and appendices are those of the preprint of Van Lancker, Vandebosch and Vansteelandt,
"Improving interim decisions in randomized trials by exploiting information on short-term outcomes and
prognostic baseline covariates". To read beside it: `wald` (§2.1), `estimator` (§2.2), `power` (§3.1),
`combination` and `sample_size` (§3.2), `blinded` (§3.3), `explained` (App. E).

Arguments broadcast over leading batch axes. One outside its domain raises `validated.DomainError`.
"""

from validated.formulas.blinded import blinded_end_of_study_variance, blinded_interim_variance
from validated.formulas.combination import (
    adjusted_estimate,
    combination_z,
    second_stage_estimate,
    second_stage_z,
    thin_stage_inflation,
)
from validated.formulas.estimator import (
    augmented_mean,
    augmented_outcome,
    end_of_study_variance,
    imputed_mean,
    imputed_outcome,
    influence_values,
    interim_variance,
)
from validated.formulas.explained import r_squared, r_squared_baseline, r_squared_short_term
from validated.formulas.power import (
    b_value,
    conditional_power,
    conditional_power_design,
    conditional_power_trend,
    design_drift,
    futility_bound,
    information_fraction,
    second_stage_threshold,
    threshold_bound_design,
    threshold_bound_trend,
    trend_drift,
    weighted_conditional_power,
)
from validated.formulas.sample_size import fixed_sample_size, null_proportions, reassessed_size, second_stage_size
from validated.formulas.wald import (
    binomial_variance,
    critical_value,
    effect_at_z,
    p_value,
    wald_interval,
    wald_variance,
    z_statistic,
)

__all__ = [
    "adjusted_estimate",
    "augmented_mean",
    "augmented_outcome",
    "b_value",
    "binomial_variance",
    "blinded_end_of_study_variance",
    "blinded_interim_variance",
    "combination_z",
    "conditional_power",
    "conditional_power_design",
    "conditional_power_trend",
    "critical_value",
    "design_drift",
    "effect_at_z",
    "end_of_study_variance",
    "fixed_sample_size",
    "futility_bound",
    "imputed_mean",
    "imputed_outcome",
    "influence_values",
    "information_fraction",
    "interim_variance",
    "null_proportions",
    "p_value",
    "r_squared",
    "r_squared_baseline",
    "r_squared_short_term",
    "reassessed_size",
    "second_stage_estimate",
    "second_stage_size",
    "second_stage_threshold",
    "second_stage_z",
    "thin_stage_inflation",
    "threshold_bound_design",
    "threshold_bound_trend",
    "trend_drift",
    "wald_interval",
    "wald_variance",
    "weighted_conditional_power",
    "z_statistic",
]
