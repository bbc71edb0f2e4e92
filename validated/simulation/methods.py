"""The ways of taking a look that a simulation compares."""

from dataclasses import dataclass

import numpy as np

from validated.analysis.estimation import (
    compare_adjusted,
    compare_blinded,
    compare_standard,
    complete_case_fraction,
    monitorable,
)
from validated.analysis.estimators.comparison import Comparison
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Floats
from validated.plan import Plan, load_plan
from validated.plan.grammar import Model
from validated.simulation.batched import fit_batched

PLAN, SHORT_TERM, COMPLETE, FIXED = "plan", "short-term only", "complete cases", "no interim"


@dataclass(frozen=True)
class Method:
    name: str
    plan: Plan

    def compare(self, snapshot: Snapshot) -> Comparison:
        standard = compare_standard(self.plan, snapshot)
        if self.name == COMPLETE or not standard.usable.any():
            return standard
        adjusted = compare_adjusted(self.plan, snapshot.select(standard.usable), fit_batched)
        return standard.replacing(standard.usable, adjusted)

    def blinded_fraction(self, snapshot: Snapshot) -> Floats:
        """What `monitor` would report; the complete-case fraction where it would refuse."""
        fraction = complete_case_fraction(self.plan, snapshot)
        if self.name != COMPLETE and (varies := monitorable(self.plan, snapshot)).any():
            blinded = compare_blinded(self.plan, snapshot.select(varies), fit_batched)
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
    found, complete = [Method(PLAN, plan)], Method(COMPLETE, load_plan(content))
    if plan.short_term:
        for step, stated in zip(plan.short_term, content["short_term"], strict=True):
            stated["model"], *stated["fallback"] = (_without(model, plan.covariates) for model in step.candidates)
        found.append(Method(SHORT_TERM, load_plan(content | {"baseline": {"model": "1"}})))
    return [*found, complete]


def _without(model: Model, names: tuple[str, ...]) -> str:
    return str(Model(tuple(term for term in model.terms if not set(names) & set(Model((term,)).columns))))
