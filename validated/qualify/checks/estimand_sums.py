"""The formulas of E15 and E17 against sums that are written out term by term."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import comb, inf, prod

from validated.formulas.extensions.early_failure import failure_augmentation
from validated.formulas.extensions.ratios import null_moments
from validated.qualify.check import Check, Context, Row, Tolerance

SOURCE = "Sums over every outcome, or every day, in exact fractions"
ROUNDED = Tolerance("Only the package's side is rounded.", absolute=1e-13)
SUBJECTS = (
    (1, inf, inf), (1, 2, inf), (1, 0, inf), (1, 1, 3), (1, inf, 1), (1, 5, 3),
    (0, 3, inf), (0, 1, inf), (0, inf, 2), (0, 0, 1), (0, 2, 2), (0, inf, 0),
)  # fmt: skip
"""Each one's arm, day of failure and days followed. On day 3 one control subject alone is at risk, and fails."""


def _moments(_: Context) -> Iterator[Row]:
    rates, sizes, slopes = (Fraction(1, 5), Fraction(2, 3)), (4, 7), (Fraction(3, 2), Fraction(-7, 10))
    arms = [
        [(comb(n, k) * p**k * (1 - p) ** (n - k), w * (Fraction(k, n) - p)) for k in range(n + 1)]
        for p, n, w in zip(rates, sizes, slopes, strict=True)
    ]
    found = null_moments([*map(float, rates)], sizes, [*map(float, slopes)])
    for order, observed in enumerate(found, start=2):
        exact = sum(one * zero * (x + y) ** order for (one, x), (zero, y) in product(*arms))
        yield Row("a central moment of Σ wp", {"order": order}, float(exact), observed)


def _hazard(arm: int, day: int) -> Fraction:
    at_risk = [failed for own, failed, followed in SUBJECTS if own == arm and min(failed, followed) >= day]
    return Fraction(at_risk.count(day), len(at_risk))


def _term(arm: int, failed: float, followed: float, day: int) -> Fraction:
    curve = prod(1 - _hazard(arm, each) for each in range(1, day + 1))
    if failed < day or not curve:
        return Fraction(0)
    now, past = (Fraction(sum(each[2] >= least for each in SUBJECTS), len(SUBJECTS)) for least in (day, inf))
    return ((followed >= day) / now - (followed == inf) / past) * (_hazard(arm, day) - (failed == day)) / curve


def _augmentation(_: Context) -> Iterator[Row]:
    (arm, failed, followed), stakes = zip(*SUBJECTS, strict=True), range(1, len(SUBJECTS) + 1)
    found = failure_augmentation(stakes, failed, followed, arm, recruited=len(SUBJECTS))
    for subject, stake, observed in zip(SUBJECTS, stakes, found, strict=True):
        exact = stake * sum(_term(*subject, day) for day in (1, 2, 3))
        yield Row("what U gains", {"subject": str(subject)}, float(exact), observed)


def checks() -> Iterator[Check]:
    yield Check("hand.null-moments", "A contrast's null moments", SOURCE, ROUNDED, _moments, ["null_moments"])
    yield Check(
        "hand.early-failure", "Failures between visits", SOURCE, ROUNDED, _augmentation, ["failure_augmentation"]
    )
