"""A batch that mixes trials of every awkward kind must give, trial by trial, what each gives alone."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from validated.estimators import estimation
from validated.estimators.effect import Effect
from validated.estimators.endpoints import endpoint_of
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Floats, floats
from validated.plan import Plan
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._snapshots import QUICK, SURVIVAL, Trial, edited, plan_of, snapshot_of, times, visits
from validated.qualify.checks.hard_cases import ROUNDING

NAN = np.nan


def _without(trial: Trial, subjects: Any) -> Trial:
    return {name: np.delete(values, subjects) for name, values in trial.items()}


def _with_visits() -> dict[str, Trial]:
    usual, late, early = visits(), [8, 9, 20, 21], [10, 11, 12, 22, 23]
    return {
        "ordinary": usual,
        "dropouts": edited(usual, ELAPSED=([8, 22], 11)),
        "a missed visit": edited(usual, W=([2], NAN)),
        "all complete, with a missed visit": _without(edited(usual, W=([2], NAN)), late + early),
        "nobody waits at baseline": _without(usual, early),
        "nobody waits after the visit": _without(usual, late),
        "an unseen value": edited(usual, U=([10], 1)),
        "an unseen value, and nobody to follow": edited(usual, U=([10], 1), ELAPSED=(slice(None), 11)),
        "two outcomes in an arm": edited(usual, Y=(slice(2, 8), NAN)),
        "one outcome in an arm": edited(usual, Y=(slice(1, 8), NAN)),
        "no control outcome": edited(usual, Y=(slice(13, None), NAN)),
        "constant": {**usual, "Y": 0 * usual["Y"] + 1},
    }


def _binary() -> dict[str, Trial]:
    trials = {name: {**each, "Y": np.heaviside(each["Y"] - 0.5, 0)} for name, each in _with_visits().items()}
    return {name: trials[name] for name in ("constant", "ordinary", "no control outcome", "nobody waits at baseline")}


def _in_strata() -> dict[str, Trial]:
    trials = _binary()
    usual = trials["ordinary"]
    return trials | {
        "no control events": edited(usual, Y=(slice(13, 20), 0)),
        "a third stratum": edited(usual, G=([0, 10, 13], 2)),
        "strata that are the arms": {**usual, "G": usual["ARM"]},
        "all complete": _without(usual, [8, 9, 10, 11, 12, 20, 21, 22, 23]),
    }


def _with_failures() -> dict[str, Trial]:
    usual = edited(
        {**visits(), "day of rescue": np.full(24, NAN)},
        ELAPSED=([8, 9, 20, 21, 10, 11, 12, 22, 23], [9, 6, 8, 5, 3, 2, 1, 4, 2]),
    )
    usual = edited(usual, ELAPSED=([*range(8), *range(13, 20)], 12))
    failed = [0, 1, 13, 8, 10, 22]
    failing = edited(usual, Y=(failed, -2), W=([0], NAN), **{"day of rescue": (failed, [1, 7, 0, 6, 2, 4])})
    return {
        "no failure": usual,
        "failures": failing,
        "failures and dropouts": edited(failing, Y=([2, 14], NAN)),
        "nobody waits at baseline": _without(failing, [10, 11, 12, 22, 23]),
        "nobody waits": _without(failing, [8, 9, 10, 11, 12, 20, 21, 22, 23]),
        "one outcome without a failure, and a dropout": edited(failing, Y=(slice(3, 8), NAN)),
    }


def _with_times() -> dict[str, Trial]:
    usual = times()
    return {
        "ordinary": usual,
        "a tie, and a near one": edited(usual, Y=([0, 1, 2, 3, 4], [1, 2, 2, 6 + 1e-9, 6])),
        "dropouts": edited(usual, ELAPSED=([1, 14], 12)),
        "an unseen value": edited(usual, U=([1], 1)),
        "no censoring in a small arm": _without(usual, [11, 12, 13, 14, 15, 17, 18]),
        "no censoring": _without(usual, [1, 4, 11, 14]),
        "no late event": _without(usual, [3, 5, 6]),
        "a curve that reaches 0": _without(usual, [7, 8, 9]),
        "a curve that stops short": _without(usual, slice(5, 10)),
        "nobody at the horizon": _without(usual, [5, 6, 7, 8, 9, 15, 16, 17, 18]),
    }


class Mix(NamedTuple):
    trials: Callable[[], dict[str, Trial]]
    plan: Mapping[str, Any]
    flags: Mapping[str, list[str]]
    """The trials that the rulings give each flag to."""
    final: bool = False


_MISSING = {"primary": "missing-at-random", "short_term": "mean"}
_VISIT = {"column": "W", "day": 4, "model": "X + U + W"}
_PLAIN = {"missing": _MISSING, "baseline": {"model": "X + U"}, "short_term": [_VISIT]}
_FALLING = _PLAIN | {"baseline": {"model": "X + U", "fallback": ["X"]}, "short_term": [_VISIT | {"fallback": ["1"]}]}
_WEIGHTED = _PLAIN | {"baseline": {"model": "X + U", "follow_up": "G"}}
_COMMON = {"final": "standardised", "slopes": "common", "variance": "small-sample"}
_CURVES = {"endpoint": SURVIVAL | {"measure": "restricted-mean"}, "short_term": [_VISIT | {"model": "W"}]}
_UNSEEN, _TWO = ["an unseen value", "an unseen value, and nobody to follow"], ["two outcomes in an arm"]
_TOO_FEW = ["one outcome in an arm", "no control outcome", "constant"]
MIXES = {
    "fallbacks": Mix(
        _with_visits,
        _FALLING | {"estimator": {"test": "corrected-t", "variance": "small-sample"}},
        {"unusable": _TOO_FEW, "fell_back": _UNSEEN + _TWO, "sandwich": ["dropouts", "a missed visit", _UNSEEN[1]]},
    ),
    "common slopes at the end": Mix(_with_visits, _PLAIN | {"estimator": _COMMON}, {"unusable": _TOO_FEW}, final=True),
    "weights": Mix(_with_visits, _WEIGHTED, {"unusable": _UNSEEN + _TWO + _TOO_FEW, "fell_back": []}),
    "a score test": Mix(
        _binary,
        {"kind": "binary", "baseline": {"model": "G"}, "estimator": {"test": "score"}},
        {"unusable": ["no control outcome"]},
    ),
    "a stratified ratio": Mix(
        _in_strata,
        {
            "kind": "binary",
            "endpoint": {"contrast": "ratio"},
            "estimator": {"test": "score", "final": "stratified", "strata": ["G"]},
        },
        {"unusable": ["no control outcome", "strata that are the arms"]},
    ),
    "early failures": Mix(
        _with_failures,
        {
            "subjects": {"randomized": "D"},
            "endpoint": {"day": 10},
            "short_term": [_VISIT | {"model": "W"}],
            "missing": _MISSING | {"failure_value": -2},
            "estimator": {"variance": "small-sample"},
            "intercurrent": [{"event": "rescue", "date": "R", "strategy": "composite"}],
        },
        {"unusable": ["one outcome without a failure, and a dropout"]},
    ),
    "curves": Mix(
        _with_times,
        _CURVES | {"baseline": {"model": "X + U", "fallback": ["1"]}},
        {"unusable": ["a curve that stops short", "nobody at the horizon"], "fell_back": ["an unseen value"]},
    ),
    "curves at the end": Mix(_with_times, _CURVES | {"baseline": {"model": "U"}}, {"fell_back": []}, final=True),
}


def _of_effect(prefix: str, effect: Effect) -> dict[str, Floats]:
    """An unusable trial's placeholders are left out."""
    figures = vars(effect) | {"strata": effect.strata.sum(axis=2)}  # a batch has room for all its trials' strata
    return {prefix + name: np.where(effect.usable, values.T, 0).T for name, values in figures.items()}


def _adjusted(plan: Plan, snapshot: Snapshot) -> estimation.Estimation:
    if snapshot.final:
        return estimation.estimate_final(plan, endpoint_of(plan).completed(snapshot)[0], QUICK)
    return estimation.estimate_adjusted(plan, snapshot, QUICK)


def _figures(plan: Plan, snapshot: Snapshot, found: estimation.Estimation) -> dict[str, Any]:
    figures: dict[str, Any] = {"fell_back": found.fell_back, "separated": found.separated}
    if not (snapshot.final or plan.weighted):
        figures |= _of_effect("standard ", estimation.estimate_standard(plan, snapshot))
        figures["complete-case fraction"] = estimation.complete_case_fraction(plan, snapshot)
    return figures | _of_effect("", found.effect) | {"unusable": ~found.effect.usable}


def _rows(name: str, mix: Mix, _: Context) -> Iterator[Row]:
    plan, trials = plan_of(**mix.plan), mix.trials()
    take = partial(snapshot_of, plan, final=mix.final, under_way=mix.final)
    batch = take(*trials.values())
    together = _figures(plan, batch, _adjusted(plan, batch))
    for place, (kind, trial) in enumerate(trials.items()):
        snapshot = take(trial)
        alone = _figures(plan, snapshot, _adjusted(plan, snapshot))
        pairs = np.hstack([floats([alone[each][0], together[each][place]]).reshape(2, -1) for each in together])
        yield Row("the figure that differs most", {"plan": name, "trial": kind}, *pairs[:, np.ptp(pairs, 0).argmax()])
    kinds = np.array(list(trials))
    for flag, expected in mix.flags.items():
        if flag == "sandwich":  # the details of the fits are kept only if every trial has some
            kept = estimation.comparable(plan, batch)
            yield Row(flag, {"plan": name}, expected, list(kinds[kept][_adjusted(plan, batch.select(kept)).sandwich]))
        else:
            yield Row(flag, {"plan": name}, expected, list(kinds[together[flag]]))


def checks() -> Iterator[Check]:
    source = "The same trials, each analysed alone; and rulings 18, 19 and 29"
    for name, mix in MIXES.items():
        title, run = f"Awkward trials in one batch: {name}", partial(_rows, name, mix)
        yield Check(f"batches.{name.replace(' ', '-')}", title, source, ROUNDING, run, (), ["R-10", "R-14"])
