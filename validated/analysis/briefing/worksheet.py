"""The numbers that a look's equations take, so that its powers and its size can be worked again with a calculator."""

from collections.abc import Iterator
from typing import NamedTuple

from validated import formulas
from validated.analysis.briefing.look import Briefing
from validated.analysis.results.base import optional, scalar
from validated.decisions.size import LEAST_STAGE, reassessment_drift
from validated.decisions.spending import drift
from validated.estimators.contrast import contrasted
from validated.formulas.extensions.numbers import compare_numbers


class Input(NamedTuple):
    symbol: str
    value: float
    meaning: str


def worksheet(briefing: Briefing) -> Iterator[Input]:
    result, plan, look = briefing.result, briefing.plan, briefing.look
    design, rule, z, t = plan.design, plan.reassessment, scalar(look.evidence.z), scalar(look.time)
    final = "The final critical value." + " The equations take it for z(1−α)." * bool(plan.sequential)
    yield Input("α", design.alpha, "The one-sided level.")
    yield Input("1−β", design.power, "The planned power.")
    yield Input("n", design.sample_size, "The planned size.")
    yield Input("n′", result.recruited, "Subjects recruited.")
    yield Input("s²", result.standard_error**2, f"The variance of the estimate{'’s logarithm' * plan.endpoint.ratio}.")
    yield Input("V", result.end_of_study_variance, "Its expected variance at the planned size.")
    yield Input("Z_t", z, "The statistic that is compared with the bounds.")
    yield Input("t", t, "The information fraction at which it stands.")
    yield Input("z_F", scalar(look.final_critical_value), final)
    yield Input("θ_D", scalar(look.drift), "The expected final Z under the design effect.")
    if t > 0:
        yield Input("θ_T", scalar(formulas.trend_drift(z, t)), "The same, if the trend carries on.")
    if plan.futility.threshold:
        yield Input("γ", plan.futility.threshold, "The conditional power below which the rule stops.")
    if not look.reassesses[0]:
        return
    if compare_numbers(t, result.information_fraction):
        yield Input("t, for the size", result.information_fraction, "V/s², which the bounds' fraction is held from.")
    threshold = formulas.second_stage_threshold(z, weight=design.information_fraction, alpha=look.final_level)
    yield Input("w", design.information_fraction, "The first stage's weight.")
    yield Input("c", scalar(threshold), "What the second stage's Z must reach.")
    yield Input("θ_R", scalar(reassessment_drift(plan, look.effect)), f"The drift that the size is for: {rule.effect}.")
    yield Input("n_min", rule.minimum or 0, "The least size that the plan allows.")
    yield Input("n_max", rule.maximum or design.sample_size, "The greatest.")
    yield Input("step", rule.step or 1, "Sizes are rounded up to the planned one plus whole steps.")
    if rule.promising_zone:
        yield Input("low", rule.promising_zone[0], "The size changes only if CP(θ_R) is at least this,")
        yield Input("high", rule.promising_zone[1], "and at most this.")


def substitutions(briefing: Briefing) -> dict[str, float]:
    """What specs/worked.toml puts into the equations. An equation that lacks one of its values is not worked."""
    result, plan, look = briefing.result, briefing.plan, briefing.look
    given = {each.symbol: each.value for each in worksheet(briefing)}
    design, t, planned = plan.design, given["t"], plan.design.sample_size
    found = {
        "sign": plan.endpoint.direction,
        "δ": plan.endpoint.null,
        "z_α": scalar(formulas.critical_value(design.alpha)),
        "z_β": scalar(formulas.critical_value(1 - design.power)),
        "z_β/2": scalar(formulas.critical_value((1 - design.power) / 2)),
        "θ_0": scalar(formulas.design_drift(alpha=design.alpha, power=design.power)),
        "θ_n": scalar(drift(plan)),
        "1−t": 1 - t or None,
        "b": result.futility_bound if look.futility_bound < look.efficacy_bound else None,
    }
    if new := look.new_size:
        second = formulas.second_stage_size(
            given["Z_t"],
            planned=planned,
            weight=given["w"],
            drift=given["θ_R"],
            alpha=look.final_level,
            power=design.power,
        )
        to_come = briefing.size_if_continued - result.information_fraction * planned
        found |= {"n_2": optional(second), "ñ": optional(new.unrounded), "new size": briefing.size_if_continued}
        found["CP"] = scalar(new.conditional_power) if to_come >= LEAST_STAGE else None
    figures = {name: value for name, value in result if isinstance(value, float)}
    if plan.endpoint.ratio:  # the equations are of logarithms
        ratios = {name: figures.pop(name, 0) for name in ("estimate", "lower", "upper", "design_effect")}
        figures |= {name: plan.endpoint.effect(each) for name, each in ratios.items() if each}
        contrast = contrasted(plan, look.effect.arm_means, look.effect.counts)
        found |= {"ratio": result.estimate, "μ_1": scalar(contrast.means[0]), "μ_0": scalar(contrast.means[1])}
        found["θ_n"] = None if plan.proportions else found["θ_n"]  # their design effect has no closed form
    return figures | given | {name: value for name, value in found.items() if value is not None}
