"""The numbers that a look's equations take, so that its powers and its size can be worked again with a calculator."""

from collections.abc import Iterator
from typing import NamedTuple

from validated import formulas
from validated.analysis.earlier_looks import retaken
from validated.analysis.results import InterimResult
from validated.analysis.results.base import scalar
from validated.decisions.size import reassessment_drift


class Input(NamedTuple):
    symbol: str
    value: float
    meaning: str


def worksheet(result: InterimResult) -> Iterator[Input]:
    plan, look = result._plan, retaken(result)[-1]
    design, rule, z, t = plan.design, plan.reassessment, scalar(look.evidence.z), scalar(look.time)
    final = "The final critical value." + " The equations take it for z(1−α)." * bool(plan.sequential)
    yield Input("α", design.alpha, "The one-sided level.")
    yield Input("1−β", design.power, "The planned power.")
    yield Input("n", design.sample_size, "The planned size.")
    yield Input("n′", result.recruited, "Subjects recruited.")
    yield Input("s²", result.standard_error**2, "The variance of the estimate.")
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
    if t != result.information_fraction:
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
