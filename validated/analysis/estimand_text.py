"""The estimand in the words of ICH E9(R1), and what its options add to the methods text."""

from collections.abc import Iterator

from validated.estimators.endpoints import endpoint_of
from validated.plan import Plan


def _strategies(plan: Plan) -> dict[str, str]:
    failure = (
        "the event counts as the endpoint's own"
        if plan.survival
        else f"the outcome is a failure ({plan.failure_value:g}), whatever is measured later"
    )
    aside = (
        "follow-up is censored there"
        if plan.survival
        else "later values are set aside, and predicted as if it had not happened"
    )
    return {
        "treatment-policy": "the outcome is used whether or not it happens",
        "composite": failure,
        "hypothetical": aside,
    }


def attributes(plan: Plan) -> Iterator[str]:
    arms, endpoint, kind = plan.subjects, plan.endpoint, endpoint_of(plan)
    when = f" at {endpoint.moment(endpoint.day)}" if endpoint.day and not plan.survival else ""
    events = "; ".join(
        f"for {each.event}, the {each.strategy} strategy: {_strategies(plan)[each.strategy]}"
        for each in plan.intercurrent
    )
    yield "The estimand has these five attributes."
    yield f"Treatment: {arms.experimental} against {arms.control}, as randomized."
    yield (
        f"Population: all subjects randomized to them{f' who have the flag {arms.population}' * bool(arms.population)}."
    )
    yield f"Variable: {kind.name}{when}."
    yield f"Intercurrent events: {events or 'none is named, so outcomes are used as they were measured'}."
    if plan.composite and plan.events_under("hypothetical"):
        yield "A composite event counts even after a hypothetical one."
    yield f"Summary: the {'marginal ' * endpoint.ratio}{endpoint.compared_by.words} {kind.measure}."


def estimation(plan: Plan) -> Iterator[str]:
    if plan.endpoint.ratio:
        yield "Inference is on the log scale."
        if plan.proportions:
            yield "If an arm has no events, the estimate adds half an event and half a non-event to each arm."
    if plan.stratified:
        yield f"Every analysis is stratified by {', '.join(plan.estimator.strata)}, with Mantel and Haenszel's weights."
        yield "A stratum with one arm only has no weight."
        if plan.estimator.test == "score" and plan.binary and not plan.endpoint.null:
            yield "On complete data the test is Cochran, Mantel and Haenszel's."
    if plan.composite:
        yield "At an interim an early failure serves as a predictor, and counts as an outcome only once that is due."
    if plan.missing_at_random:
        yield "A tipping-point analysis shifts the predictions for missing outcomes in each arm."
