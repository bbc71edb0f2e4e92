"""What a plan implies before there are any data: size, bounds and timing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from validated import formulas
from validated.analysis.disclosure import disclosures
from validated.analysis.figures import bounds_of
from validated.analysis.methods_text import methods_text
from validated.analysis.results import Bound, DesignResult, Disclosure, EffectBounds, LookBounds
from validated.analysis.results.base import Note, optional, scalar, stamp
from validated.analysis.warnings import level
from validated.analysis.warnings.looks import early_spending
from validated.decisions.history import History
from validated.decisions.looks import Look, supposed_look
from validated.decisions.spending import drift, effect_at_drift, inflated_drift, schedule_of
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.sizing import round_up
from validated.plan import Plan


def run_design(plan: Plan) -> DesignResult:
    design, assumed, endpoint = plan.design, plan.assumptions, plan.endpoint
    unpooled = pooled = power = variance = None
    notes = list(early_spending(plan))
    if assumed.experimental is not None and assumed.control is not None:
        means = floats(assumed.experimental), floats(assumed.control)
        effect = plan.assumed_benefit or 0
        variance = null_variance = _unit_variance(plan, *means)
        if assumed.sd is None:
            difference = endpoint.null
            null_variance = _unit_variance(
                plan, *formulas.null_proportions(*means, allocation=design.allocation, difference=difference)
            )
        unpooled, pooled = (
            scalar(
                formulas.fixed_sample_size(
                    effect, null_variance=v, variance=variance, alpha=design.alpha, power=design.power
                )
            )
            for v in (variance, null_variance)
        )
        expected_z = formulas.z_statistic(effect, variance / design.sample_size)
        power = scalar(formulas.p_value(formulas.critical_value(design.alpha) - expected_z))
        if abs(power - design.power) > 0.02 and not (plan.sequential and plan.sequential.inflated):
            message = (
                f"Under [assumptions], {design.sample_size} subjects give {power:.1%} power, not {design.power:.1%}. "
                "The interim's design effect is the one that the planned size does detect with the planned power."
            )
            notes.append(Note(code="power-differs", message=message))
    else:
        message = "Add [assumptions] with experimental and control (and sd) to get sizes and effects."
        notes.append(Note(code="no-assumptions", message=message))
    day, rate = endpoint.day and endpoint.day * endpoint.days_per_unit, assumed.per_day
    needed = design.information_fraction * design.sample_size
    looks = _planned_looks(plan)
    several = _figures_of(plan, looks)
    bounds = tuple(_bounds(plan, variance))
    at_the_look = min(
        bounds, key=lambda bound: abs(bound.information_fraction - design.information_fraction), default=None
    )
    result = DesignResult(
        **stamp(plan, "design"),
        warnings=(*notes, *level.warning(plan, level.as_planned(plan))),
        sample_size=design.sample_size,
        sample_size_unpooled=_whole_arms(plan, unpooled),
        sample_size_pooled=_whole_arms(plan, pooled),
        unrounded_unpooled=unpooled,
        unrounded_pooled=pooled,
        power_at_sample_size=power,
        **several,
        drift=scalar(drift(plan)),
        information_fraction=design.information_fraction,
        bounds=bounds,
        methods_text=methods_text(plan, at_the_look, several["looks"]),
        interim_day_earliest=max(needed / rate, day) if rate and day else None,
        interim_day_latest=needed / rate + day if rate and day else None,
        final_day=design.sample_size / rate + day if rate and day else None,
        effect_bounds=() if variance is None else tuple(_effect_bounds(plan, looks, variance)),
        disclosure=_disclosure(plan, looks, variance) if plan.reassesses else (),
    )
    result._plan = plan
    return result


def _planned_looks(plan: Plan) -> list[Look]:
    """At exactly the planned fractions, with the size unchanged."""
    looks = list[Look]()
    for t in plan.looks:
        looks.append(supposed_look(plan, looks[-1].after if looks else History.empty(plan), floats([t])))
    return looks


def _effect_bounds(plan: Plan, looks: list[Look], unit_variance: Floats) -> Iterator[EffectBounds]:
    needed = looks[-1].final_critical_value
    bounds = [*((look.futility_bound, look.efficacy_bound) for look in looks), (needed, needed)]
    for t, pair in zip((*plan.looks, 1.0), bounds, strict=True):
        variance = unit_variance / (t * plan.design.sample_size)
        futility, efficacy = (scalar(effect_at_drift(plan, z, variance)) if np.isfinite(z) else None for z in pair)
        yield EffectBounds(time=t, futility=futility, efficacy=efficacy)


def _disclosure(plan: Plan, looks: list[Look], unit_variance: Floats | None) -> tuple[Disclosure, ...]:
    w = plan.design.information_fraction
    look, variance = looks[plan.looks.index(w)], np.full(1, unit_variance or 1.0) / plan.design.sample_size
    effect = replace(look.effect, variance=variance / w, end_of_study_variance=variance)
    return disclosures(replace(look, plan=plan, effect=effect), as_effects=unit_variance is not None)


def _figures_of(plan: Plan, looks: list[Look]) -> dict[str, Any]:
    schedule, history, rows = schedule_of(plan), looks[-1].after, [bounds_of(look, None) for look in looks]
    critical = scalar(looks[-1].final_critical_value)
    figures = {
        "critical_value": critical,
        "futility_bound": rows[plan.looks.index(plan.design.information_fraction)].futility_bound,
    }
    if not plan.sequential:  # the paper's design has no table of looks
        return (
            figures
            | dict.fromkeys(("inflation_factor", "expected_information_null", "expected_information_design"))
            | {"looks": ()}
        )
    spent = {"alpha_spent": schedule.alpha.total, "beta_spent": schedule.beta.total}
    lower, upper = (np.append(each[0], critical) for each in (history.lower, history.upper))
    fixed = scalar(formulas.design_drift(alpha=plan.design.alpha, power=plan.design.power))
    return figures | {
        "looks": (*rows, LookBounds(time=1, z=None, futility_bound=critical, efficacy_bound=critical, **spent)),
        "inflation_factor": (inflated_drift(schedule) / fixed) ** 2,
        "expected_information_null": schedule.expected_information(lower, upper, 0),
        "expected_information_design": schedule.expected_information(lower, upper, scalar(drift(plan))),
    }


def _unit_variance(plan: Plan, experimental: Floats, control: Floats) -> Floats:
    """The variance of the difference in means, times the number of subjects."""
    sd, share = plan.assumptions.sd, plan.design.allocation
    v1, v0 = (formulas.binomial_variance(mean) if sd is None else sd**2 for mean in (experimental, control))
    return formulas.wald_variance(
        variance_experimental=v1, n_experimental=share, variance_control=v0, n_control=1 - share
    )


def _whole_arms(plan: Plan, size: float | None) -> int | None:
    share = plan.design.allocation
    return None if size is None else int(round_up(size * share) + round_up(size * (1 - share)))


def _bounds(plan: Plan, unit_variance: Floats | None) -> Iterator[Bound]:
    if plan.futility.rule == "none" or plan.sequential:
        return
    planned = plan.design.information_fraction
    for t in (round(planned + shift, 12) for shift in (-0.1, -0.05, 0, 0.05, 0.1)):
        if not 0 < t < 1:
            continue
        z = supposed_look(plan, History.empty(plan), floats([t])).futility_bound
        at_bound = supposed_look(plan, History.empty(plan), floats([t]), z)
        effect = None
        if unit_variance is not None:
            variance = unit_variance / (t * plan.design.sample_size)
            effect = effect_at_drift(plan, z, variance)
        yield Bound(
            information_fraction=t,
            z=scalar(z),
            conditional_power_design=scalar(at_bound.conditional_power_design),
            conditional_power_trend=scalar(at_bound.conditional_power_trend),
            relative_effect=scalar(formulas.trend_drift(z, t) / drift(plan)),
            effect=optional(effect),
        )
