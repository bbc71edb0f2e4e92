"""Sandwich variances where a model fails (ruling 29, E1, E6 and E8), against derivatives of the estimate itself."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from validated.estimators.estimation import estimate_adjusted
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._snapshots import QUICK, Trial, edited, plan_of, snapshot_of, visits
from validated.qualify.checks.hard_cases import ROUNDING

STEP = 1e-20
"""Of a case weight, along the imaginary axis: the derivative then has no error but rounding."""
POSITIVITY = 0.4
TERMS = (["X", "U", "V"], ["X", "U", "V", "W"])


class Options(NamedTuple):
    slopes: str | None = None
    """Given if the plan standardises."""
    follow_up: str | None = None
    """Given if it weights: "1" or "G", at each step."""
    fallback: bool = False


def _mean(values: Any, weights: Any) -> Any:
    return (values * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)


def _predict(columns: Any, response: Any, weights: Any, wanted: Any, pool: Any, *, fallback: bool = False) -> Any:
    """Least squares for each row of weights. Those whom it cannot predict take the mean response of the pool."""
    fitted, mean = weights[0].real > 0, _mean(response, weights * pool)
    seen = columns[:, fitted].any(axis=1)
    unseen, x = columns[~seen].any(axis=0), np.vstack([np.ones(len(fitted)), columns[seen]])
    if len(x) >= fitted.sum() or (fallback and (unseen & wanted).any()):
        return mean + 0 * weights
    weighted = x * weights[:, None]
    return np.where(unseen, mean, np.linalg.solve(weighted @ x.T, weighted @ response[..., None])[..., 0] @ x)


def _effects(trial: Trial, options: Options, cases: Any) -> Any:
    """The estimate for each row of case weights."""
    arm, stage = trial["ARM"] > 0, 2 - np.isnan([trial["W"], trial["Y"]]).sum(axis=0)
    weights, chance = [], 1 + 0 * cases
    for k in (0, 1):
        if options.follow_up:
            label = 2 * arm + trial["G"] * (options.follow_up == "G")
            cells = [label == each for each in np.unique(label)]
            chance = chance * sum(cell * _mean(stage > k, cases * cell * (stage >= k)) for cell in cells)
            chance = np.where(chance.real < POSITIVITY, POSITIVITY, chance)
        weights.append(cases * (stage > k) / chance)
    values, under = np.nan_to_num(trial["Y"]) + 0 * cases, list[Any]()
    for k in (1, 0):
        if not ((stage == k).any() or (k == 0 and options.slopes)):
            continue
        columns, under = np.nan_to_num([trial[name] for name in TERMS[k]]), []
        for group in (arm, ~arm):
            if k == 0 and options.slopes == "common":  # everyone enters again, in this arm and with no weight
                twice = np.hstack([np.vstack([columns, group]), np.vstack([columns, np.ones(len(arm))])])
                doubled = np.tile(values, 2), np.hstack([weights[k], 0 * cases]), True, np.tile(group, 2)
                under.append(_predict(twice, *doubled)[:, len(arm) :])
            else:
                wanted = group & (stage >= k)
                under.append(_predict(columns, values, weights[k] * group, wanted, group, fallback=options.fallback))
        values = np.where(stage >= k if options.follow_up else stage == k, np.where(arm, *under), values)
    means = [_mean(values, cases * group) for group in (arm, ~arm)]
    if options.slopes:  # E8 holds the predictions fixed in the term that standardisation adds
        for i, group in enumerate((arm, ~arm)):
            means[i] += _mean(under[i].real, cases) - _mean(under[i].real, cases * group)
    return (means[0] - means[1])[:, 0]


def _sections(options: Options) -> dict[str, Any]:
    more = {"follow_up": options.follow_up, "fallback": ["1"] * options.fallback}
    baseline, visit = ({"model": " + ".join(each), **more} for each in TERMS)
    estimator: dict[str, Any] = {"final": "standardised", "slopes": options.slopes} if options.slopes else {}
    if options.follow_up:
        estimator["positivity"] = POSITIVITY
    missing = {"primary": "missing-at-random"}
    return {"baseline": baseline, "short_term": [visit | {"column": "W"}], "estimator": estimator, "missing": missing}


def _rows(_: Context) -> Iterator[Row]:
    usual = edited(visits(), ELAPSED=(slice(None), 11))
    unseen = edited(usual, U=([10, 23], 1), V=([9, 20], 1))
    trials = {
        "unseen at baseline": edited(usual, U=([10, 23], 1)),
        "unseen at both steps": unseen,
        "a saturated fit, with low chances": edited(usual, Y=(slice(3, 8), np.nan)),
        "unseen, with nobody at baseline": {name: values[~np.isnan(usual["W"])] for name, values in unseen.items()},
    }
    for options in (
        Options(),
        Options(fallback=True),
        Options("by-arm"),
        Options("common"),
        Options(follow_up="1"),
        Options(follow_up="G"),
        Options("by-arm", "G"),
        Options("common", "G"),
    ):
        plan = plan_of(**_sections(options))
        effect = estimate_adjusted(plan, snapshot_of(plan, *trials.values(), final=True), QUICK).effect
        for place, (name, trial) in enumerate(trials.items()):
            n, inputs = len(trial["ARM"]), {"trial": name, **options._asdict()}
            effects = _effects(trial, options, 1 + 1j * STEP * np.eye(n))
            yield Row("estimate", inputs, effects[0].real, effect.estimate[place])
            yield Row("variance", inputs, np.var(n * effects.imag / STEP, ddof=1) / n, effect.variance[place])


def checks() -> Iterator[Check]:
    title, source = "Sandwich variances where a model fails", "Complex-step derivatives of weighted least squares"
    yield Check("derivatives.sandwich", title, source, ROUNDING, _rows, (), ["R-10", "R-18", "R-26", "R-29"])
