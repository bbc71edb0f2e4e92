"""The methods section of a statistical analysis plan, with one plan's numbers in it."""

from collections.abc import Iterator, Sequence

from validated._version import __version__
from validated.analysis import estimand_text
from validated.analysis.results import Bound, DesignResult, LookBounds
from validated.estimators.endpoints import endpoint_of
from validated.formulas.extensions.spending import FAMILIES
from validated.plan import Plan
from validated.printing import show_chance

_FILLS = {
    "mean": "replaced by the mean of both arms",
    "indicator": "replaced by the mean of both arms and flagged by an indicator",
}
_EFFECTS = {"design": "the design effect", "assumed": "the assumed effect", "trend": "the observed trend"}

_INCREMENT = "the independent increment of the final Wald statistic"


def methods_text(plan: Plan, result: DesignResult) -> str:
    planned = plan.design.information_fraction
    bound = min(result.bounds, key=lambda each: abs(each.information_fraction - planned), default=None)
    stopping = _several_looks(plan, result.looks) if plan.sequential else _futility(plan, bound)
    estimation = _survival(plan) if endpoint_of(plan).uses_partial_follow_up else _estimation(plan)
    rules = _options(plan), stopping, _reassessment(plan), _committee(plan), _missing(plan)
    parts = (
        _objective(plan),
        estimand_text.attributes(plan),
        estimation,
        estimand_text.estimation(plan),
        *rules,
        _power(plan, result),
        _software(plan),
    )
    return "\n\n".join(filter(None, map(" ".join, parts)))


def _timing(plan: Plan) -> str:
    fractions = ", ".join(f"{each:g}" for each in plan.looks)
    return (
        f"{'Interim analyses take' if plan.looks[1:] else 'The interim analysis takes'} place when the "
        f"blinded information fraction reaches {fractions}."
    )


def _survival(plan: Plan) -> Iterator[str]:
    yield _timing(plan)
    yield "Every analysis starts from each arm's Kaplan-Meier curve. It is augmented with predictions for the censored"
    yield f"subjects, from inverse-probability-weighted regression on {plan.baseline.model}"
    for step in plan.short_term:
        yield f"and, after {plan.endpoint.moment((step.day or 0) + step.window)}, on {step.model}"
    yield "(or on the plan's fallback models). If censoring is unrelated to prognosis, wrong models cause no bias."


def _test(plan: Plan) -> str:
    corrected = plan.estimator.test.startswith("corrected")
    if not plan.score_test:
        name = "Fieller's t test with Welch's degrees of freedom" if plan.endpoint.ratio else "Welch's t test"
        return name + ", corrected for skewness where that would make it liberal" * corrected
    whose = "Cornfield's" if plan.endpoint.contrast == "odds-ratio" else "Farrington and Manning's"
    whose = "Miettinen and Nurminen's stratified" if plan.stratified else whose
    return f"{whose} score test" + ", with Gart and Nam's correction for skewness" * corrected


def _options(plan: Plan) -> Iterator[str]:
    estimator = plan.estimator
    if estimator.test != "wald":
        yield f"Every analysis uses {_test(plan)}, with each arm's effective sample size."
    if estimator.variance == "small-sample":
        yield "For the variance, residuals that stand for predictions are divided by one minus their leverage."
    if estimator.events_per_term and plan.proportions:
        yield f"A logistic working model with fewer than {estimator.events_per_term:g} of the rarer outcome for each"
        yield "coefficient beside the intercept gives way to its next fallback, if it has one."
    if plan.standardised:
        fitted = "in each arm" if estimator.slopes == "by-arm" else "to both arms, with the arm as a main effect"
        yield f"The baseline model is fitted {fitted}. At every analysis, the final one too, each arm's mean is its"
        yield "prediction averaged over the subjects of both arms."
    if estimator.strata and not plan.stratified:
        yield f"The variance allows for block randomization stratified by {', '.join(estimator.strata)}."
    if plan.weighted:
        yield (
            "Each regression is weighted by the inverse of the chance of follow-up. "
            "That is modelled in each arm, by logistic"
        )
        yield (
            f"regression on {', then '.join(step.follow_up or '1' for step in plan.steps)}, "
            f"and must be at least {estimator.positivity:g}."
        )
        yield "The estimate is then consistent if either set of models is right, and has a sandwich variance."


def _several_looks(plan: Plan, looks: Sequence[LookBounds]) -> Iterator[str]:
    assert plan.sequential
    futility = plan.futility
    for purpose, family, gamma in (
        ("efficacy", plan.sequential.efficacy, plan.sequential.gamma),
        ("futility", futility.rule, futility.gamma),
    ):
        if family == "none":
            yield f"There is no stop for {purpose}."
            continue
        source = (
            f"a conditional power of {futility.threshold}"
            if family == "conditional-power"
            else f"{FAMILIES[family].title} error spending"
        )
        bounds = ", ".join(
            "none" if z is None else f"{z:.3f}" for z in (getattr(look, f"{purpose}_bound") for look in looks)
        )
        yield (
            f"The {purpose} bounds come from {source}{'' if gamma is None else f' with γ = {gamma:g}'}; "
            f"as planned they are Z = {bounds}."
        )
    yield (
        "They are recomputed at the observed information. Futility bounds are non-binding. "
        "Intervals are repeated confidence"
    )
    yield "intervals, and the p-value is stage-wise."
    if plan.reassesses:
        planned = plan.design.information_fraction
        yield f"The size is reassessed once, at the first look that reaches the one planned for {planned:g}."


def _objective(plan: Plan) -> Iterator[str]:
    endpoint, design = plan.endpoint, plan.design
    aim = f"non-inferiority, with a margin of {endpoint.margin:g}," if endpoint.margin else "superiority"
    aim += f", by more than {endpoint.superiority_margin:g}," if endpoint.superiority_margin else ""
    if endpoint.ratio and endpoint.null:
        side, limit = (
            "above" if endpoint.better == "higher" else "below",
            endpoint.margin or endpoint.superiority_margin,
        )
        aim = (
            f"{'non-inferiority' if endpoint.margin else 'superiority'}, as {endpoint.compared_by.named} {side} "
            f"{limit:g},"
        )
    yield f"The trial tests the {aim} of {plan.subjects.experimental} to {plan.subjects.control} on {endpoint.column},"
    yield f"a {endpoint.type} endpoint on which {endpoint.better} is better."
    yield (
        f"The planned size is {design.sample_size} subjects, "
        f"{100 * design.allocation:.4g}% of them on the experimental arm."
    )
    yield f"The one-sided level is {design.alpha:g}."


def _power(plan: Plan, result: DesignResult) -> Iterator[str]:
    assumed, power = plan.assumptions, show_chance(result.power or 0)
    if assumed.experimental is None:
        yield f"Under the design effect, at which the expected final Z is {result.drift:.3f},"
    else:
        spread = f", with an SD of {assumed.sd:g}" if assumed.sd else ""
        dropout = f", and {100 * assumed.dropout:.4g}% dropout" * bool(assumed.dropout)
        yield f"Assuming {assumed.experimental:g} against {assumed.control:g}{spread}{dropout},"
    yield f"this design has {power} power, with its looks and rules as stated."
    if plan.futility.rule != "none":
        yield f"It would have {show_chance(result.power_futility_ignored or 0)} if no stop for futility were taken."
    bounds = {
        "futility": plan.futility.rule != "none",
        "efficacy": any(each.efficacy_null for each in result.stops[:-1]),
    }
    kinds = [kind for kind, has_one in bounds.items() if has_one]
    for name, stops in (("no effect", "_null"), ("that effect", "_design")):
        early = {kind: sum(getattr(each, kind + stops) for each in result.stops[:-1]) for kind in kinds}
        chances = " and ".join(f"{show_chance(chance)} for {kind}" for kind, chance in early.items())
        size, days = (getattr(result, f"expected_{each}{stops}") for each in ("size", "duration"))
        yield f"With {name},{f' the chance of an early stop is {chances}, and' * bool(kinds)}"
        yield f"the expected size is {size:.0f} subjects{f' in {days:.0f} days' if days else ''}."


def _estimation(plan: Plan) -> Iterator[str]:
    yield _timing(plan)
    yield (
        "The estimator is that of Van Lancker, Vandebosch and Vansteelandt (Pharmaceutical Statistics 2020;19:583-601)."
    )
    yield (
        "In each arm, an outcome not yet observed is predicted by "
        f"{'logistic' if endpoint_of(plan).logistic else 'linear'} regression:"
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
    if endpoint_of(plan).logistic:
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
        variance = "the variance of the influence function" if plan.final_predictors else "each arm's own variance"
        yield "The sample size is not reassessed."
        if plan.estimator.test == "wald":
            yield f"The final test is a Wald test, with {variance}."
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
        f"and {_INCREMENT if plan.estimator.test == 'wald' else 'that of the second stage'}. "
        "The estimate and confidence interval invert that test."
    )


def _committee(plan: Plan) -> Iterator[str]:
    if plan.committee:
        yield f"{plan.committee.name} alone sees the interim results and what these rules recommend. The sponsor sees"
        yield "pooled accrual, follow-up and data quality, and is told whether to continue, and to what size."


def _missing(plan: Plan) -> Iterator[str]:
    missing = plan.missing
    if missing.primary == "failure":
        yield f"A primary endpoint that is overdue counts as a failure, with the value {plan.failure_value:g}."
        yield "At an interim no outcome counts until the subject's visit window has closed."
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
