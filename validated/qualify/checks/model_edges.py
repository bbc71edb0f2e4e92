"""One working model at its boundaries: the columns that it has, and what each trial takes when it fails."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from validated.data.variables import Variable
from validated.formulas._domain import floats
from validated.models.fallback import Task, fit_in_order
from validated.models.fitter import FAILED
from validated.models.matrices import build
from validated.plan.grammar import parse_model
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._snapshots import QUICK
from validated.qualify.checks.hard_cases import ROUNDING, WORKED, refusal

NAN = np.nan
RESPONSE = [1, 2, 6, NAN, NAN]
TRIALS: dict[str, tuple[Any, ...]] = {
    # X, V and the weights; then the model used, the last two predictions, and whether ruling 29 supplied one
    "the first fits": ([0, 0, 1, 0, 1], [0, 1, 1, 0, 1], [1, 1, 1, 0, 0], 0, [1.5, 6], False),
    "the second fits": ([0, 0, 0, 1, 0], [0, 1, 1, 0, 1], [1, 1, 1, 0, 0], 1, [1, 4], False),
    "neither predicts one subject": ([0, 0, 0, 1, 0], [0, 0, 0, 0, 1], [1, 1, 2, 0, 0], 1, [3.75, 3.75], True),
    "both are saturated": ([0, 1, 0, 0, 1], [0, 1, 0, 0, 1], [0.25, 0.25, 0, 0, 0], 1, [1.5, 1.5], True),
    "one is fitted": ([0] * 5, [0] * 5, [0, 0, 1, 0, 0], 1, [6, 6], True),
    "nobody is": ([0] * 5, [0] * 5, [0] * 5, 1, [0, 0], False),
}


def _in_order(_: Context) -> Iterator[Row]:
    """Rulings 18 and 29, in one batch. Its last trial has nobody to predict, and must be left as it was."""
    x, v, weight = (floats([each[i] for each in TRIALS.values()] + [[1] * 5]) for i in range(3))
    target, models = np.ones(x.shape, dtype=bool), [parse_model("X"), parse_model("V")]
    target[-1], matrices = False, dict(zip(models, (x[:, None], v[:, None]), strict=True))
    task = Task(0, 0, models, floats([RESPONSE] * len(x)), weight, target, logistic=False)
    for last_resort in (False, True):
        into = np.full(x.shape, 9.0)
        found = fit_in_order(task, matrices.__getitem__, QUICK, into, last_resort=last_resort)
        for place, (name, (*_given, chosen, predictions, rescued)) in enumerate(TRIALS.items()):
            inputs, failed = {"trial": name, "last resort": last_resort}, name == "nobody is"
            failed |= rescued and not last_resort
            averaged = found.averaged is not None and found.averaged[place].any()
            observed = [found.chosen[place], found.status[place] & FAILED != 0, averaged]
            yield Row("model, failure and last resort", inputs, [chosen, failed, rescued and last_resort], observed)
            for expected, actual in zip(predictions, into[place, 3:], strict=True):
                yield Row("prediction", inputs, 0 if failed else expected, actual)
        yield Row("a trial with no target", {}, [0, 0, 9], [found.chosen[-1], found.status[-1], into[-1].min()])
        unpredicted = [None if each.unpredicted is None else each.unpredicted[0].any() for each in found.fits]
        yield Row("whether either fit failed for the first trial", {}, [False, False], unpredicted)


def _columns(_: Context) -> Iterator[Row]:
    """E1: a factor takes its mean over those who have all of its variables, and for whom it is defined."""
    variables = {"X": Variable(floats([[NAN, 1, 2, 3, 4, 9]])), "V": Variable(floats([[1, NAN, 1, 0.5, 0, 1]]))}
    rows, fills = np.arange(6)[None] < 5, {"X": "mean", "V": "indicator"}
    for model, expected in (("I(X*V)", 3.5 / 3), ("I(X/V)", 4), ("I(-X/V)", -4)):
        matrix = build(parse_model(model), variables, rows, fills, fill_undefined=True)
        yield Row("the other columns", {"model": model}, ["missing(V)"], matrix.names[1:])
        yield from (Row("the filled value", {"model": model}, expected, each) for each in matrix.values[0, 0, :2])
    for levels, outcome in ((201, "not refused"), (202, "DataError")):
        many = {"G": Variable(floats([range(levels)]))}
        action = partial(build, parse_model("C(G)"), many, np.ones((1, levels), dtype=bool), {})
        yield Row("the limit of 200 columns", {"levels": levels}, outcome, refusal(action, "has 201 columns"))


def checks() -> Iterator[Check]:
    yield Check("hand.fallbacks", "Fallbacks and the last resort", WORKED, ROUNDING, _in_order, (), ["R-10"])
    yield Check("hand.columns", "Filled and too many columns", WORKED, ROUNDING, _columns, (), ["R-10", "R-18"])
