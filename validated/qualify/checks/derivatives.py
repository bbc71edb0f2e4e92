"""The extensions' building blocks against their definitions, at 50 digits."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from validated.formulas.extensions import linearisation, standardisation, survival
from validated.formulas.extensions.weighting import weighted_mean
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._exact import DOUBLE, SOURCE, mean, mp, variance
from validated.qualify.checks.closed_forms import closed_form

CONDITIONED = Tolerance("The all but collinear column magnifies rounding about ten million times.", absolute=1e-8)
TIME, KNOWN = [0, 0, 1, 1, 1, 2, 3, 3, 4, 5, 5], [1, 0, 1, 0, 0, 1, 1, 0, 0, 1, 1]
GROUP, Y = [1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1], [0.25, 9, 0.5, 9, 9, 9, 2, 9, 9, 4, 7]


def _kaplan_meier(weights: list[Any]) -> Any:
    """Efron's form: each censored subject's mass is shared among those who come later."""
    mass = [weight * inside for weight, inside in zip(weights, GROUP, strict=True)]
    for i in (i for i, seen in enumerate(KNOWN) if not seen):
        later = [j for j in range(len(mass)) if TIME[j] > TIME[i]]
        growth, mass[i] = 1 + mass[i] / mp.fsum(mass[j] for j in later), 0
        for j in later:
            mass[j] *= growth
    return mp.fdot(mass, Y) / mp.fsum(mass)


@cache
def _slope(i: int) -> float:
    return float(sum(GROUP) * mp.diff(lambda w: _kaplan_meier([w if j == i else mp.mpf(1) for j in range(len(Y))]), 1))


def _influence(_: Context) -> Iterator[Row]:
    """The trial is the second of a batch of three, and its censored subjects have no outcome to read."""
    outcome = np.where(KNOWN, Y, np.nan)
    time, known = [range(11), TIME, range(11)], [[0] * 10 + [1], KNOWN, [0] * 10 + [1]]
    groups = [[1] * 11, GROUP, [1] * 11]
    weights = survival.follow_up_weights(survival.censoring_process(TIME, KNOWN, GROUP))
    process = survival.censoring_process(time, known, groups)
    later = survival.survivor_mean([outcome] * 3, process)
    yield Row("m(u) at time 3", {}, 5.5, later[1, 3])
    yield Row("the mean", {}, float(_kaplan_meier([mp.mpf(1)] * 11)), weighted_mean(outcome, weights))
    for i, observed in enumerate(survival.kaplan_meier_influence([outcome] * 3, later, process)[1]):
        yield Row(
            f"n times the derivative for subject {i + 1}",
            {"time": TIME, "known": KNOWN, "group": GROUP, "y": Y},
            _slope(i),
            observed,
        )


def _hat(_: Context) -> Iterator[Row]:
    """The product's matrix has a constant, a collinear and an all but collinear column more than the reference's."""
    x, z, information = np.array([1, 2, 4, 5, 9, 3.0]), np.array([0, 1, 1, 0, 1, 1.0]), [0, 0.2, 0.1, 0.25, 0.05, 0.15]
    plain = mp.matrix([[1, a, b] for a, b in zip(x, z, strict=True)])
    hat = plain * (plain.T * mp.diag(information) * plain) ** -1 * plain.T
    columns = [np.r_[7.3, np.full(5, 0.1)], 1e6 + 1e3 * x, 3 * x - 1, 1e-9 * (x + 1e-2 * z)]
    whitened, nothing = linearisation.whitened_matrix([columns] * 2, np.outer([1, 0], information))
    inputs = {"x": x, "z": z, "information": information}
    for i, observed in enumerate(linearisation.leverage(whitened, information)):
        yield Row(f"leverage {i + 1}", inputs, float(hat[i, i] * information[i]), observed)
    for j, observed in enumerate(linearisation.borrowed_weights(whitened, [2, 0, 0, 0, 0, -1])):
        yield Row(f"borrowed weight {j + 1}", inputs, float(2 * hat[j, 0] - hat[j, 5]), observed)
    yield Row("with no information", inputs, 0.0, np.abs(nothing).max())


def _strata(_: Context) -> Iterator[Row]:
    """Cell 2 has one control subject, cell 3 none, and the last subject is no member."""
    arm, cell = [1, 1, 0, 0, 1, 1, 1, 0, 0, 1, 1, 0, 1, 1], [0, 0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 2, 3, 0]
    members, share = [1] * 13 + [0], mp.mpf(0.6)
    for residual in ([2, 3, 1, 4, -3, -2, -4, -1, -2, 5, 6, 7, 8, 99], [1, -1, 1, -1, 1, -1, 0, 1, -1, 5, 6, 7, 8, 99]):
        total = mp.mpf(0)
        for label in (0, 1):
            sides = [
                [mp.mpf(residual[i]) / scale for i in range(13) if (cell[i], arm[i]) == (label, a)]
                for a, scale in ((1, share), (0, 1 - share))
            ]
            total += sum(map(len, sides)) * (
                sum(map(mean, sides)) ** 2 - sum(variance(side) / len(side) for side in sides)
            )
        labels = np.array(cell) * (1 if residual[0] == 1 else -0.5)  # any numbers will do
        observed = standardisation.stratification_gain(residual, arm, labels, members, share=0.6)
        yield Row(
            "gain",
            {"residual": residual, "arm": arm, "cell": cell},
            float(max(0, share * (1 - share) * total / 13)),
            observed,
        )
    observed = standardisation.imbalance_correction([4, 6, 11, np.nan], [0, 1, 1, 0], [1, 1, 1, 0])
    yield Row("imbalance", {"predicted": "4, 6, 11", "arm": "0, 1, 1"}, 7 - 8.5, observed)
    observed = standardisation.standardised_influence([1, 2, 3, np.nan], [4, 6, 11, np.nan], [1, 0, 0, 1], [1, 1, 1, 0])
    for i, expected in enumerate((3.0 * 1 + 4 - 7, -1.5 * 2 + 6 - 7, -1.5 * 3 + 11 - 7, 0.0)):
        yield Row(
            f"influence {i + 1}",
            {"residual": "1, 2, 3", "contrast": "4, 6, 11", "arm": "1, 0, 0"},
            expected,
            observed[i],
        )


def checks() -> Iterator[Check]:
    for name, title, run, functions in (
        (
            "kaplan_meier_influence",
            "Influence values are derivatives",
            _influence,
            ["kaplan_meier_influence", "censoring_process", "follow_up_weights", "survivor_mean"],
        ),
        ("hat_matrix", "The hat matrix", _hat, ["whitened_matrix", "leverage", "borrowed_weights"]),
        (
            "standardisation",
            "Small cells, and a subject not yet recruited",
            _strata,
            ["stratification_gain", "standardised_influence", "imbalance_correction"],
        ),
    ):
        yield Check(f"mpmath.{name}", title, SOURCE, CONDITIONED if run is _hat else DOUBLE, run, functions)
    yield closed_form(
        "prediction_error",
        lambda r, h: r / max(1 - h, mp.mpf(0.01)),
        module=linearisation,
        residual=(-2, 0.3),
        leverage=(0, 0.4, 1),
    )
    yield closed_form(
        "small_sample_variance",
        lambda v, m: v * (m - 1) / (m - 2),
        module=linearisation,
        variance=(0.3,),
        complete=(3, 70),
    )
