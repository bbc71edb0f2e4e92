"""The evidence of a trial so far: its plain effect, or after a reassessment the combination of two stages (§3.2)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from validated import formulas
from validated.estimators.contrast import pair
from validated.estimators.effect import Effect, Outcomes
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions.tests import later_outcomes
from validated.plan import Plan

_HALVINGS, _AT_ONCE = 60, 6
_WIDEST = 20.0
"""The logarithm of a ratio beyond which an interval counts as unbounded."""


@dataclass(frozen=True)
class SecondStage:
    effect: Effect
    """It is usable where a second stage exists."""
    share: Floats
    """t̃: the first stage's share of the information."""
    from_increment: Bools


def second_stage(
    plan: Plan,
    first: Effect,
    final: Effect,
    newcomers: Callable[[Bools], Effect],
    *,
    at_a_look: bool = False,
    share: float | None = None,
) -> SecondStage:
    """The evidence that is independent of the interim.

    It is the increment of §3.2. Where that does not exist, the subjects recruited after the interim, who are
    independent of it too, take its place: ``newcomers`` gives their effect in the marked trials. A score or t test may
    be held to a given t̃, ``share``.
    """
    outcomes = np.maximum(final.counts.sum(axis=-1), 1)
    added = np.ones_like(outcomes) if at_a_look else np.maximum(1 - first.counts.sum(axis=-1) / outcomes, 0)
    if plan.estimator.test == "wald":
        found = _increment(plan, first, final, added)
    else:
        found = _by_arm(plan, first, final, added, floats([share]) if share else _share(plan, first, final))
    if found.from_increment.all():
        return found
    return replace(found, effect=found.effect.replacing(~found.from_increment, newcomers(~found.from_increment)))


def _increment(plan: Plan, first: Effect, final: Effect, added: Floats) -> SecondStage:
    """The paper's, with t̃ the ratio of the two variances."""
    share = formulas.information_fraction(final.variance, first.variance)
    exists = (share < 1) & (added > 0)
    t = np.where(exists, share, 0.5)
    estimate, variance = formulas.second_stage_estimate(
        final.estimate, first.estimate, final_variance=final.variance, t=t
    )
    inflation = formulas.thin_stage_inflation(t, added)
    z = formulas.second_stage_z(final.z, first.z, t) / np.sqrt(inflation)
    return SecondStage(
        replace(final, estimate=estimate, variance=variance * inflation, z=z, usable=exists), share, exists
    )


def _share(plan: Plan, first: Effect, final: Effect) -> Floats:
    """t̃ of E10. With dropouts to predict, a look's fraction only guesses at the final variance."""
    if plan.missing_at_random:
        return floats(first.sizes.sum(axis=-1) / final.sizes.sum(axis=-1))
    return first.information_fraction * first.planned / (final.information_fraction * final.planned)


def _by_arm(plan: Plan, first: Effect, final: Effect, added: Floats, share: Floats) -> SecondStage:
    """Each arm's increment, with the variance of the later outcomes alone (E10): on complete data, their test."""
    own = share[:, None] * _fractions(first.sizes) / _fractions(final.sizes)
    exists = np.all((own < 1) & (final.counts >= first.counts + 2), axis=-1)
    t, (then, now) = (
        np.where(exists[:, None], own, 0.5),
        (np.column_stack([each.mean_experimental, each.mean_control]) for each in (first, final)),
    )
    means, inverse = formulas.second_stage_estimate(now, then, final_variance=1 / final.sizes, t=t)
    sizes = 1 / inverse / formulas.thin_stage_inflation(t, added[:, None])
    pairs = [np.maximum([first.counts, final.counts], 1), [first.means, final.means], [first.spreads, final.spreads]]
    later = Outcomes(*later_outcomes(*pairs), sizes, final.skewness)
    if plan.survival or plan.weighted:  # the later outcomes are no sample of their own
        later = later._replace(means=final.means, spreads=final.spreads)
    elif plan.proportions:  # the null variance must come from the rates that are tested, or a stray one is divided by 0
        means = np.clip(means, 0, 1)
        later = later._replace(means=means)
    variance = np.sum(later.spreads / sizes, axis=-1)
    if plan.proportions:
        variance = final.variance * np.sum(1 / sizes, axis=-1) / np.sum(1 / final.sizes, axis=-1)
    effect = Effect.of(plan, (means[:, 0], means[:, 1]), (variance, variance), later, exists)
    return SecondStage(_as_a_ratio(plan, effect) if plan.endpoint.ratio else effect, share, effect.usable)


def _as_a_ratio(plan: Plan, stage: Effect) -> Effect:
    """The estimate and variance by which it is weighted. A few stray events must not make a ratio boundless."""
    means, spreads = np.where(stage.usable[:, None], pair(stage.arm_means), 0.5), stage.spreads
    if plan.proportions:
        least = np.minimum(0.5, 0.5 / stage.sizes)
        spreads = formulas.binomial_variance(means := np.clip(means, least, 1 - least))
    estimate, *slopes = plan.endpoint.compared_by.of(*means.T)
    return replace(stage, estimate=estimate, variance=np.vecdot(pair(slopes) ** 2, spreads / stage.sizes))


def _fractions(sizes: Floats) -> Floats:
    return floats(sizes / sizes.sum(axis=-1, keepdims=True))


def _bisect(further: Callable[[Floats], Bools], middle: Floats, reach: Floats) -> Floats:
    """Where ``further`` turns false, within ``reach`` either side of the middle.

    One trial costs as much as many, so alone it asks at once for every point that its next halvings could need.
    """
    depth = _AT_ONCE if middle.size == 1 else 1
    parts, trials = 2**depth, np.arange(middle.size)
    offsets = np.linspace(-1, 1, parts + 1)
    for _ in range(_HALVINGS // depth):
        answers = further(np.ravel(middle + offsets[1:-1, None] * reach)).reshape(parts - 1, -1)
        low = np.zeros_like(trials)
        for half in parts >> np.arange(1, depth + 1):
            low += half * answers[low + half - 1, trials]
        middle, reach = middle + (offsets[low] + 1 / parts) * reach, reach / parts
    return middle


@dataclass(frozen=True)
class Evidence:
    """Where ``tested`` is false there is no test, and the figures are placeholders."""

    plan: Plan
    z: Floats
    estimate: Floats
    variance: Floats
    tested: Bools
    z_at: Callable[[Floats], Floats]
    """The same statistic against any effect."""

    @classmethod
    def plain(cls, plan: Plan, effect: Effect) -> "Evidence":
        """§2.1."""
        return cls(plan, effect.z, effect.estimate, effect.variance, effect.usable, partial(effect.z_at, plan))

    @classmethod
    def combined(
        cls, plan: Plan, first: Effect, second: Effect, weight: Floats | float, otherwise: Effect
    ) -> "Evidence":
        """The combination test, and the estimate that inverts it. A trial with no first stage has the plain one."""

        def z_at(null: Floats) -> Floats:
            both = formulas.combination_z(first.z_at(plan, null), second.z_at(plan, null), weight=weight)
            return both if first.usable.all() else np.where(first.usable, both, otherwise.z_at(plan, null))

        estimate, variance = formulas.adjusted_estimate(
            first.estimate,
            second.estimate,
            first_variance=first.variance,
            second_variance=second.variance,
            weight=weight,
        )
        combined = formulas.combination_z(first.z, second.z, weight=weight), estimate, variance, second.usable
        plain = otherwise.z, otherwise.estimate, otherwise.variance, otherwise.usable
        z, estimate, variance, tested = (np.where(first.usable, *pair) for pair in zip(combined, plain, strict=True))
        return cls(plan, z, estimate, variance, tested, z_at)

    def effect_at(self, z: Floats) -> Floats:
        """The effect against which the statistic would be z: in closed form for Wald's test, and else by bisection."""
        direction, sd = self.plan.endpoint.direction, np.sqrt(self.variance)
        if self.plan.estimator.test == "wald":
            return floats(self.estimate - direction * z * sd)
        middle, stride = (0 * sd, 1 - 1e-12 + 0 * sd) if self.plan.proportions else (self.estimate, 1e4 * sd)
        if ratio := self.plan.endpoint.ratio:
            middle, stride = 0 * sd, _WIDEST + 0 * sd
        middle = _bisect(lambda effect: self.z_at(effect) > z, middle, direction * stride)
        middle = np.where(ratio & (np.abs(middle) > _WIDEST - 1e-9), np.copysign(np.inf, middle), middle)
        return np.where(np.isinf(z), -direction * z, middle)

    def interval(self, critical: Floats) -> tuple[Floats, Floats]:
        """The effects that the test does not reject, in either direction."""
        if self.plan.estimator.test == "wald" and np.isfinite(critical).all() and critical.max() < 30:
            return formulas.wald_interval(self.estimate, self.variance, alpha=formulas.p_value(critical))
        direction = self.plan.endpoint.direction
        return self.effect_at(direction * critical), self.effect_at(-direction * critical)

    def covers(self, effect: float, critical: Floats) -> Bools:
        return np.abs(self.z_at(floats(effect))) <= critical
