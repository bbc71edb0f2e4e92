"""One look's bounds and decision, given those before it. Real, simulated and planned trials all take this path."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from validated import formulas
from validated.decisions.history import History, Reassessment, positive
from validated.decisions.size import NewSize, reassess, reassessment_drift
from validated.decisions.spending import drift, schedule_of
from validated.decisions.stages import Evidence, second_stage
from validated.estimators.effect import Effect
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions import timing
from validated.formulas.extensions.sequential import predictive_power
from validated.plan import Plan


@dataclass(frozen=True)
class Look:
    """Each figure has one entry a trial, and is computed when it is first asked for."""

    plan: Plan
    before: History
    effect: Effect
    recruited: Floats
    weight: Floats | float
    """The plan's; another only to reproduce the paper."""

    @cached_property
    def reassesses(self) -> Bools:
        """Once in a trial: at the first look that has reached the weight's planned fraction."""
        plan, place = self.plan, self.plan.looks.index(self.plan.design.information_fraction)
        due = plan.reassesses & self.effect.usable & (self.time > 0) & ~self.before.reassessed
        if plan.sequential and plan.corrects("look-by-count"):
            return due & (timing.looks_reached(self.time, plan.looks) > place)
        return np.asarray(due & (self.before.times.shape[1] == place))

    @cached_property
    def _position(self) -> tuple[Floats, Evidence, Floats]:
        """The fraction, the evidence and the drift of what is to come: each re-timed after a reassessment.

        With next to no increment since then, the evidence stands as it was.
        """
        now, theta, past = self.effect, drift(self.plan), self.before.reassessment
        t = now.information_fraction * now.usable
        if past is None:
            return t, Evidence.plain(self.plan, now), theta
        first, w = past.effect, past.weight
        scale = {
            "first": first.information_fraction,
            "growth": self.before.size / self.plan.design.sample_size,
            "weight": w,
        }
        second = second_stage(self.plan, first, now, now.select, at_a_look=True)
        retimed = np.minimum(timing.retimed_fraction(t, **scale), schedule_of(self.plan).latest) * second.from_increment
        weight, combined, plain = w / np.maximum(retimed, w + timing.LEAST_STEP), first, now
        if (stale := first.usable & (retimed < w + timing.LEAST_STEP)).any() and self.plan.corrects(
            "look-without-increment"
        ):
            combined, plain = replace(first, usable=first.usable & ~stale), now.replacing(stale, first.select(stale))
        evidence = Evidence.combined(self.plan, combined, second.effect, weight, plain)
        return (
            np.where(first.usable, retimed, t),
            evidence,
            np.where(first.usable, timing.retimed_drift(theta, **scale), theta),
        )

    @property
    def evidence(self) -> Evidence:
        """What is compared with the bounds."""
        return self._position[1]

    @property
    def drift(self) -> Floats:
        """Of what is to come, under the design effect."""
        return self._position[2]

    @cached_property
    def _spent(self) -> History:
        return self.before.extended(schedule_of(self.plan), self._position[0])

    @cached_property
    def time(self) -> Floats:
        return self._spent.latest

    @property
    def counts(self) -> Bools:
        """False where the information has not grown enough for the look to have bounds."""
        return self.time > self.before.latest

    @cached_property
    def _retimed(self) -> History:
        now, times, past = self.reassesses, self._spent.times, self.before.reassessment
        if not now.any():
            return self._spent
        past = past or Reassessment(Effect.unusable(len(now)), self.recruited, self.weight)
        first = Reassessment(
            past.effect.replacing(now, self.effect.select(now)),
            np.where(now, self.recruited, past.recruited),
            self.weight,
        )
        rescaled = timing.rescaled_times(np.column_stack([times[:, :-1], positive(self.time)]), weight=self.weight)
        return replace(self._spent, times=np.where(now[:, None], rescaled, times), reassessment=first)

    @cached_property
    def final_level(self) -> Floats:
        """The nominal level of the final test, if the remaining looks fall as planned."""
        history, schedule = self._retimed, schedule_of(self.plan)
        for planned, pending in zip(self.plan.looks, history.pending(self.plan).T, strict=True):
            history = history.extended(schedule, planned * pending) if pending.any() else history
        return history.final_level(self.plan.design.alpha, np.ones_like(self.time))

    @property
    def efficacy_bound(self) -> Floats:
        return self._spent.upper[:, -1]

    @cached_property
    def _beta(self) -> Floats:
        """What this look spends."""
        return floats(self.counts) * np.maximum(
            schedule_of(self.plan).beta.by_look(positive(self.time)) - self.before.beta_spent, 0
        )

    @cached_property
    def futility_bound(self) -> Floats:
        """Minus infinity where there is none."""
        plan, t, rule = self.plan, positive(self.time), self.plan.futility
        if rule.threshold and rule.effect == "trend":
            bound = formulas.threshold_bound_trend(t, threshold=rule.threshold, alpha=self.final_level)
        elif rule.threshold:
            bound = formulas.threshold_bound_design(
                t, threshold=rule.threshold, drift=self.drift, alpha=self.final_level
            )
        elif rule.rule == "obrien-fleming" and not self.before.times.size:  # a first look has the closed form of §4.1
            bound = formulas.futility_bound(t, drift=drift(plan), power=plan.design.power)
        else:
            bound = self.before.futility_bound(self.time, self._beta, drift(plan))
        return np.minimum(np.where(self.counts, bound, -np.inf), self.efficacy_bound)

    @cached_property
    def _crossed(self) -> Floats:
        return timing.bound_crossed(self.evidence.z, futility=self.futility_bound, efficacy=self.efficacy_bound)

    @property
    def futile(self) -> Bools:
        return self._crossed < 0

    @property
    def efficacious(self) -> Bools:
        return self._crossed > 0

    @property
    def conditional_power_design(self) -> Floats:
        return formulas.conditional_power(
            self.evidence.z, positive(self.time), drift=self.drift, alpha=self.final_level
        )

    @property
    def conditional_power_trend(self) -> Floats:
        return formulas.conditional_power_trend(self.evidence.z, positive(self.time), alpha=self.final_level)

    @property
    def predictive_power(self) -> Floats:
        return predictive_power(self.evidence.z, positive(self.time), critical=self.final_critical_value)

    @property
    def final_critical_value(self) -> Floats:
        return formulas.critical_value(self.final_level)

    @property
    def p_value(self) -> Floats:
        return self.before.p_value(self.time, self.evidence.z)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The repeated interval; infinite where there is no efficacy bound."""
        return self.evidence.interval(self.efficacy_bound)

    @cached_property
    def new_size(self) -> NewSize | None:
        """It holds in the trials that reassess here."""
        return self.size_at(self.effect.z) if self.reassesses.any() else None

    def size_at(self, z: Floats) -> NewSize:
        """What a reassessment here would give at any Z."""
        plan, effect, t, level = self.plan, replace(self.effect, z=z), positive(self.time), self.final_level
        if plan.reassessment.effect == "trend":
            prospect = formulas.conditional_power_trend(z, t, alpha=level)
        else:
            prospect = formulas.conditional_power(z, t, drift=reassessment_drift(plan, effect), alpha=level)
        return reassess(plan, effect, np.maximum(self.recruited, 1), level=level, weight=self.weight, prospect=prospect)

    @cached_property
    def after(self) -> History:
        """What this look leaves for the next analysis, if the trial goes on."""
        before, size = self.before, np.maximum(self.before.size, self.recruited)
        return replace(
            self._retimed,
            lower=np.column_stack([before.lower, self.futility_bound]),
            errors=np.column_stack([before.errors, np.sqrt(self.evidence.variance)]),
            beta_spent=before.beta_spent + self._beta,
            size=np.where(self.reassesses, self.new_size.size, size) if self.new_size else size,
        )


def take_look(plan: Plan, before: History, effect: Effect, recruited: Floats, *, weight: Floats | None = None) -> Look:
    return Look(plan, before, effect, recruited, plan.design.information_fraction if weight is None else weight)


def supposed_look(plan: Plan, before: History, t: Floats, z: Floats | float = 0.0) -> Look:
    """A look at that fraction with that Z, in a trial whose size stays as planned."""
    one, fixed = np.ones_like(t), plan.model_copy(update={"reassessment": type(plan.reassessment)(effect="none")})
    effect = replace(Effect.unusable(len(t)), end_of_study_variance=t, z=z * one, usable=one > 0)
    return take_look(fixed, before, effect, one)
