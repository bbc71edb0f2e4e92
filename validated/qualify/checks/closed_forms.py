"""Each closed form against 50-digit arithmetic, over a grid that reaches into the tails."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

from validated import formulas
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._exact import DOUBLE, SOURCE, TAIL, mp, quantile

Z, T, ALPHA, POWER = (-7, 0.3, 2.1), (0.001, 0.43, 0.9), (1e-10, 0.025), (0.8, 0.999999)
WEIGHT, DRIFT = (0.05, 0.6), (-1.5, 3.2)


def closed_form(
    name: str,
    oracle: Callable[..., Any],
    tolerance: Tolerance = DOUBLE,
    /,
    *,
    module: Any = formulas,
    **grid: Sequence[float],
) -> Check:
    """The oracle takes the grid's values in order, as 50-digit numbers."""

    def run(_: Context) -> Iterator[Row]:
        for values in product(*grid.values()):
            inputs = dict(zip(grid, values, strict=True))
            expected, observed = oracle(*map(mp.mpf, values)), getattr(module, name)(**inputs)
            if isinstance(expected, tuple):
                for i, pair in enumerate(zip(expected, observed, strict=True), start=1):
                    yield Row(f"{name}, value {i}", inputs, float(pair[0]), pair[1])
            else:
                yield Row(name, inputs, float(expected), observed)

    return Check(f"mpmath.{name}", f"{name} over a grid", SOURCE, tolerance, run, [name])


def _power(z: Any, t: Any, drift: Any, alpha: Any) -> Any:
    if t == 1:
        return z >= -quantile(alpha)
    return mp.erfc((-quantile(alpha) - z * mp.sqrt(t) - drift * (1 - t)) / mp.sqrt(2 * (1 - t))) / 2


def _threshold(z: Any, weight: Any, alpha: Any) -> Any:
    return (-quantile(alpha) - z * mp.sqrt(weight)) / mp.sqrt(1 - weight)


def _second_stage(z: Any, n: Any, weight: Any, drift: Any, alpha: Any, power: Any) -> Any:
    if drift <= 0:
        return mp.inf
    return max(0, (_threshold(z, weight, alpha) - quantile(1 - power)) / (drift / mp.sqrt(n))) ** 2


def _bound(t: Any, drift: Any, power: Any) -> Any:
    return drift * mp.sqrt(t) + quantile(2 * mp.ncdf(-quantile(1 - (1 - power) / 2) / mp.sqrt(t)))


def _z_at(power_at: Callable[[Any], Any], threshold: Any) -> Any:
    """Solve for the Z with that conditional power, on the probit scale where the equation is nearly straight."""
    return mp.findroot(lambda z: quantile(power_at(z)) - quantile(threshold), (0.5, 0.6), tol=1e-40)


def _restricted(p1: Any, p0: Any, share: Any, delta: Any) -> tuple[Any, Any]:
    """The cubic's root in the trigonometric form of Farrington and Manning (1990)."""
    ratio = (1 - share) / share
    a, b = 1 + ratio, -(1 + ratio + p1 + ratio * p0 + delta * (ratio + 2))
    c, d = delta**2 + delta * (2 * p1 + ratio + 1) + p1 + ratio * p0, -p1 * delta * (1 + delta)
    v = b**3 / (3 * a) ** 3 - b * c / (6 * a**2) + d / (2 * a)
    u = mp.sign(v) * mp.sqrt(b**2 / (3 * a) ** 2 - c / (3 * a))
    q1 = 2 * u * mp.cos((mp.pi + mp.acos(v / u**3)) / 3) - b / (3 * a)
    return q1, q1 - delta


def _inverted(d1: Any, d2: Any, v1: Any, v2: Any, w: Any) -> tuple[Any, Any]:
    """The effect at which the combination Z is 0, and the squared distance to where it is 1."""

    def combined(effect: Any) -> Any:
        return mp.sqrt(w) * (d1 - effect) / mp.sqrt(v1) + mp.sqrt(1 - w) * (d2 - effect) / mp.sqrt(v2)

    centre = mp.findroot(combined, 0)
    return centre, (centre - mp.findroot(lambda effect: combined(effect) - 1, 0)) ** 2


def checks() -> Iterator[Check]:
    yield from _final_test()
    yield from _conditional_power()
    yield from _sizes()
    yield from _combination()


def _final_test() -> Iterator[Check]:
    scale = {"variance": (1e-8, 2.5), "direction": (1, -1), "margin": (0, 0.4)}
    yield closed_form("critical_value", lambda a: -quantile(a), alpha=(1e-300, 1e-10, 0.025, 0.4))
    yield closed_form("binomial_variance", lambda p: p - p**2, proportion=(0, 1e-9, 0.3, 1))
    yield closed_form(
        "wald_variance",
        lambda v1, n1, v0, n0: (v1 * n0 + v0 * n1) / (n1 * n0),
        variance_experimental=(0, 0.2),
        n_experimental=(0.25, 300),
        variance_control=(0, 17),
        n_control=(0.75, 45),
    )
    yield closed_form("z_statistic", lambda d, v, s, m: (s * d + m) / mp.sqrt(v), estimate=(-3, 0.7), **scale)
    yield closed_form("effect_at_z", lambda z, v, s, m: (z * mp.sqrt(v) - m) / s, z=Z, **scale)
    yield closed_form("p_value", lambda z: mp.erfc(z / mp.sqrt(2)) / 2, TAIL, z=(-9, 0, 1.96, 9, 37))
    yield closed_form(
        "wald_interval",
        lambda d, v, a: (d + quantile(a) * mp.sqrt(v), d - quantile(a) * mp.sqrt(v)),
        estimate=(-3, 0.7),
        variance=(1e-8, 2.5),
        alpha=ALPHA,
    )


def _conditional_power() -> Iterator[Check]:
    yield closed_form("information_fraction", lambda f, i: f / i, final_variance=(1e-9, 3), interim_variance=(0.2, 7))
    yield closed_form("b_value", lambda z, t: z * mp.sqrt(t), z=Z, t=(*T, 1.3))
    yield closed_form("trend_drift", lambda z, t: z / mp.sqrt(t), z=Z, t=(*T, 1.3))
    yield closed_form("design_drift", lambda a, p: -quantile(a) - quantile(1 - p), alpha=ALPHA, power=POWER)
    yield closed_form("conditional_power", _power, TAIL, z=(-5, 0, 2.1), t=(*T, 1), drift=DRIFT, alpha=(*ALPHA, 0.5))
    yield closed_form(
        "conditional_power_design",
        lambda z, t, a, p: _power(z, t, quantile(p) - quantile(a), a),
        TAIL,
        z=(-5, 0.3, 2.1),
        t=T,
        alpha=ALPHA,
        power=POWER,
    )
    yield closed_form(
        "conditional_power_trend",
        lambda z, t, a: _power(z, t, z / mp.sqrt(t), a),
        TAIL,
        z=(-4, 0.3, 2.1),
        t=(0.04, 0.43, 0.9),
        alpha=ALPHA,
    )
    yield closed_form("futility_bound", _bound, t=(*T, 1), drift=(2.5, 3.2), power=POWER)
    solved = {"t": (0.1, 0.7), "threshold": (0.001, 0.3)}
    yield closed_form(
        "threshold_bound_design",
        lambda t, g, d, a: _z_at(lambda z: _power(z, t, d, a), g),
        **solved,
        drift=(3.2,),
        alpha=(0.025,),
    )
    yield closed_form(
        "threshold_bound_trend",
        lambda t, g, a: _z_at(lambda z: _power(z, t, z / mp.sqrt(t), a), g),
        **solved,
        alpha=(0.01,),
    )


def _sizes() -> Iterator[Check]:
    yield closed_form("second_stage_threshold", _threshold, z=Z, weight=WEIGHT, alpha=ALPHA)
    yield closed_form(
        "weighted_conditional_power",
        lambda z, n2, n, w, d, a: mp.erfc((_threshold(z, w, a) - d / mp.sqrt(n) * mp.sqrt(n2)) / mp.sqrt(2)) / 2,
        TAIL,
        z=Z,
        second_stage=(0, 950),
        planned=(638,),
        weight=WEIGHT,
        drift=DRIFT,
        alpha=ALPHA,
    )
    yield closed_form(
        "second_stage_size",
        _second_stage,
        z=(-7, 0.3, 6),
        planned=(638,),
        weight=WEIGHT,
        drift=(-1.5, 0, 0.01, 3.2),
        alpha=ALPHA,
        power=(0.9,),
    )
    yield closed_form(
        "reassessed_size",
        lambda n2, t, n, recruited: max(recruited, n2 + t * n),
        second_stage=(0, 591.3, float("inf")),
        t=(0.43, 1.3),
        planned=(638,),
        recruited=(478, 1000),
    )
    yield closed_form(
        "fixed_sample_size",
        lambda d, v0, v, a, p: (quantile(a) * mp.sqrt(v0) + quantile(1 - p) * mp.sqrt(v)) ** 2 / d**2,
        effect=(0.001, 0.13),
        null_variance=(0.9, 60),
        variance=(0.8,),
        alpha=ALPHA,
        power=POWER,
    )
    yield closed_form(
        "null_proportions",
        _restricted,
        experimental=(0.001, 0.62),
        control=(0.3, 0.97),
        allocation=(0.2, 0.5),
        difference=(-0.6, -0.1, 0, 0.25, 0.9),
    )


def _combination() -> Iterator[Check]:
    yield closed_form(
        "thin_stage_inflation",
        lambda t, a: max(1 - t, min(mp.mpf(0.1), a)) / (1 - t),
        t=(0.3, 0.89, 0.95, 0.999),
        added=(0, 0.03, 0.6),
    )
    yield closed_form(
        "second_stage_z", lambda f, z, t: (f - mp.sqrt(t) * z) / mp.sqrt(1 - t), final_z=Z, interim_z=Z, t=T
    )
    yield closed_form(
        "combination_z", lambda a, b, w: mp.sqrt(w) * a + mp.sqrt(1 - w) * b, first=Z, second=Z, weight=WEIGHT
    )
    yield closed_form(
        "second_stage_estimate",
        lambda d, d1, v, t: (d1 + (d - d1) / (1 - t), 1 / (1 / v - t / v)),
        final_estimate=(-3, 0.7),
        interim_estimate=(0.2, 5),
        final_variance=(0.003, 2.5),
        t=T,
    )
    yield closed_form(
        "adjusted_estimate",
        _inverted,
        first=(-3, 0.7),
        second=(0.2, 5),
        first_variance=(0.003, 2.5),
        second_variance=(0.4,),
        weight=WEIGHT,
    )
