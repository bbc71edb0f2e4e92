"""Compare with a figure that SAS printed, as published by others. We did not run SAS."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

import pandas as pd

from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, Row, Tolerance

PRINTED = Tolerance("Half a unit of the last digit that SAS printed.")


@cache
def _cases() -> dict[str, Any]:
    return dict(json.loads((VALIDATION / "sas" / "figures.json").read_bytes())["cases"])


def published(
    name: str,
    compute: Callable[[dict[str, Any]], Mapping[str, Any]],
    functions: Sequence[str] = (),
    requirements: Sequence[str] = (),
    imprecision: Tolerance = PRINTED,
    gap: Tolerance | None = None,
) -> Check:
    """``compute`` takes the case's inputs, with its file as "data", and gives ours for each figure listed.

    ``imprecision`` is SAS's own, where it prints more digits than it computes. A ``gap`` is a difference of method.
    """
    case = _cases()[name]

    def run(context: Context) -> Iterator[Row]:
        data = {"data": pd.read_csv(context.reference(f"sas/{case['data']}"))} if "data" in case else {}
        ours = compute(case["inputs"] | data)
        for quantity, printed in case["printed"].items():
            rounding = 10.0 ** int(Decimal(printed).as_tuple().exponent) / 2
            allowed = max(rounding, imprecision.absolute, imprecision.relative * abs(float(printed)))
            inputs = case["inputs"] or {"data": case["data"]}
            yield Row(quantity, inputs, float(printed), ours[quantity], allowed, known_gap=gap.absolute if gap else 0)

    source = f"SAS output published in {case['source']}"
    return Check(
        f"sas.{name}",
        f"SAS {case['procedure']}",
        source,
        gap or imprecision,
        run,
        functions,
        requirements,
        optional="data" in case,
    )
