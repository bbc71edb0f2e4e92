"""Several looks: each one's bounds and decision, given those before it (E4 of specs/extensions.md)."""

from dataclasses import dataclass, replace

import numpy as np

from validated import formulas
from validated.analysis import rules
from validated.analysis.estimators.comparison import Comparison
from validated.analysis.rules import Conclusion, Decision, SecondStage
from validated.analysis.spending import drift, schedule_of
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions.sequential import crossing_probability, spending_bound
from validated.plan import Plan

LEAST_STEP, LATEST = 0.01, 0.95


@dataclass(frozen=True)
class Course:
    """What the looks so far leave for the next. The first three are (trial, look)."""

    times: Floats
    lower: Floats
    upper: Floats
    alpha_spent: Floats
    beta_spent: Floats
    size: Floats
    anchor: Comparison | None = None
    """The look at which the size was reassessed, once that is past."""

    @property
    def latest(self) -> Floats:
        return floats(self.times.max(axis=-1, initial=0))

    def _with(self, time: Floats) -> Floats:
        return np.column_stack([self.times, np.where(time > self.latest, time, self.latest + 1)])

    def efficacy_bound(self, time: Floats, spend: Floats) -> Floats:
        return spending_bound(spend, self._with(time), np.full_like(self.upper, -np.inf), self.upper, drift=0, side=1)

    def futility_bound(self, time: Floats, spend: Floats, theta: Floats) -> Floats:
        return spending_bound(spend, self._with(time), self.lower, self.upper, drift=theta, side=-1)

    def p_value(self, time: Floats, z: Floats) -> Floats:
        """Stage-wise."""
        here = crossing_probability(z, self._with(time), np.full_like(self.upper, -np.inf), self.upper, drift=0, side=1)
        return np.minimum(self.alpha_spent + here, 1)


def begin(plan: Plan, trials: int) -> Course:
    empty, nothing = np.empty((trials, 0)), np.zeros(trials)
    return Course(empty, empty, empty, nothing, nothing, nothing + plan.design.sample_size)


@dataclass(frozen=True)
class Look:
    time: Floats
    counts: Bools
    """False where the information has not grown enough for the look to have bounds."""
    z: Floats
    """What is compared with the bounds: after a reassessment, the combination statistic."""
    estimate: Floats
    variance: Floats
    efficacy_bound: Floats
    efficacious: Bools
    p_value: Floats
    decision: Decision

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The repeated interval; infinite where there is no efficacy bound."""
        half_width = self.efficacy_bound * np.sqrt(self.variance)
        return self.estimate - half_width, self.estimate + half_width


def _extend(plan: Plan, course: Course, time: Floats) -> tuple[Course, Bools]:
    """Add a look with its efficacy bound, and as yet no futility bound."""
    counts = time >= course.latest + LEAST_STEP
    spend = floats(counts) * np.maximum(schedule_of(plan).alpha(np.maximum(time, LEAST_STEP)) - course.alpha_spent, 0)
    time = np.where(counts, time, course.latest)
    added = time, np.full_like(time, -np.inf), course.efficacy_bound(time, spend)
    times, lower, upper = (
        np.column_stack(pair) for pair in zip((course.times, course.lower, course.upper), added, strict=True)
    )
    return replace(course, times=times, lower=lower, upper=upper, alpha_spent=course.alpha_spent + spend), counts


def _projected_level(plan: Plan, course: Course, index: int) -> Floats:
    """The nominal level of the final test, if the remaining looks fall as planned."""
    for planned in plan.looks[index + 1 :]:
        course, _ = _extend(plan, course, np.full_like(course.size, planned))
    return formulas.p_value(course.efficacy_bound(np.ones_like(course.size), plan.design.alpha - course.alpha_spent))


def _evidence(plan: Plan, course: Course, now: Comparison) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The look's time, Z, estimate and variance, and the drift of what is to come."""
    t, theta, first = now.information_fraction * now.usable, drift(plan), course.anchor
    own = np.minimum(t, LATEST), now.z(plan), now.estimate, now.variance, theta + 0 * t
    if first is None:
        return own
    w, then = plan.design.information_fraction, first.information_fraction
    to_come = np.maximum(course.size / plan.design.sample_size - then, LEAST_STEP)
    second = rules.second_stage(plan, first, now, np.ones_like(t), lambda: now)
    time = np.minimum(w + (1 - w) * (t - then) / to_come, LATEST) * second.from_increment
    weight = w / np.maximum(time, w + LEAST_STEP)
    estimate, variance = formulas.adjusted_estimate(
        first.estimate, second.estimate, first_variance=first.variance, second_variance=second.variance, weight=weight
    )
    z = formulas.combination_z(first.z(plan), second.z, weight=weight)
    combined = time, z, estimate, variance, theta * np.sqrt(to_come / (1 - w))
    a, b, c, d, e = (np.where(first.usable, *pair) for pair in zip(combined, own, strict=True))
    return a, b, c, d, e


def due_after_reassessment(plan: Plan, course: Course, planned: Floats) -> Floats:
    """The information fraction, of the size first planned, at which a later look's re-timed fraction is as planned."""
    assert course.anchor
    w, then = plan.design.information_fraction, course.anchor.information_fraction
    return floats(then + (planned - w) / (1 - w) * (course.size / plan.design.sample_size - then))


def take_look(plan: Plan, course: Course, now: Comparison, recruited: Floats) -> tuple[Look, Course]:
    index, w = course.times.shape[1], plan.design.information_fraction
    time, z, estimate, variance, theta = _evidence(plan, course, now)
    after, counts = _extend(plan, course, time)
    time, upper = after.latest, after.upper[:, -1]
    reassessing = plan.reassesses and plan.looks[index] == w
    if reassessing:
        anchor = replace(now, usable=now.usable & (time > 0))
        after = replace(
            after,
            anchor=anchor,
            times=after.times * np.where(anchor.usable, w / np.maximum(time, LEAST_STEP), 1)[:, None],
        )
    level, t = _projected_level(plan, after, index), np.maximum(time, LEAST_STEP)

    spend = floats(counts) * np.maximum(schedule_of(plan).beta(t) - course.beta_spent, 0)
    if plan.futility.threshold:
        lower = np.where(counts, rules.threshold_bound(plan, t, theta, level), -np.inf)
    else:
        lower = course.futility_bound(time, spend, drift(plan))
    lower = np.minimum(lower, upper)
    under_design = formulas.conditional_power(z, t, drift=theta, alpha=level)
    decision = rules.prospects(z, t, under_design, level, lower, np.maximum(course.size, recruited))
    if reassessing:
        resized = rules.reassess(plan, decision, z, now.information_fraction, np.maximum(recruited, 1), level, w)
        decision = replace(resized, sample_size=np.where(anchor.usable, resized.sample_size, decision.sample_size))
    after = replace(
        after,
        lower=np.column_stack([course.lower, lower]),
        beta_spent=course.beta_spent + spend,
        size=decision.sample_size,
    )
    return Look(time, counts, z, estimate, variance, upper, z >= upper, course.p_value(time, z), decision), after


def conclude(plan: Plan, course: Course, final: Comparison, second: SecondStage | None, analysed: Floats) -> Conclusion:
    """The last look, which spends all that is left. ``second`` is the increment since the course's anchor."""
    time, evidence = analysed / plan.design.sample_size, rules.plain_evidence(plan, final)
    if course.anchor is not None and second is not None:
        anchored, combined = course.anchor.usable, rules.combined_evidence(plan, course.anchor, second)
        time = np.where(anchored, 1.0, time)
        evidence = rules.Evidence(*(np.where(anchored, *pair) for pair in zip(combined, evidence, strict=True)))
    left, later = plan.design.alpha - course.alpha_spent, time >= course.latest + LEAST_STEP
    time = np.where(later, time, 0)
    level = np.where(later, formulas.p_value(course.efficacy_bound(time, left)), left)
    p = np.where(
        later, course.p_value(time, evidence.z), np.minimum(course.alpha_spent + formulas.p_value(evidence.z), 1)
    )
    return rules.conclude(evidence, level, p)
