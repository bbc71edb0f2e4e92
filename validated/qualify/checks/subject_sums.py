"""The formulas that sum over subjects, against 50-digit loops that follow the paper's notation."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from validated import formulas
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._exact import DOUBLE, SOURCE, mean, mp, variance

# Two small trials, run as one batch. Stage -1 is not recruited; values past a subject's stage must not be read.
STAGE = np.array([[2, 2, 2, 2, 2, 1, 1, 0, 0, 0, -1], [2, 1, 2, -1, 2, 0, 2, -1, 1, 1, 2]])
ARM = np.array([[1, 0, 1, 0, 1, 1, 0, 1, 1, 0, 1], [0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0]])
_GRID = np.arange(22.0).reshape(2, 11)
Y, LATE, EARLY = (np.round(np.sin(_GRID * k) * k + 0.5, 2) for k in (3, 2, 1))
GIVEN = {"stage": STAGE, "arm": ARM, "y": Y, "late": LATE, "early": EARLY}
MEANS = {"mean_experimental": np.array([0.61, -0.2]), "mean_control": np.array([0.35, 1.4])}
SLOPE, PLANNED, ALLOCATION = np.array([1.7, -0.6]), 40, 0.3


@cache
def _by_hand(trial: int) -> dict[str, Any]:
    n = STAGE.shape[1]
    recruited = [i for i in range(n) if STAGE[trial, i] >= 0]
    a, cx, cy = ([int(v) for v in row] for row in (ARM[trial], STAGE[trial] >= 1, STAGE[trial] >= 2))
    y, late, early = ([mp.mpf(v) for v in each[trial]] for each in (Y, LATE, EARLY))
    mu1, mu0 = (mp.mpf(each[trial]) for each in MEANS.values())
    pi, pi_x = mean(a[i] for i in recruited), mean(cx[i] for i in recruited)
    pi_y = mean(cy[i] for i in recruited if cx[i])
    complete = [i for i in recruited if cy[i]]

    def contrast(values: list[Any], i: int) -> Any:
        return a[i] / pi * (values[i] - mu1) - (1 - a[i]) / (1 - pi) * (values[i] - mu0)

    def padded(value: Callable[[int], Any]) -> list[Any]:
        return [value(i) if i in recruited else 0 for i in range(n)]

    total = variance(y[i] for i in complete) + mp.pi**2 / 4
    slope, spread = mp.mpf(SLOPE[trial]), mp.mpf(ALLOCATION) * (1 - mp.mpf(ALLOCATION))
    return {
        "imputed_outcome": padded(lambda i: cy[i] * y[i] + (1 - cy[i]) * cx[i] * late[i] + (1 - cx[i]) * early[i]),
        "augmented_outcome": padded(
            lambda i: cy[i] * cx[i] / (pi_y * pi_x) * (y[i] - late[i]) + cx[i] / pi_x * (late[i] - early[i]) + early[i]
        ),
        "imputed_mean": mp.fsum(a[i] * y[i] for i in recruited) / sum(a[i] for i in recruited),
        "augmented_mean": mean(a[i] / pi * y[i] for i in recruited),
        "influence_values": padded(lambda i: contrast(y, i)),
        "interim_variance": variance(y[i] for i in recruited) / len(recruited),
        "end_of_study_variance": variance(contrast(y, i) for i in complete) / PLANNED,
        "blinded_end_of_study_variance": mean((y[i] - mean(y[j] for j in complete)) ** 2 for i in complete)
        / PLANNED
        / spread,
        "blinded_interim_variance": mean((y[i] - mean(y[j] for j in recruited)) ** 2 for i in recruited)
        / len(recruited)
        / spread,
        "r_squared": variance(y[i] for i in complete) / total,
        "r_squared_short_term": slope**2 * variance(late[i] for i in complete) / total,
        "r_squared_baseline": variance(y[i] - slope * late[i] for i in complete) / total,
    }


def _seen(values: Any, stage: int) -> Any:
    return np.where(stage <= STAGE, values, np.nan)


_RECRUITED, _COMPLETE = STAGE >= 0, STAGE == 2
_STAGED = {"outcome": _seen(Y, 2), "predictions": [_seen(EARLY, 0), _seen(LATE, 1)], "stage": STAGE}
_SPLIT = {"linear": _seen(Y, 2), "residual": _seen(LATE, 2), "group": _COMPLETE, "slope": SLOPE}
ARGUMENTS: dict[str, dict[str, Any]] = {
    "imputed_outcome": _STAGED,
    "augmented_outcome": _STAGED,
    "imputed_mean": {"imputed": _seen(Y, 0), "group": ARM * _RECRUITED},
    "augmented_mean": {"augmented": _seen(Y, 0), "group": ARM * _RECRUITED},
    "influence_values": {"augmented": _seen(Y, 0), "arm": ARM, "recruited": _RECRUITED, **MEANS},
    "interim_variance": {"influence": _seen(Y, 0), "recruited": _RECRUITED},
    "end_of_study_variance": {
        "outcome": _seen(Y, 2),
        "arm": ARM,
        "recruited": _RECRUITED,
        "complete": _COMPLETE,
        "planned": PLANNED,
        **MEANS,
    },
    "blinded_end_of_study_variance": {
        "outcome": _seen(Y, 2),
        "complete": _COMPLETE,
        "allocation": ALLOCATION,
        "planned": PLANNED,
    },
    "blinded_interim_variance": {"augmented": _seen(Y, 0), "recruited": _RECRUITED, "allocation": ALLOCATION},
    "r_squared": {"linear": _seen(Y, 2), "group": _COMPLETE},
    "r_squared_short_term": _SPLIT,
    "r_squared_baseline": _SPLIT,
}


def checks() -> Iterator[Check]:
    for name, arguments in ARGUMENTS.items():

        def run(_: Context, name: str = name, arguments: dict[str, Any] = arguments) -> Iterator[Row]:
            for trial, observed in enumerate(getattr(formulas, name)(**arguments)):
                inputs = {"trial": trial + 1} | {key: values[trial] for key, values in GIVEN.items()}
                expected = _by_hand(trial)[name]
                if isinstance(expected, list):
                    for i, pair in enumerate(zip(expected, observed, strict=True), start=1):
                        yield Row(f"{name}, subject {i}", inputs, float(pair[0]), pair[1])
                else:
                    yield Row(name, inputs, float(expected), observed)

        yield Check(f"mpmath.{name}", f"{name} on two small trials", SOURCE, DOUBLE, run, [name])
