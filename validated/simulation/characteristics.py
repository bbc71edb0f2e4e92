"""Operating characteristics: what is counted in each trial, and the figures that follow."""

from collections.abc import Iterator
from math import hypot, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from validated import formulas
from validated.analysis.results.base import optional
from validated.decisions.stages import Evidence
from validated.formulas._domain import Bools, Floats
from validated.simulation.methods import FIXED
from validated.simulation.outcomes import FixedTrials, Trials, Verdict
from validated.simulation.results import ENDINGS, MEANS, OF_A_LOOK, QUARTILES, SIZES, Characteristic
from validated.simulation.tally import Tally

Series: TypeAlias = dict[str, NDArray[Any]]
"""For each figure's name, its value in each trial; NaN where it does not exist."""


def count(tally: Tally, method: str, trials: Trials, reference: FixedTrials | None, effect: float) -> None:
    """Bias and coverage are of every trial run to its end. ``reference`` has the plan's own final analysis."""
    look, verdict, futile = trials.weighted.look, trials.verdict, trials.futile
    plan, interim, fixed = look.plan, look.effect, trials.fixed
    error, rejects = _only(interim.usable, interim.estimate - effect), verdict.rejects & ~futile
    covered = Evidence.plain(plan, interim).covers(effect, formulas.critical_value(plan.design.alpha))
    series = _of_the_end(verdict, effect) | {
        "rejection_rate": rejects,
        "failure_rate": trials.failed,
        "rejection_rate_futility_ignored": verdict.rejects,
        "futility_rate": futile,
        "information_fraction": _only(interim.usable, interim.information_fraction),
        "interim_day": trials.weighted.day,
        "share_recruited": look.recruited / plan.design.sample_size,
        "duration": trials.duration,
        "interim_bias": error,
        "interim_mean_squared_error": error**2,
        "interim_coverage": _only(interim.usable, covered),
        "separation_rate": trials.separated,
        "fallback_rate": trials.fell_back,
        "interim_z": _only(interim.usable, interim.z),
    }
    tally.add_sizes(f"{method}/sample_size", trials.size)
    if fixed and reference:
        planned = fixed.data.estimation.effect
        paired = interim.usable & planned.usable & fixed.increment.from_increment
        series["power_loss"] = reference.verdict.rejects & futile
        series |= _pair("increment", paired, interim.z, fixed.increment.effect.z)
        series |= _pair("estimate", paired, planned.estimate, planned.estimate - interim.estimate)
    if plan.sequential:
        series["efficacy_rate"] = trials.won_early
        for k, each in enumerate(trials.interims):
            here = trials.last_look == k
            own = here & futile, here & ~futile, each.day, each.look.recruited
            series |= {f"look_{k + 1}_{name}": values for name, values in zip(OF_A_LOOK, own, strict=True)}
    elif plan.reassesses:
        series["naive_bias"] = _only(~np.isnan(verdict.z), trials.final.estimation.effect.estimate - effect)
        series["no_increment_rate"] = trials.no_increment
        if fixed:
            plain = series["rejection_rate_no_reassessment"] = fixed.verdict.rejects & ~futile
            series["gained_by_reassessment"] = _only(~futile & ~plain, rejects)
            series["lost_by_reassessment"] = _only(plain, ~rejects)
            tally.add_sizes(f"{method}/sample_size_no_reassessment", np.where(futile, look.recruited, fixed.data.size))
    tally.add_all({f"{method}/{name}": values for name, values in series.items()})


def count_fixed(tally: Tally, fixed: FixedTrials, effect: float) -> None:
    verdict = fixed.verdict
    series = _of_the_end(verdict, effect)
    series |= {"rejection_rate": verdict.rejects, "failure_rate": ~fixed.data.estimation.effect.usable}
    series["duration"] = fixed.data.day
    tally.add_sizes(f"{FIXED}/sample_size", fixed.data.size)
    tally.add_all({f"{FIXED}/{name}": values for name, values in series.items()})


def _of_the_end(verdict: Verdict, effect: float) -> Series:
    error = verdict.estimate - effect
    return {"bias": error, "mean_squared_error": error**2, "coverage": verdict.covers(effect)}


def examples(trials: Trials) -> list[dict[str, Any]]:
    """The first trial of each ending."""
    endings = np.select([trials.futile, trials.won_early, trials.verdict.rejects], [0, 1, 2], 3)
    found = []
    for i in sorted(np.unique(endings, return_index=True)[1].tolist()):
        taken = trials.interims[: int(trials.last_look[i]) + 1]
        z = [*(each.look.evidence.z[i] if each.look.effect.usable[i] else np.nan for each in taken)]
        z += [trials.verdict.z[i]] * bool(endings[i] > 1)
        path = {"look_days": [float(each.day[i]) for each in taken], "z": [optional(each) for each in z]}
        end = {"size": int(trials.size[i]), "duration": float(trials.duration[i])}
        found.append({"trial": i + 1, "ending": ENDINGS[endings[i]], **path, **end})
    return found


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
    for name in (*MEANS, *(name.removeprefix(prefix) for name in tally.sums if name.startswith(f"{prefix}look_"))):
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
