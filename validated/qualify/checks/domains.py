"""Each formula accepts the edges of its specified domain, and refuses what lies just outside."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from validated.errors import DomainError
from validated.formulas import imputed_mean
from validated.formulas.extensions.sequential import predictive_power
from validated.formulas.extensions.survival import censoring_process
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.inventory import formula_functions

# For each kind of argument: an ordinary value first, then the edges; and what must be refused, besides NaN.
KINDS: dict[str, tuple[tuple[Any, ...], tuple[Any, ...]]] = {
    "finite": ((0.7, -5, 0), (math.inf,)),
    "positive": ((2, 1e-9), (0, -1, math.inf)),
    "zero or more": ((0.1, 0), (-1e-9, math.inf)),
    "size": ((9, 0, math.inf), (-1e-9,)),
    "open unit": ((0.4, 1e-9, 1 - 1e-9), (0, 1)),
    "fraction": ((0.4, 1e-9, 1), (0, 1 + 1e-9)),
    "closed unit": ((0.4, 0, 1), (-1e-9, 1 + 1e-9)),
    "difference": ((0.1, -0.999, 0.999), (-1, 1)),
    "sign": ((1, -1), (0, 2)),
    "values": (([0.5, 1.0, 0.0, 2.0],), ([math.nan] * 4,)),
    "predictions": (([[0.5] * 4],), ([[math.nan] * 4],)),
    "stage": (([1, 1, 0, -1], [1.0, 0.0, 0.0, 0.0], [1, -1, -1, -1]), ([1, 0, 0, -2], [1, 0, 0, 2], [1, 0, 0, 0.5])),
    "stage with an outcome": (([1, 1, 0, -1], [1, -1, -1, -1]), ([0, 0, 0, -1], [1, 0, 0, 2])),
    "one or more": (([1, 1, 1, 1], [0, 1, 0, 0]), ([0, 0, 0, 0], [1, 1, 1, 2])),
    "two or more": (([1, 1, 1, 1], [1, 1, 0, 0]), ([0, 1, 0, 0], [1, 1, 1, 2])),
    "both arms": (([1, 0, 1, 0], [1, 0, 0, 0], [1, 1, 1, 0]), ([1, 1, 1, 1], [0, 0, 0, 0], [1, 0, 1, 2])),
    "flags": (([1, 0, 1, 1], [1, 1, 1, 1]), ([1, 0, 1, 2],)),
    "weights": (([1, 2, 0.5, 1], [0, 0, 1e-9, 0]), ([1, 1, 1, -1e-9], [0, 0, 0, 0])),
    "loads": (([0.2, 0.3, 0.1, 0.2], [0, 0, 0, 0]), ([1, 1, 1, -1e-9],)),
    "matrix": (([[0.5, 1.0, 0.0, 2.0]],), ([[math.nan] * 4],)),
    "above two": ((4, 2.5), (2,)),
    "follow-up": (([1, 2, 3, 4], [0, 0, 3, 3]), ([1, 3, 2, 4], [1, 2, 2, 4], [-1, 2, 3, 4])),
    "times": (
        ([0.3, 0.6], [0, 0.001], [0.5, 3]),
        ([0.5, 0.5], [0.5, 0.5009], [0.6, 0.3], [-0.1, 0.6], [0.3, math.inf]),
    ),
    "lower": (([0.5], [-math.inf], [2]), ([2.1], [math.nan])),
    "upper": (([2], [math.inf], [0.5]), ([0.4], [math.nan])),
    "bound": ((2, math.inf, -math.inf), ()),
    "futility": ((0.5, -math.inf, 2), (2.1,)),
    "efficacy": ((2, math.inf, 0.5), (0.4,)),
    "earlier times": (([0.3], [0.001]), ([-0.1], [math.inf])),
    "earlier bounds": (([2], [math.inf]), ([math.nan],)),
    "times so far": (([0.3, 0.6], [0, 0.001]), ([0, 0], [-0.1, 0.6])),
    "sizes": (([9, 30], [1e-9, 1]), ([0, 9], [9, math.inf])),
    "counts above one": (([9, 30], [1.001, 2]), ([1, 9],)),
    "spreads": (([0.2, 3], [0, 1]), ([-1e-9, 1],)),
    "rates": (([0.3, 0.2], [0, 1]), ([-1e-9, 0.2], [0.3, 1 + 1e-9])),
    "means": (([0.3, -2],), ([math.inf, 0],)),
    "looks": (([0.3, 0.6],), ([0, 0.6], [0.3, 1])),
    "length": ((0.6, 0.001), (0, 0.0009, math.inf)),
    "about the weight": (([0.4],), ([-0.1], [math.inf])),
    "at censorings": (([0.5], [-2.0]), ([math.nan],)),
    "table": (([[2, 3], [4, 1]], [[0, 0], [1, 0]]), ([[2, -1e-9], [4, 1]], [[2, math.nan], [4, 1]])),
    "table of means": (([[0.5, -2], [1, 0]],), ([[0.5, math.nan], [1, 0]],)),
    "table of rates": (([[0.3, 0.2], [0, 1]],), ([[0.3, 1 + 1e-9], [0, 1]],)),
    "days": (([2, math.inf, 0, 1], [math.inf] * 4), ([2, math.inf, -1, 1], [2, math.inf, math.nan, 1])),
    "days, with one past": (([2, math.inf, 0, 1], [math.inf] * 4), ([2, math.inf, -1, 1], [2, 2, 0, 1])),
    "below one": ((0.4, 0, 1 - 1e-9), (-1e-9, 1)),
    "process": ((censoring_process([1, 2, 3, 4], [1, 0, 1, 1], [1, 1, 1, 1]),), ()),
}
USUAL = {
    "open unit": "alpha power weight threshold allocation experimental control share total left",
    "positive": "variance null_variance final_variance interim_variance first_variance second_variance planned effect "
    "n_experimental n_control step maximum latest growth freedom hazard variance_ratio ratio",
    "sizes": "sizes counts",
    "rates": "rates restricted spent",
    **{name: name for name in ("spreads", "means", "looks")},
    "zero or more": "margin variance_experimental variance_control second_stage leverage window_end largest earliest "
    "waiting minimum previous least deficit count explained",
    "at censorings": "later scale",
    "values": "delays outcome imputed augmented influence linear residual demand predicted contrast cell stake",
    "flags": "known",
    "weights": "weights",
    "loads": "information",
    "matrix": "matrix whitened",
    "follow-up": "time",
    "one or more": "members due",
    **{name: name for name in ("times", "lower", "upper", "bound", "futility", "efficacy", "process", "size")},
    "two or more": "recruited complete group",
    "both arms": "arm",
    "fraction": "t",
    "closed unit": "proportion spend added prospect low high",
    "sign": "direction side",
    "difference": "difference",
    "table": "squares",
    "days": "failed_on",
    "days, with one past": "followed",
    "below one": "failing",
    "predictions": "predictions",
    "stage": "stage",
}
"""An argument's kind follows from its name, and is "finite" for any other name, but for the exceptions below."""
EXCEPTIONS = {
    "log_ratio": dict.fromkeys(("mean_experimental", "mean_control"), "positive"),
    "log_odds_ratio": dict.fromkeys(("mean_experimental", "mean_control"), "open unit"),
    **{name: {"slopes": "means"} for name in ("null_moments", "contrast_score_z")},
    **{
        name: {"counts": "table", "sizes": "table", "means": "table of means", "slopes": "means"}
        for name in (*(f"mantel_haenszel_{each}" for each in ("weights", "means", "variance")), "within_variance")
    },
    "stratified_score_z": {"sizes": "table", "counts": "table", "restricted": "table of rates"}
    | dict.fromkeys(("means", "slopes"), "table of means"),
    "stratum_moments": {"arm": "flags", "weights": "loads"},
    "failure_augmentation": {"arm": "flags", "recruited": "positive"},
    "revealed_by_failures": {"share": "closed unit"},
    "revealed_variance": {"pieces": "loads", "observed": "loads"},
    **{f"revealed_of_{each}": {"share": "closed unit"} for each in ("probability", "restricted_mean")},
    "kim_demets_spending": {"gamma": "positive"},
    "looks_reached": {"t": "zero or more"},
    "least_size": {"t": "positive"},
    "overrun_crossing": {"bound": "finite", "times": "about the weight", "upper": "earlier bounds", "second": "length"},
    "effective_bound": {"bound": "finite"},
    "effective_sizes": {"variance": "zero or more"},
    "skewness_corrected_t": {"skewness": "means"},
    "welch_z": {"counts": "counts above one"},
    "b_value": {"t": "positive"},
    "trend_drift": {"t": "positive"},
    "reassessed_size": {"t": "positive", "recruited": "positive", "second_stage": "size"},
    "settled_fraction": {"t": "positive", "recruited": "positive"},
    "dropout_share": {"due": "flags"},
    "size_within_limits": {"recruited": "positive"},
    "spending_time": {"t": "finite"},
    **{name: {"t": "finite", "first": "positive"} for name in ("retimed_fraction", "due_fraction")},
    "retimed_drift": {"first": "positive"},
    "rescaled_times": {"times": "times so far"},
    "final_level": {"time": "positive", "times": "earlier times", "upper": "earlier bounds"},
    "imbalance_correction": {"group": "one or more", "recruited": "one or more"},
    "thin_stage_inflation": {"t": "open unit"},
    "second_stage_z": {"t": "open unit"},
    "second_stage_estimate": {"t": "open unit"},
    "augmented_outcome": {"stage": "stage with an outcome"},
    "imputed_mean": {"group": "one or more"},
    "augmented_mean": {"group": "one or more"},
    "blinded_end_of_study_variance": {"complete": "one or more"},
    "blinded_interim_variance": {"recruited": "one or more"},
    "attrition_variance": {"stage": "stage with an outcome"},
    "small_sample_variance": {"variance": "zero or more", "complete": "above two"},
    "prediction_error": {"residual": "finite"},
    "standardised_mean": {"recruited": "one or more"},
    "stratification_gain": {"arm": "flags"},
    "survival_variance": {"group": "one or more"},
    "censoring_process": {"group": "flags"},
}


OF_THE_PLAN = {"closing_day": "earliest window_end", "user_spending": "total looks spent", "looks_reached": "looks"}
"""Arguments that are the same for a whole batch."""


def kinds(name: str) -> dict[str, str]:
    code = formula_functions()[name].__code__
    usual = {argument: kind for kind, arguments in USUAL.items() for argument in arguments.split()}
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return {argument: EXCEPTIONS.get(name, {}).get(argument) or usual.get(argument, "finite") for argument in arguments}


def ordinary(name: str) -> dict[str, Any]:
    return {argument: KINDS[kind][0][0] for argument, kind in kinds(name).items()}


def response(function: Any, arguments: dict[str, Any]) -> str:
    try:
        function(**arguments)
    except DomainError:
        return "refused"
    return "accepted"


def _run(_: Context) -> Iterator[Row]:
    for name in formula_functions():
        for argument, kind in kinds(name).items():
            inside, outside = KINDS[kind]
            if not isinstance(inside[0], list | tuple):
                outside = (*outside, math.nan)
            for expected, values in (("accepted", inside), ("refused", outside)):
                for value in values:
                    observed = response(formula_functions()[name], ordinary(name) | {argument: value})
                    yield Row(name, {argument: "a process" if kind == "process" else value}, expected, observed)
    for argument, wrong in (("z", math.nan), ("z", -math.inf), ("t", 0), ("t", 1.5), ("t", math.nan)):
        given = {"z": np.ones(50), "t": np.full(50, 0.5), "critical": np.ones(50)}
        given[argument][17] = wrong
        yield Row("one value among many", {argument: wrong}, "refused", response(predictive_power, given))


def _batches(_: Context) -> Iterator[Row]:
    """Leading axes are a batch: each of 2 × 3 equal trials must give what one alone does."""

    def batch(value: Any) -> Any:
        return np.broadcast_to(value, (2, 3, *np.shape(value)))

    def argument(name: str, key: str, value: Any) -> Any:
        if key == "process":
            return censoring_process(batch([1, 2, 3, 4]), [1, 0, 1, 1], [1, 1, 1, 1])
        if key == "predictions" or name == "later_outcomes":
            return [batch(each) for each in value]
        return value if key in OF_THE_PLAN.get(name, "").split() else batch(value)

    for name, function in formula_functions().items():
        if name == "overrun_crossing":  # it is of one trial
            continue
        batched = {key: argument(name, key, value) for key, value in ordinary(name).items()}
        results = (
            each if isinstance(each, tuple) else (each,) for each in (function(**ordinary(name)), function(**batched))
        )
        for single, several in zip(*results, strict=True):
            if not isinstance(single, tuple) and (name != "difference" or np.ndim(several)):  # no places or constants
                same = np.shape(several) == batch(single).shape and np.allclose(several, single, 1e-13, 1e-15)
                yield Row(f"{name}, but for rounding", {}, True, bool(same))
    for subjects in (2**16 - 1, 2**16):
        yield Row("a mean of many", {"subjects": subjects}, 1, imputed_mean(np.ones(subjects), np.ones(subjects, bool)))


def checks() -> Iterator[Check]:
    source = "The domains in specs/"
    yield Check("domains", "Edges of every formula's domain", source, EXACT, _run, requirements=["R-11"])
    source = "The same formula, for one trial"
    yield Check("domains.batches", "Every formula takes a batch", source, EXACT, _batches, requirements=["R-14"])
