"""The rulings on awkward data and on faulty input, on trials small enough to work on paper."""

from collections.abc import Callable, Iterator
from functools import partial
from math import sqrt

import validated
from validated.errors import ValidatedError
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan, two_arms

WORKED = "Worked by models from specs/rulings.md"
ROUNDING = Tolerance("Rounding, and the convergence of a fit.", absolute=1e-9)


def refusal(action: Callable[[], object], words: str) -> str:
    """The kind of error, if its message has the words."""
    try:
        action()
    except ValidatedError as error:
        return type(error).__name__ if words in str(error) else f"refused without naming {words}"
    return "not refused"


def _fits(context: Context) -> Iterator[Row]:
    y = [0, 0, 0, 1, 1, 0, None, None]
    data = two_arms(y, y, Z=[0, 0, 1, 1, 1, 1, 0, 0] * 2, W=[0, 0, 2, 2, 2, 2, 0, 0] * 2, G=list("ababab" + "ac") * 2)
    result = validated.interim(simple_plan(baseline={"model": "Z + W"}), data)
    inputs = {"Y": y, "Z": "0 0 1 1 1 1 0 0", "W": "2Z", "G": "a b a b a b a c"}
    yield Row("ruling 16: no event at Z = 0 predicts 0", inputs, 2 / 8, result.mean_control)
    yield Row("ruling 16: separation is reported", inputs, True, result.models[0].separated)
    yield Row("ruling 17: the collinear column", inputs, ["W"], result.models[0].dropped)
    unseen = refusal(lambda: validated.interim(simple_plan(baseline={"model": "G"}), data), "G = c")
    yield Row("ruling 18: an unseen level", inputs, "AnalysisError", unseen)
    result = validated.interim(simple_plan(baseline={"model": "G", "fallback": ["1"]}), data)
    yield Row("ruling 18: the fallback's estimate", inputs, 2 / 6, result.mean_control)
    yield Row("ruling 18: the fallback is named", inputs, "1", result.models[0].model)
    for events, model, mean in ((2, "Z + W", 2 / 8), (2.1, "1", 2 / 6)):  # two events; W is collinear, so one term
        guarded = simple_plan(baseline={"model": "Z + W", "fallback": ["1"]}, estimator={"events_per_term": events})
        for table, expected in ((data, mean), (data.assign(Y=1 - data.Y), 1 - mean)):
            result = validated.interim(guarded, table)
            yield Row(f"ruling 31: the model at {events} events a term", inputs, model, result.models[0].model)
            yield Row(f"ruling 31: the estimate at {events}", inputs, expected, result.mean_control)
    alone = refusal(lambda: validated.interim(simple_plan(), two_arms([1, None], [0, 1])), "at least 2")
    yield Row("ruling 19: one complete subject", {}, "AnalysisError", alone)


def _limits(context: Context) -> Iterator[Row]:
    plan = simple_plan("continuous", design={"sample_size": 4}, reassessment={"effect": "design", "maximum": 5})
    first = two_arms([5, 6, 7], [1, 2, 3])
    interim = validated.interim(plan, first)
    inputs = {"experimental": [5, 6, 7], "control": [1, 2, 3], "planned": 4, "later": "20, 40 against 0, 10"}
    yield Row("ruling 20: t", inputs, 6 / 4, interim.information_fraction)
    yield Row("ruling 20: conditional power", inputs, 1.0, interim.conditional_power_trend)
    yield Row("ruling 23: the size", inputs, 6, interim.sample_size)
    yield Row("ruling 21: p with no second stage", inputs, 1.0, validated.final(plan, first, interim=interim).p_value)
    later = two_arms([5, 6, 7, 20, 40], [1, 2, 3, 0, 10]).assign(ID=[0, 1, 2, 6, 7, 3, 4, 5, 8, 9])
    second = validated.final(plan, later, interim=interim).second_stage_z
    yield Row("ruling 21: Z of the new subjects", inputs, 25 / sqrt(200 / 2 + 50 / 2), second)


def _faulty(context: Context) -> Iterator[Row]:
    data = two_arms([0, 1, 1], [0, 0, 1], Z=[1, 2, 3, 4, 5, 6])
    for name, model, table, error, words in (
        ("code in a formula", "I(__import__('os'))", data, "PlanError", "not allowed"),
        ("the arm in a model", "Z + ARM", data, "PlanError", "ARM"),
        ("the outcome in a model", "Y", data, "PlanError", "not yet seen"),
        ("a repeated id", "Z", data.assign(ID=[1, 2, 3, 4, 77, 77]), "DataError", "77"),
        ("a third arm", "Z", data.assign(ARM=[1, 1, 1, 0, 0, "low"]), "DataError", "low"),
        ("a word among numbers", "Z", data.assign(Z=[1, 2, 3, 4, 5, "six"]), "DataError", "six"),
        ("a missing covariate", "Z", data.assign(Z=[1, 2, 3, 4, 5, ""]), "DataError", "(5)"),
    ):
        plan = simple_plan(baseline={"model": model})
        yield Row(name, {"model": model}, error, refusal(partial(validated.interim, plan, table), words))


def _timing(context: Context) -> Iterator[Row]:
    result = validated.design(simple_plan(endpoint={"day": 60}, assumptions={"per_day": 0.25}))
    inputs = {"planned": 100, "fraction": 0.5, "per_day": 0.25, "day": 60}
    yield Row("earliest interim", inputs, 200.0, result.interim_day_earliest)
    yield Row("latest interim", inputs, 260.0, result.interim_day_latest)
    yield Row("end", inputs, 460.0, result.final_day)


def checks() -> Iterator[Check]:
    yield Check("hand.fits", "Separation, collinearity and fallbacks", WORKED, ROUNDING, _fits, requirements=["R-10"])
    yield Check("hand.limits", "Information past the plan's", WORKED, ROUNDING, _limits, requirements=["R-07", "R-10"])
    yield Check(
        "hand.refusals", "Faulty plans and tables", "specs/requirements.toml", EXACT, _faulty, requirements=["R-12"]
    )
    yield Check("hand.timing", "Expected days", "Worked by models", ROUNDING, _timing, requirements=["R-13"])
