"""The methods section of a statistical analysis plan, with one plan's numbers in it."""

from collections.abc import Iterator

from validated._version import __version__
from validated.analysis.results import Bound
from validated.plan import Plan

_FILLS = {
    "mean": "replaced by the mean of both arms",
    "indicator": "replaced by the mean of both arms and flagged by an indicator",
}
_EFFECTS = {"design": "the design effect", "trend": "the observed trend"}


def methods_text(plan: Plan, bound: Bound | None) -> str:
    parts = (
        _objective(plan),
        _estimation(plan),
        _futility(plan, bound),
        _reassessment(plan),
        _missing(plan),
        _software(plan),
    )
    return "\n\n".join(filter(None, map(" ".join, parts)))


def _objective(plan: Plan) -> Iterator[str]:
    endpoint, design = plan.endpoint, plan.design
    aim = f"non-inferiority, with a margin of {endpoint.margin:g}," if endpoint.margin else "superiority"
    measure = "proportions" if plan.binary else "means"
    yield f"The trial tests the {aim} of {plan.subjects.experimental} to {plan.subjects.control} on {endpoint.column},"
    yield f"a {endpoint.type} endpoint on which {endpoint.better} is better. The effect is the difference in {measure}."
    yield (
        f"The planned size is {design.sample_size} subjects, "
        f"{100 * design.allocation:.4g}% of them on the experimental arm,"
    )
    yield f"for {100 * design.power:.4g}% power at a one-sided level of {design.alpha:g}."


def _estimation(plan: Plan) -> Iterator[str]:
    yield (
        "The interim analysis takes place when the blinded information fraction reaches "
        f"{plan.design.information_fraction:g}."
    )
    yield (
        "It uses the estimator of Van Lancker, Vandebosch and Vansteelandt (Pharmaceutical Statistics 2020;19:583-601)."
    )
    yield (
        "In each arm, an outcome not yet observed is predicted by "
        f"{'logistic' if plan.binary else 'linear'} regression:"
    )
    for step, seen in reversed(
        list(zip(plan.steps, ["baseline data", *(each.column for each in plan.short_term)], strict=True))
    ):
        fallback = f" (or, if that cannot be fitted, on {', then '.join(step.fallback)})" if step.fallback else ""
        yield (
            f"on {step.model}{fallback} for subjects whose latest information is "
            f"{seen}{'.' if step is plan.baseline else ';'}"
        )
    yield (
        "Observed and predicted outcomes are averaged within each arm, "
        "and the variance comes from the influence function."
    )
    if plan.binary:
        yield "Under separation the limiting predictions are used."
    yield (
        "Provided that recruitment is unrelated to prognosis, "
        "the estimate is consistent even if these models are wrong."
    )


def _futility(plan: Plan, bound: Bound | None) -> Iterator[str]:
    futility = plan.futility
    if bound is None:
        yield "There is no futility rule."
        return
    if futility.threshold is None:
        yield "Stopping for futility is recommended if Z is below the O'Brien-Fleming-type beta-spending bound"
    else:
        yield (
            "Stopping for futility is recommended if conditional power under "
            f"{_EFFECTS[futility.effect or 'design']} is below {futility.threshold:g}"
        )
    yield (
        f"at the observed information. At a fraction of {bound.information_fraction:g} that is Z < {bound.z:.3f}, or a"
    )
    yield (
        f"conditional power below {bound.conditional_power_design:.1%} under the design effect. "
        "The rule is non-binding."
    )


def _reassessment(plan: Plan) -> Iterator[str]:
    rule, weight = plan.reassessment, plan.design.information_fraction
    if not plan.reassesses:
        yield "The sample size is not reassessed. The final test is the Wald test with an unpooled variance."
        return
    yield (
        "If the trial continues, its size is reassessed for a conditional power of "
        f"{100 * plan.design.power:.4g}% under {_EFFECTS[rule.effect]}."
    )
    if rule.promising_zone:
        yield "That is done only if the conditional power at the planned size is from {:g} to {:g}.".format(
            *rule.promising_zone
        )
    if rule.step:
        yield f"The size is rounded up in steps of {rule.step} from the planned size."
    yield (
        f"It is at most {rule.maximum}, and at least {f'{rule.minimum} and ' * bool(rule.minimum)}the "
        "number already recruited."
    )
    yield (
        "The final test is the inverse-normal combination, "
        f"with the fixed weights √{weight:g} and √{1 - weight:g}, of the interim Z"
    )
    yield (
        "and the independent increment of the final Wald statistic. "
        "The estimate and confidence interval invert that test."
    )


def _missing(plan: Plan) -> Iterator[str]:
    missing = plan.missing
    if missing.primary == "failure":
        yield f"A primary endpoint that is overdue counts as a failure, with the value {plan.failure_value:g}."
    elif missing.primary:
        yield (
            "A primary endpoint that is overdue is taken to be missing at random. "
            "It is predicted by the same models, at"
        )
        yield "the final analysis too, with a sandwich variance; this relies on the models being right."
    if missing.short_term:
        yield f"A missed short-term visit is {_FILLS[missing.short_term]}."
    if missing.covariate:
        yield f"A missing covariate is {_FILLS[missing.covariate]}."


def _software(plan: Plan) -> Iterator[str]:
    yield (
        f"The analyses use the Python package validated, version {__version__} or later, "
        f"with the plan whose SHA-256 is {plan.hash}."
    )
