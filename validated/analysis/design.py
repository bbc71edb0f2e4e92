"""What a plan implies before there are any data: size, bounds and timing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from validated import formulas
from validated.analysis.disclosure import disclosures
from validated.analysis.figures import bounds_of
from validated.analysis.methods_text import methods_text
from validated.analysis.planning import gain
from validated.analysis.planning.chances import Course
from validated.analysis.planning.drafts import Completed
from validated.analysis.planning.information import assumed_means
from validated.analysis.planning.size import (
    Tested,
    as_assumed,
    assumed_drift,
    drift_needed,
    size_needed,
    tested,
    unit_variance,
    whole_arms,
)
from validated.analysis.results import Bound, DesignResult, EffectBounds, LookBounds, Stops
from validated.analysis.results.base import Note, optional, scalar, stamp
from validated.analysis.warnings import level
from validated.analysis.warnings.looks import early_spending
from validated.decisions.history import History
from validated.decisions.looks import supposed_look
from validated.decisions.spending import drift, inflated_drift, schedule_of
from validated.formulas._domain import Floats, floats
from validated.plan import Plan
from validated.printing import show_chance

Fields = dict[str, Any]
POWER_GAP = 0.02


def run_design(plan: Plan) -> DesignResult:
    course, means, design = Course(plan), assumed_means(plan), plan.design
    variance = None if means is None else unit_variance(plan, means)
    gains, bounds = tuple(gain.gains(plan)), tuple(_bounds(plan, variance))
    fields = _fixed_trial(plan, means) | _looks(course) | _operating(course) | _days(plan)
    result = DesignResult(
        **stamp(plan, "design"),
        **fields,
        warnings=(
            *early_spending(plan),
            *_power_notes(plan, fields),
            *gain.notes(plan, gains),
            *level.warning(plan, level.as_planned(plan)),
        ),
        sample_size=design.sample_size,
        drift=scalar(drift(plan)),
        information_fraction=design.information_fraction,
        bounds=bounds,
        gains=gains,
        effect_bounds=() if means is None else tuple(_effect_bounds(course)),
        disclosure=disclosures(course.reassessing, as_effects=means is not None) if plan.reassesses else (),
        methods_text="",
        pilot=None,
        candidates=(),
        suggestions=(),
    )
    result = result.model_copy(update={"methods_text": methods_text(plan, result)})
    result._plan = plan
    return result


def run_draft(completed: Completed) -> DesignResult:
    """The completed plan's design, with what was filled in and what the pilot data add."""
    plan, filled, pilot = completed
    result, more = run_design(plan), Fields()
    notes = [Note(code="data", message=message) for message in (pilot.notes() if pilot else ())]
    if filled:
        message = f"Filled in: {'; '.join(filled)}. These figures are of that plan, which --out writes as plan.toml."
        notes.append(Note(code="completed", message=message))
    if pilot:
        ranked = {"candidates": tuple(pilot.candidates(plan)), "suggestions": tuple(pilot.suggestions(plan))}
        more = {"pilot": pilot.summary(), **ranked}
    return result.model_copy(update={"warnings": (*notes, *result.warnings), **more})


def _fixed_trial(plan: Plan, means: Floats | None) -> Fields:
    """The paper's sizes, with no look and no dropout."""
    design, effect, found = plan.design, plan.assumed_benefit or 0, Fields()
    if means is None:
        sizes = (f"{kind}_{name}" for kind in ("sample_size", "unrounded") for name in ("unpooled", "pooled"))
        return dict.fromkeys((*sizes, "power_at_sample_size"))
    variance = unit_variance(plan, means)
    wald = Tested(effect, float(variance), float(variance))
    for name, test in (("unpooled", wald), ("pooled", tested(plan, means) if plan.proportions else wald)):
        size = formulas.fixed_sample_size(
            test.benefit,
            null_variance=test.null_variance,
            variance=test.variance,
            alpha=design.alpha,
            power=design.power,
        )
        found |= {f"unrounded_{name}": scalar(size), f"sample_size_{name}": whole_arms(plan, scalar(size))}
    expected_z = formulas.z_statistic(effect, variance / design.sample_size)
    return found | {
        "power_at_sample_size": scalar(formulas.p_value(formulas.critical_value(design.alpha) - expected_z))
    }


def _days(plan: Plan) -> Fields:
    design, day, rate = plan.design, plan.horizon * plan.endpoint.days_per_unit, plan.assumptions.per_day
    names, needed = (
        ("interim_day_earliest", "interim_day_latest", "final_day"),
        design.information_fraction * design.sample_size,
    )
    if not (rate and day):
        return dict.fromkeys(names)
    return dict(
        zip(names, (max(needed / rate, day), needed / rate + day, design.sample_size / rate + day), strict=True)
    )


def _looks(course: Course) -> Fields:
    plan, (lower, upper), rows = course.plan, course.bounds, [bounds_of(look, None) for look in course.looks]
    schedule, critical = schedule_of(plan), float(upper[-1])
    figures = {
        "critical_value": critical,
        "futility_bound": rows[plan.looks.index(plan.design.information_fraction)].futility_bound,
    }
    if not plan.sequential:  # the paper's design has no table of looks
        names = "inflation_factor", "expected_information_null", "expected_information_design"
        return figures | dict.fromkeys(names) | {"looks": ()}
    spent = {"alpha_spent": schedule.alpha.total, "beta_spent": schedule.beta.total}
    fixed = scalar(formulas.design_drift(alpha=plan.design.alpha, power=plan.design.power))
    by_threshold = plan.futility.threshold and plan.corrects("design-power")
    inflated = drift_needed(course) if by_threshold else inflated_drift(schedule)
    return figures | {
        "looks": (*rows, LookBounds(time=1, z=None, futility_bound=critical, efficacy_bound=critical, **spent)),
        "inflation_factor": (inflated / fixed) ** 2,
        "expected_information_null": schedule.expected_information(lower, upper, 0),
        "expected_information_design": schedule.expected_information(lower, upper, scalar(drift(plan))),
    }


def _operating(course: Course) -> Fields:
    plan = course.plan
    assumed = assumed_drift(course, plan.design.sample_size)
    theta = scalar(drift(plan)) if assumed is None else assumed
    null, design, ignored = course.chances(0), course.chances(theta), course.chances(theta, obeyed=False).power
    rows = zip(course.times, null.futility, null.efficacy, design.futility, design.efficacy, strict=True)
    return {
        "power": design.power,
        "power_futility_ignored": ignored,
        "power_lost_to_futility": max(ignored - design.power, 0),
        "sample_size_needed": size_needed(course),
        "stops": tuple(Stops(**dict(zip(Stops.model_fields, row, strict=True))) for row in rows),
        "expected_size_null": null.size,
        "expected_size_design": design.size,
        "expected_duration_null": optional(null.duration),
        "expected_duration_design": optional(design.duration),
    }


def _power_notes(plan: Plan, fields: Fields) -> Iterator[Note]:
    """A reassessment may add power, so too much is judged by the size."""
    design, power, needed = plan.design, fields["power"], fields["sample_size_needed"]
    if plan.assumed_benefit is None:
        message = "Add [assumptions] with experimental and control (and sd) to get sizes and effects."
        yield Note(code="no-assumptions", message=message)
    too_many = needed and power > design.power + POWER_GAP and design.sample_size > (1 + 3 * POWER_GAP) * needed
    if power < design.power - POWER_GAP or too_many:
        yield Note(
            code="power-differs",
            message=f"As planned, {design.sample_size} subjects give {show_chance(power)} power, not "
            f"{show_chance(design.power)}.{f' That takes {needed}.' * bool(needed)} The interim's design effect is "
            "the one that a fixed trial of the planned size detects with the planned power.",
        )
    if plan.assumptions.dropout and not (plan.missing.primary or plan.survival):
        message = "The size allows for dropout, but with no missing.primary an analysis will refuse it. Choose a rule."
        yield Note(code="no-rule", message=message)


def _effect_bounds(course: Course) -> Iterator[EffectBounds]:
    assert course.information
    for t, pair in zip(course.times, course.bounds.T, strict=True):
        variance = course.information.unit_variance / (t * course.plan.design.sample_size)
        futility, efficacy = (
            optional(as_assumed(course.plan, variance).shown_at(z)) if np.isfinite(z) else None for z in pair
        )
        yield EffectBounds(time=t, futility=futility, efficacy=efficacy)


def _bounds(plan: Plan, unit: Floats | None) -> Iterator[Bound]:
    if plan.futility.rule == "none" or plan.sequential:
        return
    planned = plan.design.information_fraction
    for t in (round(planned + shift, 12) for shift in (-0.1, -0.05, 0, 0.05, 0.1)):
        if not 0 < t < 1:
            continue
        z = supposed_look(plan, History.empty(plan), floats([t])).futility_bound
        at_bound = supposed_look(plan, History.empty(plan), floats([t]), z)
        effect = None if unit is None else as_assumed(plan, unit / (t * plan.design.sample_size)).shown_at(z)
        yield Bound(
            information_fraction=t,
            z=scalar(z),
            conditional_power_design=scalar(at_bound.conditional_power_design),
            conditional_power_trend=scalar(at_bound.conditional_power_trend),
            relative_effect=scalar(formulas.trend_drift(z, t) / drift(plan)),
            effect=optional(effect),
        )
