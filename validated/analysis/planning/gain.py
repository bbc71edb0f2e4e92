"""What the method gains: each look's day and recruitment, with it and without."""

from collections.abc import Iterator

from validated.analysis.planning.information import Information, with_the_method, without_it
from validated.analysis.results import Gain
from validated.analysis.results.base import Note
from validated.formulas._domain import floats
from validated.plan import Plan

WORTH_IT = 0.03
"""Of the days to the first look."""


def _looks(information: Information) -> list[tuple[float, float]]:
    size = information.plan.design.sample_size
    days = information.day(floats(information.plan.looks), size)
    return list(zip(days.tolist(), information.recruited(days, size).tolist(), strict=True))


def gains(plan: Plan, adjusted: Information | None = None) -> Iterator[Gain]:
    """Nothing without the rate of recruitment and the endpoints' days."""
    adjusted, standard = adjusted or with_the_method(plan), without_it(plan)
    if not (adjusted and standard and adjusted.timed):
        return
    for time, (day, recruited), (later, more) in zip(plan.looks, _looks(adjusted), _looks(standard), strict=True):
        yield Gain(
            time=time,
            day=day,
            recruited=recruited,
            day_standard=later,
            recruited_standard=more,
            days_saved=later - day,
            subjects_saved=more - recruited,
        )


def notes(plan: Plan, found: tuple[Gain, ...]) -> Iterator[Note]:
    if not found:
        if plan.assumptions.r_squared or (plan.assumptions.per_day and plan.endpoint.day):
            yield Note(code="no-timing", message="The gain needs assumptions.per_day, and a day for every endpoint.")
        return
    first, size = found[0], plan.design.sample_size
    if plan.predictors and not plan.assumptions.r_squared:
        message = (
            "The predictors are taken to explain nothing. Give assumptions.r_squared, or pilot data, for their gain."
        )
        yield Note(code="no-r-squared", message=message)
    elif plan.predictors and first.days_saved < WORTH_IT * first.day_standard:
        yield Note(
            code="little-gain",
            message=f"The predictors bring the first look forward by {first.days_saved:.0f} days of "
            f"{first.day_standard:.0f}. That is too little to be worth their models and their assumption.",
        )
    if plan.composite and not plan.assumptions.early_failure:
        message = "No early failures are counted on. Give assumptions.early_failure, for what they gain as predictors."
        yield Note(code="no-early-failure", message=message)
    if late := [str(number) for number, each in enumerate(found, start=1) if each.recruited >= size]:
        yield Note(
            code="recruited-before-look",
            message=f"All {size} subjects are recruited before look {', '.join(late)}. A stop there saves follow-up "
            "and no subjects" + ", and a larger size would mean starting recruitment again" * plan.reassesses + ".",
        )
