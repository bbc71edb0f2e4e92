"""A design's computed power and day against the simulator's, which shares none of the planning code but its inputs."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import validated
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan

Content = dict[str, Any]
MARKS = Tolerance("Power within one point, and the day within 3%. A short run may be off by three of its errors too.")
FUTILITY, THRESHOLD = {"rule": "obrien-fleming"}, {"rule": "conditional-power", "threshold": 0.2, "effect": "trend"}
DRAFTED = {"variance": "small-sample", "test": "corrected-score"}
AT_RANDOM = {"primary": "missing-at-random"}


def _draft(kind: str, means: Sequence[float], r_squared: Sequence[float], **sections: Any) -> Content:
    """It has a covariate, and a short-term endpoint for each R² after the first. `design` finds its size."""
    early = [{"column": f"X{k}", "model": f"X{k} + Z", "day": 30 * k} for k in range(1, len(r_squared))]
    assumed = dict(zip(("experimental", "control", "sd"), means, strict=False)) | {"per_day": 1, "r_squared": r_squared}
    plan = simple_plan(kind, baseline={"model": "Z"}, short_term=early, futility=FUTILITY, assumptions=assumed)
    del plan["design"]["sample_size"]
    plan["endpoint"] |= {"day": 180} | ({"event": "E", "measure": "probability"} if kind == "survival" else {})
    return plan | {name: plan.get(name, {}) | own if isinstance(own, dict) else own for name, own in sections.items()}


def _looks(efficacy: str, *looks: float, **more: Any) -> Content:
    return {"looks": list(looks), "efficacy": efficacy} | more


binary, continuous, survival = (partial(_draft, kind) for kind in ("binary", "continuous", "survival"))
DESIGNS = {
    "binary": binary((0.55, 0.4), [0.1, 0.4]),
    "several looks, reassessed": continuous(
        (0.3, 0, 1), [0.3], sequential=_looks("obrien-fleming", 0.3, 0.5, 0.75), reassessment={"effect": "design"}
    ),
    "no gain": binary((0.55, 0.4), [0]),
    "rare, 2:1": binary(
        (0.05, 0.11), [0.05, 0.2], endpoint={"better": "lower"}, design={"allocation": 2 / 3}, estimator=DRAFTED
    ),
    "non-inferiority": binary((0.85, 0.85), [0.1, 0.3], endpoint={"margin": 0.08}, estimator=DRAFTED),
    "super-superiority": binary((0.6, 0.35), [0.2], endpoint={"superiority_margin": 0.1}, estimator={"test": "score"}),
    "Pocock": binary((0.55, 0.4), [0.1, 0.3], sequential=_looks("pocock", 0.5, 0.75)),
    "threshold": binary((0.55, 0.4), [0.2, 0.5], futility=THRESHOLD),
    "reassessed by the trend": binary(
        (0.5, 0.4), [0.2], design={"sample_size": 600}, reassessment={"effect": "trend", "maximum": 1200}
    ),
    "dropout as failure": binary(
        (0.65, 0.5), [0.1, 0.3], missing={"primary": "failure"}, assumptions={"dropout": 0.15}
    ),
    "binary, standardised": binary((0.52, 0.4), [0.25, 0.4], estimator={"final": "standardised"}),
    "two short-term endpoints": continuous((0.3, 0, 1), [0.2, 0.4, 0.7]),
    "small, t test": continuous((6, 0, 10), [0.3], estimator={"test": "t"}, assumptions={"per_day": 0.3}),
    "standardised": continuous((0.25, 0, 1), [0.5, 0.6], estimator={"final": "standardised"}),
    "early dropout": continuous((0.3, 0, 1), [0.2, 0.6], missing=AT_RANDOM, assumptions={"dropout": 0.2}),
    "late dropout": continuous(
        (0.3, 0, 1), [0.2, 0.6], missing=AT_RANDOM, assumptions={"dropout": 0.3, "short_term_dropout": [0.05]}
    ),
    "1:3, with a margin": continuous(
        (0, 0, 2), [0.4], endpoint={"margin": 0.6}, design={"allocation": 0.25, "power": 0.8}
    ),
    "fast recruitment": continuous(
        (0.3, 0, 1), [0.3, 0.6], assumptions={"per_day": 4}, design={"information_fraction": 0.4}
    ),
    "promising zone": continuous(
        (0.22, 0, 1),
        [0.3],
        design={"sample_size": 500},
        reassessment={"effect": "trend", "minimum": 500, "maximum": 1000, "step": 50, "promising_zone": [0.3, 0.9]},
    ),
    "threshold, reassessed": continuous(
        (0.3, 0, 1),
        [0],
        futility=THRESHOLD | {"effect": "design", "threshold": 0.5},
        sequential=_looks("kim-demets", 0.5, 0.75, gamma=3),
        reassessment={"effect": "assumed"},
    ),
    "inflated": continuous(
        (0.3, 0, 1), [0.3], sequential=_looks("hwang-shih-decani", 0.25, 0.5, 0.75, gamma=-4, inflated=True)
    ),
    "survival": survival((0.7, 0.55), [0], assumptions={"dropout": 0.1}),
    "survival, with predictors": survival((0.7, 0.55), [0.1, 0.25], estimator=DRAFTED),
    "restricted mean": survival(
        (140, 122), [0.15], endpoint={"measure": "restricted-mean"}, assumptions={"dropout": 0.1}
    ),
}


def _rows(names: Sequence[str], trials: int | None, context: Context) -> Iterator[Row]:
    for name in names:
        planned, count = validated.design(DESIGNS[name]), trials or context.trials
        scenario = {"format": 1, "effect": "design"}
        workers = 1 if trials else context.workers
        (found,) = validated.simulate(
            planned._plan, scenario, trials=count, seed=14, methods="plan", workers=workers
        ).scenarios
        power, inputs = found.figure("rejection_rate"), {"design": name, "size": planned.sample_size, "trials": count}
        yield Row("power", inputs, power.value, planned.power, 0.01 + 3 * (power.error or 0) * (count < 20_000))
        look = planned.gains[planned._plan.looks.index(planned._plan.design.information_fraction)]
        for figure, computed in (
            ("interim_day", look.day),
            ("duration", planned.expected_duration_design),
            ("sample_size_mean", planned.expected_size_design),
        ):
            simulated = found.figure(figure).value
            yield Row(figure, inputs, simulated, computed, 0.03 * simulated)


def checks() -> Iterator[Check]:
    source, short = "The simulator, under the plan's assumptions", partial(_rows, list(DESIGNS)[:1], 2_000)
    title = "Computed power and timing"
    yield Check(
        "simulated.planning",
        f"{title}, in a short simulation",
        source,
        MARKS,
        short,
        (),
        ["R-38", "R-39"],
        simulates=True,
    )
    whole = partial(_rows, list(DESIGNS), None)
    yield Check(
        "pq.planning",
        f"{title} of {len(DESIGNS)} designs",
        source,
        MARKS,
        whole,
        (),
        ["R-38"],
        performance=True,
        simulates=True,
    )
