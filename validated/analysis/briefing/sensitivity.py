"""How far the predicted outcomes would have to be off, for the advice or the verdict to change (E18)."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, TypeAlias

import numpy as np

from validated.analysis.calendar import as_batch
from validated.analysis.earlier_looks import as_analysed, reassessing_look, replay, retaken
from validated.analysis.final import newcomers
from validated.analysis.results import FinalResult
from validated.analysis.results.base import Part, about, optional, scalar
from validated.decisions.looks import Look, take_look
from validated.decisions.stages import Evidence, second_stage
from validated.estimators.arms import ArmEstimates, by_arm
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import from_arms
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats, size
from validated.models.glm import fitter_for
from validated.plan import Plan

Arms: TypeAlias = Literal["experimental", "control", "both"]
WAYS: dict[Arms, Floats] = {"experimental": floats([1, 0]), "control": floats([0, 1]), "both": floats([1, 1])}
STEPS, SDS = 20, 5
EACH_WAY = 3
"""The steps of the table, of which the last but one is past the nearest tipping point."""


class Shift(Part):
    experimental: float = about("Shift, experimental", "Added to each prediction, in the endpoint's units.")
    control: float = about("Shift, control", "The same.")
    estimate: float | None = about("Estimate", "Under those shifts; none if there is no test.")
    z: float | None = about("Z", "What is compared with the bounds.")
    crossed: str | None = about("Bound crossed", "'futility' or 'efficacy'; at the end, the latter means a rejection.")


class TippingPoint(Part):
    arms: Arms = about("Arms shifted", "One alone, or both alike.")
    bound: str = about("Bound", "'futility' or 'efficacy'; at the end, the critical value is the latter.")
    shift: float | None = about("Shift", "The least at which Z meets it; none if no possible shift does.")


def _rounded(value: float) -> float:
    """So that the last bits of a fit, which differ between processors, do not choose the table's rows."""
    return float(f"{value:.9g}")


@dataclass(frozen=True)
class Sensitivity:
    plan: Plan
    evidence: Callable[[float, float], Evidence]
    """Under a pair of shifts."""
    bounds: Mapping[str, float]
    shifted: Floats
    """The subjects of each arm."""
    possible: Floats
    """For each arm, the least shift and the greatest."""

    def at(self, experimental: float, control: float) -> Shift:
        seen = self.evidence(experimental, control)
        z = scalar(seen.z) if seen.tested[0] else None
        beyond = (name for name, b in self.bounds.items() if z is not None and (z >= b) == (name == "efficacy"))
        estimate = None if z is None else scalar(self.plan.endpoint.shown(seen.estimate))
        return Shift(experimental=experimental, control=control, estimate=estimate, z=z, crossed=next(beyond, None))

    def span(self, arms: Arms) -> Floats:
        own = self.possible[(WAYS[arms] > 0) & (self.shifted > 0)]
        return floats([own[:, 0].max(), own[:, 1].min()] if own.size else [0, 0])

    def z(self, shift: float, arms: Arms) -> float:
        seen = self.evidence(*(shift * WAYS[arms]).tolist())
        return scalar(seen.z) if seen.tested[0] else np.nan

    def _meeting(self, arms: Arms, bound: float) -> float | None:
        """Both ways are walked together, nearest step first, so that the search can end early."""
        from scipy.optimize import brentq

        above, found, ended = self.z(0, arms) >= bound, list[float](), set[float]()
        steps = sorted((abs(end) * k / STEPS, end, k) for end in self.span(arms).tolist() if end for k in range(STEPS))
        for start, end, k in steps:
            if end in ended or any(abs(each) < start for each in found):
                continue
            if np.isnan(z := self.z(far := end * (k + 1) / STEPS, arms)):
                ended.add(end)
            elif (z >= bound) != above:
                found.append(
                    brentq(lambda shift: self.z(shift, arms) - bound, end * k / STEPS, far, xtol=1e-12 * abs(end))
                )
        return min(found, key=abs, default=None)

    @cached_property
    def tipping(self) -> tuple[TippingPoint, ...]:
        return tuple(
            TippingPoint(arms=arms, bound=name, shift=self._meeting(arms, bound))
            for name, bound in self.bounds.items()
            for arms in WAYS
        )

    @cached_property
    def step(self) -> float:
        """A round one."""
        nearest = min((abs(each.shift) for each in self.tipping if each.shift), default=np.inf)
        widest = float(np.abs(self.possible[self.shifted > 0]).max())
        least = _rounded(np.clip(nearest / (EACH_WAY - 1), widest / 100, widest / 2 / EACH_WAY))
        decade = 10.0 ** np.floor(np.log10(least))
        return next(step for each in (1, 2, 5, 10) if (step := _rounded(each * decade)) >= least)

    def shifts(self, arms: Arms, parts: int = 1) -> list[float]:
        """Those of the table, with each step cut into so many parts."""
        (low, high), steps = map(_rounded, self.span(arms)), np.arange(-EACH_WAY * parts, EACH_WAY * parts + 1) / parts
        return [shift for each in steps if low <= (shift := _rounded(each * self.step)) <= high]

    @cached_property
    def table(self) -> tuple[Shift, ...]:
        return tuple(self.at(one, zero) for one in self.shifts("experimental") for zero in self.shifts("control"))


def _possible(plan: Plan, snapshot: Snapshot, means: Floats) -> Iterator[tuple[float, float]]:
    """``means`` are the arms' estimates, before standardisation or strata."""
    top, reach = 1 if plan.proportions else plan.horizon, SDS * float(snapshot.outcome[snapshot.complete].std(ddof=1))
    known = np.where(snapshot.complete, snapshot.outcome, plan.failure_value)
    for mean, arm in zip(means, snapshot.arms, strict=True):
        left = mean * arm.sum() - known[arm & ~snapshot.unknown].sum()
        predicted = float(np.clip(left / max(np.sum(arm & snapshot.unknown), 1), 0, top))
        yield (-reach, reach) if plan.endpoint.type == "continuous" else (-predicted, top - predicted)


def _counts(snapshot: Snapshot, members: Bools) -> Floats:
    return floats([np.sum(arm & members) for arm in snapshot.arms])


def _arm_estimates(plan: Plan, snapshot: Snapshot) -> ArmEstimates:
    return endpoint_of(plan).arm_estimates(snapshot, snapshot.arms, fitter_for(plan))


def at_a_look(look: Look, snapshot: Snapshot) -> Sensitivity | None:
    plan, waiting = look.plan, _counts(snapshot, snapshot.awaited & snapshot.unknown)
    bounds = {"futility": optional(look.futility_bound), "efficacy": optional(look.efficacy_bound)}
    if not waiting.any():
        return None

    recruited = _counts(snapshot, snapshot.recruited)

    @cache
    def evidence(*shifts: float) -> Evidence:
        moved = floats(shifts) * waiting / recruited
        return replace(look, effect=look.effect.shifted(plan, moved)).evidence

    means = _arm_estimates(plan, snapshot).means if plan.standardised or plan.stratified else look.effect.arm_means
    possible = floats([*_possible(plan, snapshot, np.ravel(means))])
    return Sensitivity(plan, evidence, {k: v for k, v in bounds.items() if v is not None}, waiting, possible)


def at_the_end(result: FinalResult) -> Sensitivity | None:
    plan, interim, subjects = as_analysed(result), result._earlier, result._subjects
    snapshot = replace(as_batch(plan, subjects, final=True), under_way=interim is not None)
    snapshot, _ = endpoint_of(plan).completed(snapshot)
    critical = result.overrun.critical_value if result.overrun else result.critical_value
    if result.z is None or critical is None or not (missing := _counts(snapshot, snapshot.unknown)).any():
        return None
    arms, first = _arm_estimates(plan, snapshot), reassessing_look(interim)
    history = retaken(interim)[-1].before if result.overrun else replay(plan, interim)
    as_analysed_means = floats([result.mean_experimental, result.mean_control])
    recruited = _counts(snapshot, snapshot.recruited)

    @cache
    def evidence(*shifts: float) -> Evidence:
        means = list(np.add(arms.means, (floats(shifts) * missing / recruited)[:, None]))
        values = arms.influence.values + by_arm(snapshot, *floats(shifts)) * snapshot.unknown
        shifted = replace(arms, means=means, influence=replace(arms.influence, values=values, centres=means))
        effect, past = from_arms(plan, snapshot, shifted).effect, history.reassessment
        if past:  # its share of the information stays
            growth, then = effect.variance / result.naive_standard_error**2, past.effect
            then = replace(
                then, variance=then.variance * growth, end_of_study_variance=then.end_of_study_variance * growth
            )
            past = replace(past, effect=then.shifted(plan, np.ravel(effect.arm_means) - as_analysed_means))
        if result.overrun:
            return take_look(plan, replace(history, reassessment=past), effect, size(snapshot.recruited)).evidence
        if not (past and first):
            return Evidence.plain(plan, effect)
        later = newcomers(plan, first, subjects, snapshot)
        second = second_stage(plan, past.effect, effect, later, share=result.interim_share).effect
        found = Evidence.combined(plan, past.effect, second, past.weight, effect)
        return replace(found, tested=found.tested & effect.usable & past.effect.usable)

    possible = floats([*_possible(plan, snapshot, np.ravel(arms.means))])
    found = Sensitivity(plan, evidence, {"efficacy": critical}, missing, possible)
    return found if found.at(0, 0).z is not None else None
