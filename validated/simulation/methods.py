"""The ways of taking a look that a simulation compares."""

from dataclasses import dataclass

import numpy as np

from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import (
    Estimation,
    complete_case_fraction,
    estimate_adjusted,
    estimate_blinded,
    estimate_final,
    estimate_standard,
    monitorable,
)
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Floats
from validated.plan import Plan, load_plan
from validated.plan.grammar import Model
from validated.simulation.batched import COMPILED

PLAN, SHORT_TERM, COMPLETE, FIXED = "plan", "short-term only", "complete cases", "no interim"


@dataclass(frozen=True)
class Method:
    name: str
    plan: Plan

    def at_a_look(self, snapshot: Snapshot) -> Estimation:
        if self.name == COMPLETE:
            return Estimation.unmodelled(estimate_standard(self.plan, snapshot))
        return estimate_adjusted(self.plan, snapshot, COMPILED)

    def at_the_end(self, snapshot: Snapshot) -> Estimation:
        """Kaplan-Meier stays Kaplan-Meier, while complete cases end with the plan's rule for missing outcomes."""
        if self.name == COMPLETE and endpoint_of(self.plan).uses_partial_follow_up:
            return self.at_a_look(snapshot)
        return estimate_final(self.plan, snapshot, COMPILED)

    def blinded_fraction(self, snapshot: Snapshot) -> Floats:
        """What `monitor` would report; the complete-case fraction where it would refuse."""
        fraction = complete_case_fraction(self.plan, snapshot)
        if self.name != COMPLETE and (varies := monitorable(self.plan, snapshot)).any():
            blinded = estimate_blinded(self.plan, snapshot.select(varies), COMPILED).effect
            fraction[varies] = np.where(blinded.usable, blinded.information_fraction, fraction[varies])
        return fraction


def methods(plan: Plan) -> list[Method]:
    """The plan's method; the same without covariates, if it has a short-term endpoint; and complete cases.

    The last two end with the unadjusted final analysis, as their increments would not be independent of another.
    """
    content = plan.content()
    content["estimator"] = {"variance": plan.estimator.variance}
    for stated in (content.get("baseline", {}), *content.get("short_term", [])):
        stated.pop("follow_up", None)
    content.pop("columns", None)
    content.get("assumptions", {}).pop("r_squared", None)
    found, complete = [Method(PLAN, plan)], Method(COMPLETE, load_plan(content))
    if plan.short_term:
        for step, stated in zip(plan.short_term, content["short_term"], strict=True):
            stated["model"], *stated["fallback"] = (_without(model, plan.covariates) for model in step.candidates)
        found.append(Method(SHORT_TERM, load_plan(content | {"baseline": {"model": "1"}})))
    return [*found, complete]


def _without(model: Model, names: tuple[str, ...]) -> str:
    return str(Model(tuple(term for term in model.terms if not set(names) & set(Model((term,)).columns))))
