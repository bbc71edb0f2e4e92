"""Why the adjusted analysis differs from the standard one: the covariates first, and then the short-term endpoints."""

from collections.abc import Iterator
from dataclasses import replace

from validated import formulas
from validated.analysis.calendar import as_batch
from validated.analysis.figures import limits
from validated.analysis.results import FinalResult
from validated.analysis.results.base import Part, about, scalar
from validated.data.variables import Subjects
from validated.decisions.looks import Look
from validated.decisions.stages import Evidence
from validated.estimators.effect import Effect
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import estimate_adjusted
from validated.models.glm import fitter_for
from validated.plan import Plan
from validated.plan.sections import WorkingModel

EARLY_FAILURES = "Early failures only"


class Analysis(Part):
    analysis: str = about("Analysis", "What it uses.")
    estimate: float = about("Estimate", "Experimental minus control, or the plan's ratio.", "effect")
    lower: float = about("Lower limit", "Of the interval that inverts the plan's test at the nominal level.", "effect")
    upper: float | None = about("Upper limit", "Of that interval; none if a ratio has none.", "effect")
    information_fraction: float = about("Information fraction", "End-of-study variance over the estimate's variance.")


def _row(name: str, plan: Plan, effect: Effect) -> Analysis:
    return Analysis(
        analysis=name,
        estimate=scalar(plan.endpoint.shown(effect.estimate)),
        **limits(plan, Evidence.plain(plan, effect).interval(formulas.critical_value([plan.design.alpha]))),
        information_fraction=scalar(effect.information_fraction),
    )


def _simpler(plan: Plan) -> Iterator[tuple[str, Plan]]:
    """The steps on the way to the plan's estimator."""
    covariates = bool(plan.baseline.candidates[0].terms)
    if plan.composite and (plan.short_term or covariates):
        yield EARLY_FAILURES, plan.model_copy(update={"short_term": (), "baseline": WorkingModel(model="1")})
    if plan.short_term and covariates:
        yield (
            "With baseline covariates too" if plan.composite else "Baseline covariates only",
            plan.model_copy(update={"short_term": ()}),
        )


def compared(subjects: Subjects, adjusted: Look, standard: Look) -> tuple[Analysis, ...]:
    """From the standard analysis to the plan's, one kind of predictor at a time."""
    plan = adjusted.plan
    rows = [_row(endpoint_of(plan).standard_analysis, plan, standard.effect)]
    for name, simpler in _simpler(plan):
        snapshot = replace(as_batch(simpler, subjects), under_way=True)
        if (effect := estimate_adjusted(simpler, snapshot, fitter_for(plan)).effect).usable[0]:
            rows.append(_row(name, plan, effect))
    return (*rows, _row("The plan's analysis", plan, adjusted.effect))


def naive_interval(result: FinalResult) -> tuple[float, float, float]:
    """The estimate from all final data, with Wald's interval."""
    plan, estimate, variance = result._plan, result.naive_estimate, result.naive_standard_error**2
    interval = formulas.wald_interval(plan.endpoint.effect(estimate), variance, alpha=plan.design.alpha)
    lower, upper = plan.endpoint.shown(interval).tolist()
    return estimate, lower, upper
