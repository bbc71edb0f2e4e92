"""Operating characteristics: what is counted in each trial, and the figures that follow."""

from collections.abc import Iterator
from math import hypot, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from validated import formulas
from validated.formulas._domain import Bools, Floats
from validated.plan import Plan
from validated.simulation.methods import FIXED
from validated.simulation.results import MEANS, QUARTILES, SIZES, Characteristic
from validated.simulation.tally import Tally
from validated.simulation.trials import Figures


def count(plan: Plan, effect: float, results: dict[str, Figures]) -> Tally:
    """Bias and coverage are of every trial run to its end, as if no futility stop were taken."""
    tally, critical = Tally(), formulas.critical_value(plan.design.alpha)
    for method, f in results.items():
        series = {
            "rejection_rate": f["rejects"],
            "failure_rate": f["failed"],
            "bias": f["final_estimate"] - effect,
            "coverage": _only(~np.isnan(f["final_lower"]), (f["covered_from"] <= effect) & (effect <= f["covered_to"])),
        }
        tally.add_sizes(f"{method}/sample_size", f["size"])
        if method != FIXED:
            paired = ~np.isnan(f["increment"])
            error, at_the_end = f["estimate"] - effect, f["estimate_at_planned_size"]
            series |= {
                "rejection_rate_futility_ignored": f["rejects_if_continued"],
                "power_loss": results[FIXED]["rejects"] & f["futile"],
                "futility_rate": f["futile"],
                "information_fraction": f["information_fraction"],
                "interim_day": f["day"],
                "share_recruited": f["recruited"] / plan.design.sample_size,
                "interim_bias": error,
                "interim_coverage": _only(~np.isnan(error), np.abs(error) <= critical * f["standard_error"]),
                "separation_rate": f["separated"],
                "fallback_rate": f["fell_back"],
                "interim_z": f["z"],
                **_pair("increment", paired, f["z"], f["increment"]),
                **_pair("estimate", paired, at_the_end, at_the_end - f["estimate"]),
            }
            if plan.sequential:
                series["efficacy_rate"] = f["won_early"]
            elif plan.reassesses:
                went_on, plain = ~f["futile"], f["rejects_at_planned_size"]
                tally.add_sizes(f"{method}/sample_size_no_reassessment", f["size_without_reassessment"])
                series |= {
                    "rejection_rate_no_reassessment": plain,
                    "gained_by_reassessment": _only(went_on & ~plain, f["rejects"]),
                    "lost_by_reassessment": _only(plain, ~f["rejects"]),
                    "naive_bias": f["final_naive_estimate"] - effect,
                    "no_increment_rate": f["no_increment"],
                }
        for name, values in series.items():
            tally.add(f"{method}/{name}", values)
    return tally


def _only(trials: Bools, values: NDArray[Any]) -> Floats:
    return np.where(trials, values, np.nan)


def _pair(name: str, trials: Bools, x: Floats, y: Floats) -> dict[str, Floats]:
    return {f"{name} {part}": _only(trials, values) for part, values in (("x", x), ("y", y), ("xy", x * y))}


def characteristics(tally: Tally, effect_error: float) -> Iterator[Characteristic]:
    for method in dict.fromkeys(name.split("/")[0] for name in tally.sums):
        for name, series, (value, error) in _estimates(tally, f"{method}/"):
            if name.endswith("bias") and error is not None:
                error = hypot(error, effect_error)
            yield Characteristic(method=method, name=name, value=value, error=error, trials=tally.size(series))


def _estimates(tally: Tally, prefix: str) -> Iterator[tuple[str, str, tuple[float, float | None]]]:
    for name in MEANS:
        if tally.size(prefix + name):
            yield name, prefix + name, tally.mean(prefix + name)
    if tally.size(series := f"{prefix}interim_z"):
        yield "interim_z_sd", series, tally.sd(series)
    for name in ("increment", "estimate"):
        x, y, xy = (f"{prefix}{name} {part}" for part in ("x", "y", "xy"))
        if (n := tally.size(xy)) and (scale := tally.sd(x)[0] * tally.sd(y)[0]):
            r = (tally.mean(xy)[0] - tally.mean(x)[0] * tally.mean(y)[0]) / scale
            yield f"{name}_correlation", xy, (r, (1 - r**2) / sqrt(n))
    for name in SIZES:
        if tally.size(series := prefix + name):
            yield f"{name}_mean", series, tally.mean(series)
            yield f"{name}_sd", series, tally.sd(series)
            for part, estimate in zip(QUARTILES, tally.quartiles(series), strict=True):
                yield f"{name}_{part.replace(' ', '_')}", series, estimate
