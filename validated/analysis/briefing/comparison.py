"""Why the adjusted analysis differs from the standard one: the covariates first, and then the short-term endpoints."""

from dataclasses import replace

from validated import formulas
from validated.analysis.calendar import as_batch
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


class Analysis(Part):
    analysis: str = about("Analysis", "What it uses.")
    estimate: float = about("Estimate", "Experimental minus control.", "effect")
    lower: float = about("Lower limit", "Of the interval that inverts the plan's test at the nominal level.", "effect")
    upper: float = about("Upper limit", "Of that interval.", "effect")
    information_fraction: float = about("Information fraction", "End-of-study variance over the estimate's variance.")


def _row(name: str, plan: Plan, effect: Effect) -> Analysis:
    lower, upper = Evidence.plain(plan, effect).interval(formulas.critical_value([plan.design.alpha]))
    return Analysis(
        analysis=name,
        estimate=scalar(effect.estimate),
        lower=scalar(lower),
        upper=scalar(upper),
        information_fraction=scalar(effect.information_fraction),
    )


def compared(subjects: Subjects, adjusted: Look, standard: Look) -> tuple[Analysis, ...]:
    """From the standard analysis to the plan's. Between them, if the plan has both kinds, are its covariates alone."""
    plan = adjusted.plan
    rows = [_row(endpoint_of(plan).standard_analysis, plan, standard.effect)]
    if plan.short_term and plan.baseline.candidates[0].terms:
        baseline = plan.model_copy(update={"short_term": ()})
        snapshot = replace(as_batch(baseline, subjects), under_way=True)
        if (effect := estimate_adjusted(baseline, snapshot, fitter_for(plan)).effect).usable[0]:
            rows.append(_row("Baseline covariates only", plan, effect))
    return (*rows, _row("The plan's analysis", plan, adjusted.effect))


def naive_interval(result: FinalResult) -> tuple[float, float, float]:
    """The estimate from all final data, with Wald's interval."""
    estimate, variance = result.naive_estimate, result.naive_standard_error**2
    lower, upper = formulas.wald_interval(estimate, variance, alpha=result._plan.design.alpha)
    return estimate, scalar(lower), scalar(upper)
