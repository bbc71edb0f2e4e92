"""Error spending against rpact, SAS's published designs, and 50-digit integrals."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

import validated
from validated import formulas
from validated.decisions.conclusion import conclude
from validated.decisions.history import History
from validated.decisions.looks import take_look
from validated.decisions.spending import Schedule, Spending, inflated_drift
from validated.decisions.stages import second_stage
from validated.estimators.effect import Effect, Outcomes
from validated.formulas._domain import floats
from validated.formulas.extensions import sequential, spending
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._exact import SOURCE, TAIL, mp, quantile
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks._published import published
from validated.qualify.checks.closed_forms import closed_form
from validated.qualify.r import Case, parity

BOUNDS = ["spending_bound", "crossing_probability"]
SPENDING = ["obrien_fleming_spending", "pocock_spending", "hwang_shih_decani_spending"]
RPACT = Tolerance("rpact's quadrature and root-finding are good to about this.", absolute=1e-6)
SAS = Tolerance(
    "SAS's coarser integration is 2e-4 from rpact's on Z. Whichever limit is larger applies.",
    absolute=5e-4,
    relative=2e-5,
)
QUADRATURE = Tolerance("The quadrature is designed for 1e-10.", absolute=1e-10)


def _plan(case: Case, **sections: Any) -> dict[str, Any]:
    several = {"looks": case["times"][:-1], "efficacy": case["efficacy"], "inflated": True}
    futility = {"rule": case["futility"]}
    for section, family, gamma in ((several, "efficacy", "gamma"), (futility, "futility", "futility_gamma")):
        section |= {"gamma": case[gamma]} if case[family] == "hwang-shih-decani" else {}
    design = {
        "alpha": case["alpha"],
        "power": case["power"],
        "information_fraction": case.get("weight", case["times"][0]),
        "sample_size": 300,
    }
    return simple_plan("continuous", design=design, sequential=several, futility=futility, **sections)


def _design(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    ours = validated.design(_plan(case))
    for name, expected in rpact.items():
        if isinstance(expected, list):
            yield from (
                Row(f"{name} {k + 1}", case, value, getattr(ours.looks[k], name)) for k, value in enumerate(expected)
            )
        else:
            yield Row(name, case, expected, getattr(ours, name))


def _trial(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    """The limits on the size are set so that the reassessment chooses the size that rpact was given."""
    total = int(case["sizes"][-1])
    limits = {"effect": "design", "minimum": total, "maximum": max(total, 300)}
    plan = validated.load_plan(_plan(case, reassessment=limits))
    stages = [
        Effect.of(
            plan,
            (floats([estimate]), floats([0])),
            (floats([4 / n]), floats([4 / 300])),
            Outcomes.counted(floats([[n / 2] * 2])),
        )
        for n, estimate in zip(case["sizes"], case["estimates"], strict=True)
    ]
    history, ours = History.empty(plan), []
    for stage, n in zip(stages[:2], case["sizes"], strict=False):
        look = take_look(plan, history, stage, floats([n]))
        history = replace(look.after, size=floats([total])) if look.after.reassessment else look.after
        ours.append((look.evidence.z, look.efficacy_bound, *look.interval))
    assert history.reassessment
    second = second_stage(plan, history.reassessment.effect, stages[2], stages[2].select)
    end = conclude(plan, history, stages[2], second, floats([total]))
    for k, figures in enumerate([*ours, (end.evidence.z, end.critical_value, *end.interval)]):
        for name, value in zip(("z", "bound", "lower", "upper"), figures, strict=True):
            yield Row(f"{name} at look {k + 1}", case, rpact[name][k], value)
    yield Row("stage-wise p-value", case, rpact["p_value"], end.p_value)


def _seqdesign(case: Case) -> dict[str, Any]:
    """A two-sided design at 0.05 is ours at 0.025, mirrored."""
    beta = Spending(case.get("futility", "none"), case["beta"], case.get("gamma"))
    schedule = Schedule(
        tuple(case["times"]), Spending("obrien-fleming", case["alpha"]), beta, case.get("binding", False)
    )
    drift = inflated_drift(schedule)
    lower, upper = schedule.bounds(drift)
    percent = 100 * (drift / float(formulas.design_drift(alpha=case["alpha"], power=1 - case["beta"]))) ** 2
    information = floats(case["times"]) * (drift / case["effect"]) ** 2
    floor = np.append(-upper[:-1], upper[-1]) if case.get("two_sided") else lower
    ours = {"drift": drift, "max_info": information[-1], "max_info_pct": percent}
    ours |= {
        f"asn_{name}_pct": percent * schedule.expected_information(floor, upper, theta)
        for name, theta in (("null", 0), ("alt", drift))
    }
    for k, amount in enumerate(information):
        ours[f"info_{k + 1}"] = amount
        for name, z in (("efficacy", upper[k]), ("futility", lower[k])):
            ours |= {f"{name}_z_{k + 1}": z, f"{name}_mle_{k + 1}": z / np.sqrt(amount)}
    return ours


def _integrals(_: Context) -> Iterator[Row]:
    """Two looks, with and without a look between them that adds no time; and a batch whose first look adds none."""
    for (first, second), (low, high), drift, side, bound in (
        ((0.3, 0.7), (-inf, 2.9), 0, 1, 2.2),
        ((0.5, 0.501), (0.2, inf), 3.2, -1, 0.3),
        ((0.001, 1.4), (-1, 1), -2, 1, -3),
    ):

        def onward(z: Any, t: Any = (first, second), drift: Any = drift, side: Any = side, bound: Any = bound) -> Any:
            gap = z * mp.sqrt(t[0]) + drift * (mp.mpf(t[1]) - t[0]) - bound * mp.sqrt(t[1])
            return mp.npdf(z - drift * mp.sqrt(t[0])) * mp.ncdf(side * gap / mp.sqrt(mp.mpf(t[1]) - t[0]))

        exact = _integrate(onward, max(low, -12), min(high, 14))
        inputs = {
            "times": f"{first}, {second}",
            "lower": low,
            "upper": high,
            "drift": drift,
            "side": side,
            "bound": bound,
        }
        times = [[first, first, second], [0, first, second]]
        history = times, [[low, -inf], [-inf, low]], [[high, inf], [inf, high]]
        chances = sequential.crossing_probability([bound] * 2, *history, drift=drift, side=side)
        bounds = sequential.spending_bound([exact] * 2, *history, drift=drift, side=side)
        yield from (Row("chance of crossing", inputs, exact, chance) for chance in chances)
        yield from (Row("bound for that chance", inputs, bound, found, 1e-8) for found in bounds)
    for side in (1, -1):
        for spend, expected in ((0, side * inf), (1e-200, float(-side * quantile(mp.mpf(1e-200))))):
            yield Row(
                "first bound",
                {"spend": spend, "side": side},
                expected,
                sequential.spending_bound(spend, [0.4], [], [], drift=0, side=side),
            )


_INTEGRALS: dict[tuple[float, float], float] = {}


def _integrate(function: Any, low: float, high: float) -> float:
    if (low, high) not in _INTEGRALS:
        with mp.workdps(20):
            _INTEGRALS[low, high] = float(
                mp.quad(function, sorted({low, high, *(x for x in (0, 0.25, 0.5, 3) if low < x < high)}))
            )
    return _INTEGRALS[low, high]


def _predictive(z: Any, t: Any, critical: Any) -> Any:
    """Given the data, the final Z is normal about Z/√t, with the variance of what is to come and of the drift."""
    return z >= critical if t == 1 else mp.ncdf((z / mp.sqrt(t) - critical) / mp.sqrt((1 - t) + (1 - t) ** 2 / t))


def checks() -> Iterator[Check]:
    grid = {"t": (0.01, 0.4, 1), "total": (0.025, 0.2)}
    for name, oracle, more in (
        ("obrien_fleming_spending", lambda t, a: mp.erfc(-quantile(a / 2) / mp.sqrt(2 * t)), {}),
        ("pocock_spending", lambda t, a: a * mp.log(1 + (mp.e - 1) * t), {}),
        (
            "hwang_shih_decani_spending",
            lambda t, a, g: a * (mp.expm1(-g * t) / mp.expm1(-g) if g else t),
            {"gamma": (-10, 0, 1e-12, 3)},
        ),
    ):
        yield closed_form(name, oracle, TAIL, module=spending, **grid, **more)
    yield closed_form(
        "predictive_power", _predictive, TAIL, module=sequential, z=(-5, 0.3, 2), t=(0.01, 0.4, 0.9, 1), critical=(2,)
    )
    yield Check(
        "mpmath.crossing",
        "Crossing chances and bounds",
        f"{SOURCE}, by its own quadrature",
        QUADRATURE.but("A bound has 1e-8, since its error is that of the chance divided by a small density."),
        _integrals,
        BOUNDS,
    )
    yield from parity(
        "rpact.spending",
        "Bounds, inflation and expected information",
        "rpact_spending",
        _design,
        source="rpact getDesignGroupSequential and getDesignCharacteristics",
        tolerance=RPACT,
        functions=BOUNDS + SPENDING,
    )
    yield from parity(
        "rpact.looks",
        "Three looks with a reassessment",
        "rpact_sequential_trials",
        _trial,
        source="rpact getStageResults, getRepeatedConfidenceIntervals and getFinalPValue",
        tolerance=RPACT,
        functions=[*BOUNDS, "retimed_fraction", "rescaled_times", "final_level"],
        requirements=["R-24"],
    )
    for name in ("4_equal", "4_unequal_a", "4_unequal_b", "hsd_2_nonbinding", "hsd_2_information", "pocock_5_binding"):
        yield published(f"seqdesign_obf_{name}", _seqdesign, BOUNDS, imprecision=SAS)
