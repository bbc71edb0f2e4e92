"""Ruling 16: who is separated, by a linear program; and how the others are predicted, by a quadratic one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.special import expit
from scipy.stats import zscore

from validated.formulas._domain import Bools, Floats, floats
from validated.models.fitter import Status
from validated.models.glm import fit_glm
from validated.models.separation import find_limit
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks.hard_cases import ROUNDING, WORKED


def quasi_separated(seed: int) -> tuple[Floats, Floats]:
    """Nobody is cured without an early cure; with one, the outcome is random."""
    rng = np.random.default_rng(seed)
    size = rng.integers(40, 90)
    early, z = rng.random(size) < 0.5, rng.normal(size=(size, 2))[:, 0]
    y = early & (rng.random(size) < expit(z))
    columns = np.column_stack([np.ones(size), early, z, z**2, np.abs(z), early * z])
    return np.linalg.qr(columns)[0] * np.sqrt(size), floats(y)


def with_predictions(seed: int) -> tuple[Floats, Floats]:
    """Rare indicators, and a fifth of the responses fractional: most rows lie in the span of those."""
    rng = np.random.default_rng(seed)
    columns = np.column_stack([np.ones(40), np.eye(40)[:, :3] + (rng.random((40, 3)) < 0.05)])
    y = np.where(rng.random(40) < 0.2, 0.3, rng.random(40) < 0.3)
    return np.linalg.qr(columns)[0] * np.sqrt(40), y


def _by_linear_program(basis: Floats, y: Floats) -> Bools:
    """Maximise Σ sᵢ with 0 ≤ sᵢ ≤ min(1, aᵢ·d). The cone is closed under sums, so each sᵢ ends at 0 or 1."""
    size, width = basis.shape
    signed, held = basis * (2 * y - 1)[:, None], y % 1 > 0
    bounds: list[Any] = [(None, None)] * width + [(0, 1)] * size
    rows = np.vstack([np.hstack([-signed, np.eye(size)]), np.hstack([signed, np.zeros((size, size))])[held]])
    best: Any = linprog(np.r_[np.zeros(width), -np.ones(size)], rows, np.zeros(len(rows)), bounds=bounds).x
    return floats(best[width:]) > 0.5


def _widest(signed: Floats) -> Floats:
    """The direction with the least Σηᵢ² among those with a margin of 1."""
    margins: Any = {"type": "ineq", "fun": lambda d: signed @ d - 1}

    def spread(direction: Floats) -> float:
        return float(np.mean((signed @ direction) ** 2))

    return floats(minimize(spread, np.zeros(3), constraints=margins, tol=1e-10).x)


def agrees(basis: Floats, y: Floats) -> bool:
    limit = find_limit(basis, y)
    return np.array_equal(_by_linear_program(basis, y), limit.separated if limit else np.zeros(len(y), bool))


def _who(_: Context) -> Iterator[Row]:
    """SciPy 1.17's nnls, taken on trust, gets the four large seeds wrong."""
    for draw, seeds in ((quasi_separated, [*range(6), 326, 909, 2599, 2842]), (with_predictions, list(range(20)))):
        wrong = [seed for seed in seeds if not agrees(*draw(seed))]
        yield Row("the seeds at which they disagree", {"data": draw.__name__, "trials": len(seeds)}, [], wrong)


def _fit(columns: Any, y: Any, *, logistic: bool = True) -> tuple[Floats, int]:
    """The subjects after those with a response are predicted."""
    matrix, waiting = floats(columns)[None], len(columns[0]) - len(y)
    response, weight = (np.r_[each, np.zeros(waiting)][None] for each in (y, np.ones(len(y))))
    fit = fit_glm(matrix, response, weight, weight >= 0, logistic=logistic)
    return fit.prediction[0, len(y) :], int(fit.status[0])


def _direction(_: Context) -> Iterator[Row]:
    for seed in range(4):
        columns = np.random.default_rng(seed).normal(size=(2, 112))
        design = np.column_stack([np.ones(112), columns.T])
        y = 1.0 * (design[:12] @ [0.2, 1, -2] > 0)
        best = _widest(design[:12] * (2 * y - 1)[:, None])
        clear = np.abs(design[12:] @ best) > 1e-3
        yield Row("100 predictions", {"seed": seed}, 1.0 * (design[12:] @ best > 0)[clear], _fit(columns, y)[0][clear])


def _edges(_: Context) -> Iterator[Row]:
    for name, columns, y, logistic, expected, status in (
        (
            "beside and on the boundary",
            [[0, 1, 3, 4, 1.999, 2, 2.001]],
            [0, 0, 1, 1],
            True,
            [0, 0.5, 1],
            Status.SEPARATED,
        ),
        ("a response of 1e-11", [[0, 0, 1, 1, 0]], [1e-11, 0, 0, 1], True, [0], Status.SEPARATED),
        ("a response of 0.001", [[0, 0, 1, 1, 0]], [0.001, 0, 0, 1], True, [0.0005], 0),
        ("a column on a large scale", [[1e9, 1e9, 1e9 + 1, 1e9 + 1, 1e9]], [1, 3, 5, 5], False, [2], 0),
        ("a column on a small one", [[0, 0, 1e-9, 1e-9, 2e-9]], [1, 3, 5, 5], False, [8], 0),
        (
            "far along the boundary, and within 1e-8 of it in angle",
            [[0, 0, 4, 4, 2 + 1e-6, 2 + 1e-2], [-1, 1, -1, 1, 1e4, 1e4]],
            [0, 0, 1, 1],
            True,
            [0.5, 1],
            Status.SEPARATED,
        ),
        ("two subjects", [[1, 1, 1]], [1, 3], False, [2], 0),
        ("one", [[1, 1]], [1], False, [], Status.SATURATED),
    ):
        predictions, observed = _fit(columns, y, logistic=logistic)
        yield Row("status", {"fit": name}, int(status), observed)
        yield from (Row("prediction", {"fit": name}, float(a), b) for a, b in zip(expected, predictions, strict=False))


def _tolerances(_: Context) -> Iterator[Row]:
    """Each on both sides, and on scales far from 1."""
    x, noise = floats([0, 1, 2, 3, 4, 2]), floats([1, -1, 0, -1, 1, 0])
    for scale in (1e-4, 1e4):
        for name, second, status, dropped in (
            ("1e-8 of its own", x + 1e-8 * noise, 0, True),
            ("1e-6 of its own", x + 1e-6 * noise, 0, False),
            ("a subject 1e-5 off", np.r_[x[:5], 2 + 1e-5], 0, True),
            ("a subject 1e-3 above", np.r_[x[:5], 2 + 1e-3], Status.NOT_ESTIMABLE, True),
            ("a subject 1e-3 below", np.r_[x[:5], 2 - 1e-3], Status.NOT_ESTIMABLE, True),
        ):
            weight = floats([[1, 1, 1, 1, 1, 0]])
            fit = fit_glm(scale * floats([[x, second]]), x[None] ** 2, weight, weight >= 0, logistic=False)
            inputs = {"second column": name, "scale": scale}
            yield Row(
                "status, and whether it is dropped", inputs, [int(status), dropped], [*fit.status, fit.dropped[0, 1]]
            )
    for name, column, y, separated in (
        ("an overlap of 1e-4", [0, 1.1, 2, 2 + 1e-4, 3.3, 4.7], [0, 0, 1, 0, 1, 1], 0),
        ("an overlap of 1e-3", [0.3, 1, 2, 2 + 1e-3, 3.1, 5], [0, 0, 1, 0, 1, 1], 0),
        ("a tie", [0, 1, 2, 2, 3, 4], [0, 0, 1, 0, 1, 1], 4),
        ("a gap of 1e-4", [0, 1, 2 + 1e-4, 2, 3, 4], [0, 0, 1, 0, 1, 1], 6),
        ("fractional responses 5e-11 apart", [1, *[0, 5e-11] * 200], [1, *[0.5] * 400], 1),
        ("fractional responses 1e-7 apart", [1, *[0, 1e-7] * 200], [1, *[0.5] * 400], 0),
    ):
        limit = find_limit(np.column_stack([np.ones(len(y)), zscore(floats(column))]), floats(y))
        yield Row("subjects separated", {"data": name}, separated, limit.separated.sum() if limit else 0)


def checks() -> Iterator[Check]:
    for name, title, source, tolerance, run in (
        ("scipy.separated", "Who is separated", "A linear program, solved by HiGHS", EXACT, _who),
        ("scipy.separating", "Predictions under separation", "Ruling 16's minimum, by SLSQP", EXACT, _direction),
        ("hand.edges-of-fits", "Fits at their edges", WORKED, ROUNDING, _edges),
        ("hand.tolerances-of-fits", "All but collinear, and all but separated", WORKED, EXACT, _tolerances),
    ):
        yield Check(name, title, source, tolerance, run, (), ["R-10"])
