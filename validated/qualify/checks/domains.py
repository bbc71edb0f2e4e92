"""Each formula accepts the edges of its specified domain, and refuses what lies just outside."""

import math
from collections.abc import Iterator
from typing import Any

from validated import formulas
from validated.errors import DomainError
from validated.qualify.check import EXACT, Check, Context, Row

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
}
USUAL = {
    "open unit": "alpha power weight threshold allocation experimental control",
    "positive": "variance null_variance final_variance interim_variance first_variance second_variance planned effect "
    "n_experimental n_control",
    "zero or more": "margin variance_experimental variance_control second_stage",
    "values": "outcome imputed augmented influence linear residual",
    "two or more": "recruited complete group",
    "both arms": "arm",
    "fraction": "t",
    "closed unit": "proportion",
    "sign": "direction",
    "difference": "difference",
    "predictions": "predictions",
    "stage": "stage",
}
"""An argument's kind follows from its name, and is "finite" for any other name, but for the exceptions below."""
EXCEPTIONS = {
    "b_value": {"t": "positive"},
    "trend_drift": {"t": "positive"},
    "reassessed_size": {"t": "positive", "recruited": "positive", "second_stage": "size"},
    "second_stage_z": {"t": "open unit"},
    "second_stage_estimate": {"t": "open unit"},
    "augmented_outcome": {"stage": "stage with an outcome"},
    "imputed_mean": {"group": "one or more"},
    "augmented_mean": {"group": "one or more"},
    "blinded_end_of_study_variance": {"complete": "one or more"},
    "blinded_interim_variance": {"recruited": "one or more"},
}


def kinds(name: str) -> dict[str, str]:
    code = getattr(formulas, name).__code__
    usual = {argument: kind for kind, arguments in USUAL.items() for argument in arguments.split()}
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return {argument: usual.get(argument, "finite") for argument in arguments} | EXCEPTIONS.get(name, {})


def ordinary(name: str) -> dict[str, Any]:
    return {argument: KINDS[kind][0][0] for argument, kind in kinds(name).items()}


def response(function: Any, arguments: dict[str, Any]) -> str:
    try:
        function(**arguments)
    except DomainError:
        return "refused"
    return "accepted"


def _run(_: Context) -> Iterator[Row]:
    for name in formulas.__all__:
        for argument, kind in kinds(name).items():
            inside, outside = KINDS[kind]
            if not isinstance(inside[0], list):
                outside = (*outside, math.nan)
            for expected, values in (("accepted", inside), ("refused", outside)):
                for value in values:
                    observed = response(getattr(formulas, name), ordinary(name) | {argument: value})
                    yield Row(name, {argument: value}, expected, observed)


def checks() -> Iterator[Check]:
    source = "The domains in specs/formulas.toml"
    yield Check("domains", "Edges of every formula's domain", source, EXACT, _run, requirements=["R-11"])
