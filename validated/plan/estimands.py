"""Rules on what a plan estimates: its contrast, its strata and its intercurrent events (specs/estimands.md)."""

from collections.abc import Iterator

from validated.plan.schema import PlanContent
from validated.text import key

MISTAKEN = 0.25
"""A ratio's margin of this or less was surely meant as the share that may be lost."""


def _ratio(plan: PlanContent) -> Iterator[str]:
    endpoint = plan.endpoint
    if endpoint.contrast == "odds-ratio" and not plan.proportions:
        yield "endpoint.contrast = 'odds-ratio' does not fit this endpoint, because a mean has no odds. Use 'ratio'."
    if not endpoint.ratio or bool(endpoint.margin) == bool(endpoint.superiority_margin):
        return
    name, other = ("margin", "superiority_margin")[:: 1 if endpoint.margin else -1]
    stated, benefit = getattr(endpoint, name), endpoint.direction * endpoint.null
    meaning = f"With a ratio, endpoint.{name} is the ratio itself on the null hypothesis's boundary"
    if benefit == 0:
        yield f"{meaning}, so 1 is no margin. Remove it."
    elif (benefit > 0) == bool(endpoint.margin):
        yield (
            f"{meaning}, and {stated:g} favours "
            f"{plan.subjects.experimental if benefit > 0 else plan.subjects.control}, "
            f"since {endpoint.better} is better. If that is meant, name it {other}."
        )
    elif endpoint.contrast == "ratio" and 0 < endpoint.margin <= MISTAKEN:
        yield f"{meaning}. To allow a loss of {stated:.0%}, write {1 - stated:g}."


def _stratified(plan: PlanContent) -> Iterator[str]:
    if plan.stratified and not plan.estimator.strata:
        yield "estimator.final = 'stratified' needs estimator.strata, the columns to stratify by."
    if plan.stratified and plan.endpoint.contrast == "odds-ratio":
        yield (
            "A stratified comparison takes no odds ratio, because Mantel and Haenszel's is conditional on the strata, "
            "and endpoint.contrast is marginal. Use 'ratio' or 'difference', or standardise."
        )


def _intercurrent(plan: PlanContent) -> Iterator[str]:
    if plan.intercurrent and not plan.subjects.randomized:
        yield (
            "An intercurrent event is timed from randomization. Name the column of those dates as subjects.randomized."
        )
    roles = plan.subjects
    taken = {key(name) for name in (*plan.variables, roles.id, roles.arm, roles.randomized) if name}
    for each in plan.intercurrent:
        if {key(each.date), key(each.variable)} & taken:
            yield f"The column of the event {each.event!r} has another role in the plan. It needs one of its own."
        if key(roles.arm) in map(key, each.where):
            yield f"The event {each.event!r} is selected by the arm, which would unblind the monitoring."
    if len({key(each.event) for each in plan.intercurrent}) < len(plan.intercurrent):
        yield "Give each intercurrent event a name of its own."
    if plan.events_under("hypothetical") and not (plan.missing_at_random or plan.survival):
        yield (
            "The hypothetical strategy needs missing.primary = 'missing-at-random', because what it sets aside is "
            "predicted under that assumption. To count other dropouts as failures, list dropout as a composite event."
        )
    if plan.composite and plan.weighted:
        yield (
            "A composite event takes no follow_up models, because the early failures that are seen stand for those of "
            "the other subjects only if entry is unrelated to prognosis. Remove follow_up."
        )
    if plan.composite and plan.missing_at_random and plan.short_term and not plan.missing.short_term:
        yield (
            "With a composite event and outcomes missing at random, set missing.short_term, because a dropout may fail "
            "later, and a look then needs a value for the visits that they missed."
        )


def _early_failure(plan: PlanContent) -> Iterator[str]:
    assumed, value = plan.assumptions, plan.failure_value
    if not assumed.early_failure:
        return
    if not plan.composite or len(assumed.early_failure) != 2 or None in (assumed.experimental, assumed.control):
        yield (
            "assumptions.early_failure is [experimental, control]: the share of each arm with a composite event. It "
            "needs such an event, an endpoint that is seen at a visit, and the assumed means."
        )
        return
    for mean, share in zip((assumed.experimental or 0, assumed.control or 0), assumed.early_failure, strict=True):
        variance = assumed.sd**2 if assumed.sd else mean * (1 - mean)
        if share and (mean - value) ** 2 * share / (1 - share) >= variance:
            yield (
                f"With {share:g} failing early, no arm can have the mean {mean:g}{' and that SD' * bool(assumed.sd)}. "
                "The assumed means and SD include the early failures."
            )


RULES = (_ratio, _stratified, _intercurrent, _early_failure)
