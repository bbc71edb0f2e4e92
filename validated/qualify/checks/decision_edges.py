"""Looks, sizes, second stages and final tests that fall exactly on the edge of a rule, or to one side of it."""

from collections.abc import Iterator
from dataclasses import replace
from math import e, inf, log

import numpy as np
from scipy.stats import norm

from validated.decisions.conclusion import conclude
from validated.decisions.history import History, Reassessment
from validated.decisions.stages import Evidence, second_stage
from validated.estimators.effect import Effect, Outcomes
from validated.formulas._domain import floats
from validated.plan import Plan
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._placed import PLANNED, effect_at, look_at, plan_of

CLOSE = Tolerance("The quadrature is designed for 1e-10.", absolute=1e-8)
Z_ALPHA = norm.isf(0.025)
THETA = Z_ALPHA + norm.ppf(0.9)
LOOKS = {"looks": [0.25, 0.5, 0.75], "efficacy": "pocock"}
GROWING = {"effect": "design", "maximum": 256}


def _pocock(t: float) -> float:
    return 0.025 * log(1 + (e - 1) * t)


def _spending(_: Context) -> Iterator[Row]:
    """A look that has reached none of the plan's stands for the first."""
    for section, fractions, spent in (
        ({"futility_only": [0.25, 0.5]}, [0.0625], 0),
        ({"futility_only": [0.25, 0.5]}, [0.5], 0),
        ({"futility_only": [0.25, 0.5]}, [0.25, 0.75], _pocock(0.75)),
        ({"futility_only": [0.5, 0.75]}, [0.0625], _pocock(0.0625)),
        ({"futility_only": [0.5]}, [0.25, 0.5], _pocock(0.25)),
        ({"efficacy": "hwang-shih-decani", "gamma": 0}, [0.25], 0.025 / 4),
    ):
        look = look_at(plan_of(sequential=LOOKS | section), fractions)
        yield Row("α spent", section | {"looks at": fractions}, spent, look.after.alpha_spent)
    plan = plan_of(sequential=LOOKS, futility={"rule": "pocock"}, reassessment=GROWING)
    for fraction in (0, 1 / PLANNED):
        look = look_at(plan, [fraction])
        found = look.time, look.after.alpha_spent, look.after.beta_spent, look.futility_bound, look.efficacy_bound
        yield Row("the time, errors spent and bounds", {"t": fraction}, [0, 0, 0, -inf, inf], found)
    for z, p in ((1, _pocock(0.25) + norm.sf(1)), (-4, 1)):
        yield Row("the p-value of a look that adds no time", {"z": z}, p, look_at(plan, [0.25, 0.25], z).p_value)
    look = look_at(plan_of(sequential=LOOKS, futility={"rule": "conditional-power", "threshold": 0.999}), [0.5])
    yield Row("a futility bound is held to the efficacy bound", {}, norm.isf(_pocock(0.5)), look.futility_bound)
    held = plan_of(sequential=LOOKS, reassessment=GROWING | {"minimum": 256})
    for fraction, time in ((0.4375, 0.5), (0.875, 0.625), (2, 0.95)):
        yield Row("the time after the size is doubled", {"t": fraction}, time, look_at(held, [0.5, fraction]).time)


def _last_stage(_: Context) -> Iterator[Row]:
    """Version 0.1.0 gave a power however few were to come."""
    plan = plan_of(reassessment={"effect": "design", "maximum": PLANNED})
    for errata, to_come, powered in (
        ([], 4, True),
        ([], 3.5, False),
        (["no-second-stage"], 0.5, True),
        (["no-second-stage"], -8, True),
    ):
        new = look_at(plan.before(errata), [1 - to_come / PLANNED]).size_at(floats([1]))
        power = norm.sf(2**0.5 * Z_ALPHA - 1 - THETA * (max(to_come, 0) / PLANNED) ** 0.5)
        yield Row("conditional power", {"to come": to_come, "before": errata}, power * powered, new.conditional_power)


def _rates(plan: Plan, counts: tuple[int, int], rates: tuple[float, float] = (0.5, 0.5), t: float = 0) -> Effect:
    """The fraction is that of the counts, unless it is given. Each arm is worth half of it."""
    fraction, means, one = floats([t or sum(counts) / PLANNED]), floats([rates]), np.ones((1, 2))
    outcomes = Outcomes(floats([counts]), means, one / 4, one * fraction * PLANNED / 2, 0 * one)
    return Effect.of(plan, (means[:, 0], means[:, 1]), (1 / PLANNED / fraction, floats([1 / PLANNED])), outcomes)


def _increments(_: Context) -> Iterator[Row]:
    """The look had 32 outcomes in each arm."""
    plans = {test: plan_of("binary", estimator={"test": test}) for test in ("wald", "score")}
    for test, counts, t, exists in (
        ("wald", (33, 32), 0.625, True),
        ("wald", (32, 32), 0.625, False),
        ("wald", (40, 40), 0.5, False),
        ("score", (34, 34), 0.625, True),
        ("score", (40, 33), 0.625, False),
        ("score", (40, 40), 0.5, False),
    ):
        final = _rates(plan := plans[test], counts, t=t)
        second = second_stage(plan, _rates(plan, (32, 32)), final, final.select)
        yield Row("an increment exists", {"test": test, "outcomes": counts, "t": t}, exists, second.from_increment)
    for rates, estimate in (((0.875, 0.5), 0.5), ((0.5, 0.125), 0.5), ((0.625, 0.5), 0.25)):
        final = _rates(plan, (64, 64), rates)
        second = second_stage(plan, _rates(plan, (32, 32)), final, final.select)
        yield Row("later rates are held within 0 and 1", {"final rates": rates}, estimate, second.effect.estimate)


def _after(plan: Plan, times: list[float], upper: list[float], trials: int = 1) -> History:
    """Looks on complete outcomes, at those times and with those efficacy bounds."""
    at, bounds = (np.tile(floats(each), (trials, 1)) for each in (times, upper))
    errors = 2 / np.sqrt(PLANNED * at)
    return replace(History.empty(plan, trials), times=at, lower=-inf * at, upper=bounds, errors=errors)


def _final_fraction(_: Context) -> Iterator[Row]:
    """The last look was at 0.5. Each end has its share of the planned size, and the fraction of its variance."""
    plan = plan_of(sequential=LOOKS)
    now = [(0.5, 0.625, 0.625), (0.4375, 0.4, 0.625), (0.501, 0.5, 0.5011), (0.5 + 0.0011, 1, 0.5011), (0.75, 1, 0.75)]
    then = [(0.495, 1, 0.5), (0.505, 1, 0.5), (0.5 + 0.01, 1, 0.51)]
    for errata, ends in (([], now), (["final-bound"], then)):
        shares, fractions, times = floats(ends).T
        history = _after(plan, [0.125, 0.25, 0.5], [3, 3, 3], len(ends))
        end = conclude(plan.before(errata), history, effect_at(plan, fractions), None, PLANNED * shares)
        for share, expected, observed in zip(shares, times, end.time, strict=True):
            yield Row("the final fraction", {"analysed": share, "before": errata}, expected, observed)
    plan = plan_of(sequential=LOOKS, reassessment=GROWING)
    first, final = effect_at(plan, 0.5), effect_at(plan, 1.5)
    stage = second_stage(plan, first, final, final.select)
    for last, bound, share, length in (
        (0.75, 3, 1.5, None),
        (0.75, inf, 2, None),
        (0.5 + 0.0011, 3, 2, None),
        (0.75, 3, 2, 0.75),
        (0.75, 3, 0.5 + 2 * (0.75 + 0.0011 - 0.5), 0.2511),
        (0.75, 3, 1, 0.26),
    ):
        history = _after(plan, [0.25, 0.5, last], [3, 3, bound])
        history = replace(history, size=floats([1.5 * PLANNED]), reassessment=Reassessment(first, floats([64]), 0.5))
        end = conclude(plan, history, final, stage, floats([share * PLANNED]))
        inputs = {"last look": last, "its bound": bound, "analysed": share, "size": 1.5}
        yield Row("the second stage's own length, if a bound depends on it", inputs, length, end.second)


def _critical(_: Context) -> Iterator[Row]:
    plan = plan_of()
    end = conclude(plan, History.empty(plan), effect_at(plan, 1, 2), None, floats([PLANNED]))
    for gap, reached in ((0, True), (1e-9, False)):
        evidence = replace(end.evidence, z=end.critical_value - gap)
        yield Row("rejected", {"short of the critical value by": gap}, reached, replace(end, evidence=evidence).reject)
        yield Row("0 is covered", {"beyond the limit by": gap}, reached, evidence.covers(0, end.evidence.z - gap))
    for critical in ([2, 29], [2, 40], [2, inf]):
        upper = Evidence.plain(plan, effect_at(plan, [0.5, 0.5])).interval(floats(critical))[1]
        for bound, limit in zip(critical, upper, strict=True):
            yield Row("an upper limit", {"critical values": critical}, bound / 4, limit)
    for better in ("higher", "lower"):
        plan = plan_of(estimator={"test": "t"}, endpoint={"better": better})
        limit = Evidence.plain(plan, effect_at(plan, 0.5)).effect_at(floats([inf]))
        yield Row("the t test's limit with no bound", {"better": better}, -inf if better == "higher" else inf, limit)


def _by_count(_: Context) -> Iterator[Row]:
    """Version 0.1.0 matched looks to the plan by counting them."""
    plan = plan_of(sequential=LOOKS, reassessment=GROWING)
    for errata, fractions, reassesses, pending in (
        ([], [0.5], True, 1),
        ([], [0.125, 0.25], False, 2),
        (["look-by-count"], [0.5], False, 2),
        (["look-by-count"], [0.125, 0.25], True, 1),
        (["look-by-count"], [1 / PLANNED] * 2, False, 1),
    ):
        look = look_at(plan.before(errata), fractions)
        found = look.reassesses, look.after.pending(look.plan).sum()
        yield Row("it reassesses; looks to come", {"at": fractions, "before": errata}, [reassesses, pending], found)


def checks() -> Iterator[Check]:
    source = "Worked from E4, E9 and E10 of specs/extensions.md and specs/errata.toml, with scipy's normal distribution"
    for name, title, run, requirements in (
        ("spending", "What a look spends, where it is out of the ordinary", _spending, ["R-24"]),
        ("last-stage", "The power of a stage with four subjects, and with fewer", _last_stage, ["R-06", "R-28"]),
        ("increments", "When a second stage exists", _increments, ["R-07", "R-30"]),
        ("final-fraction", "An end that adds little to the last look, or misses its size", _final_fraction, ["R-24"]),
        ("critical", "A Z on its critical value, and limits that are far out", _critical, ["R-01"]),
        ("by-count", "Which look reassesses, now and in version 0.1.0", _by_count, ["R-24", "R-28"]),
    ):
        yield Check(f"decisions.{name}", title, source, CLOSE, run, (), requirements)
