"""A simulation's result, with its warnings and its conclusions."""

from collections.abc import Iterator, Sequence

from validated.analysis.results.base import Note, stamp
from validated.errors import some
from validated.plan import Plan
from validated.printing import show, show_chance
from validated.simulation.assumed import made_up
from validated.simulation.comparison import above_its_level, compared
from validated.simulation.methods import COMPLETE, FIXED, PLAN
from validated.simulation.results import Characteristic, ScenarioResult, SimulationResult
from validated.simulation.truth import Truth

TOLD = 3
"""With more scenarios than this, their range is given."""
LEAST_REJECTIONS = 10
"""Expected under the null, for a Monte Carlo error to mean anything."""


def _percent(figure: Characteristic) -> str:
    return f"{100 * figure.value:.2f}% (Monte Carlo error {100 * (figure.error or 0):.2f})"


def _level(truths: Sequence[Truth], results: Sequence[ScenarioResult]) -> str:
    nulls = [(truth, each) for truth, each in zip(truths, results, strict=True) if each.null]
    if not nulls:
        return "No scenario is a null, so this run does not show the type I error."
    name = "rejection_rate_futility_ignored"
    truth, worst = max(nulls, key=lambda pair: (above_its_level(*pair), pair[1].figure(name).value))
    level = f"{100 * truth.plan.design.alpha:g}%"
    above = f"ABOVE the level of {level}, by more than two errors"
    verdict = above if above_its_level(truth, worst) else f"consistent with the level of {level}"
    if worst.figure(name).trials * truth.plan.design.alpha < LEAST_REJECTIONS:
        verdict = "from too few trials to judge"
    among = f", the worst of {len(nulls)} nulls," * (len(nulls) > 1)
    return (
        f"The type I error under '{worst.label}'{among} is {_percent(worst.figure(name))} with futility ignored. "
        f"That is {verdict}."
    )


def _course(each: ScenarioResult, method: str) -> str:
    power = f"{show_chance(each.figure('rejection_rate', method).value)} power, " * (not each.null)
    size, days = (each.figure(name, method).value for name in ("sample_size_mean", "duration"))
    return f"{power}{size:.0f} subjects and {days:.0f} days"


def _courses(results: Sequence[ScenarioResult]) -> Iterator[str]:
    if len(results) <= TOLD:
        for each in results:
            fixed = f" With no interim it is {_course(each, FIXED)}." if FIXED in each.methods else ""
            yield f"Under '{each.label}' the plan has on average {_course(each, PLAN)}.{fixed}"
    elif powers := sorted((each.figure("rejection_rate").value, each.label) for each in results if not each.null):
        least, most = (f"{show_chance(power)} under '{name}'" for power, name in (powers[0], powers[-1]))
        yield f"Power runs from {least} to {most}."


def _look(each: ScenarioResult, method: str) -> str:
    fraction = each.find("information_fraction", method)
    information = f" with {show_chance(fraction.value)} of the information" if fraction else ""
    return f"day {each.figure('interim_day', method).value:.0f}{information}"


def _estimates(results: Sequence[ScenarioResult]) -> Iterator[str]:
    if tested := [each for each in results if each.find("coverage") and each.find("bias")]:
        biased = max(tested, key=lambda each: abs(each.figure("bias").value)).figure("bias")
        least = min((each.figure("coverage") for each in tested), key=lambda each: each.value)
        yield (
            f"The final estimate's largest bias is {show(biased.value, biased.error)} (Monte Carlo error "
            f"{show(biased.error, biased.error)}), and its interval's least coverage is {_percent(least)}."
        )


def _conclusions(truths: Sequence[Truth], results: Sequence[ScenarioResult]) -> Iterator[str]:
    yield _level(truths, results)
    yield from _courses(results)
    first, timed = results[0], truths[0].scenario.interim.when == "information"
    if timed and COMPLETE in first.methods and not first.design:
        own, standard = (_look(first, method) for method in (PLAN, COMPLETE))
        yield f"Under '{first.name}' the look falls on {own}; with complete cases, on {standard}."
    yield from _estimates(results)
    if any(each.plan.endpoint.ratio for each in truths):
        yield "Bias and mean squared error are those of the ratio's logarithm."
    if len(designs := {each.design: each.unbeaten for each in results if each.unbeaten is not None}) > 1:
        best = [f"'{name}'" for name, unbeaten in designs.items() if unbeaten]
        named = f": {some(best, 4)}" * (len(best) < len(designs))
        yield f"On power, size and duration, {len(best)} of {len(designs)} designs are unbeaten{named}."


def _notes(truths: Sequence[Truth], results: Sequence[ScenarioResult], trials: int) -> Iterator[Note]:
    for truth, result in zip(truths, results, strict=True):
        yield from (Note(code="data", message=message) for message in truth.notes)
        yield from (Note(code="made-up", message=message) for message in made_up(truth))
        if truth.scenario.interim.weight == "observed":
            message = f"{result.name}: the weight is the observed information fraction. No real analysis does this."
            yield Note(code="observed-weight", message=message)
        if failed := round(result.figure("failure_rate").value * trials):
            message = f"{result.name}: an analysis would have been refused in {failed} trials. They are in every rate."
            yield Note(code="failed-trials", message=message)


def summarise(
    plan: Plan, truths: Sequence[Truth], results: Sequence[ScenarioResult], trials: int, seed: int
) -> SimulationResult:
    scenarios, first = compared(truths, results), results[0]
    return SimulationResult(
        **stamp(plan, "simulate"),
        warnings=tuple(dict.fromkeys(_notes(truths, scenarios, trials))),
        trials=trials,
        seed=seed,
        rejection_rate=first.figure("rejection_rate").value,
        futility_rate=first.figure("futility_rate").value,
        mean_sample_size=first.figure("sample_size_mean").value,
        failed_trials=round(first.figure("failure_rate").value * trials),
        scenarios=scenarios,
        conclusions=tuple(_conclusions(truths, scenarios)),
    )
