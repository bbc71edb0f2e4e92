"""How scenarios stand to each other, and which designs no other beats."""

from collections.abc import Sequence
from math import hypot
from typing import TypeAlias

from validated.simulation.grid import OF_THE_PLAN, design_name, name_without
from validated.simulation.results import ScenarioResult, averaged
from validated.simulation.truth import Truth

Merits: TypeAlias = dict[tuple[str, str], tuple[float, float]]
"""For each truth and figure, its value, signed so that more is better, and its error."""
NEAR_THE_MARGIN = 0.01
"""Within this share of a margin, a scenario's effect counts as on it."""


def above_its_level(truth: Truth, result: ScenarioResult) -> bool:
    """By more than two Monte Carlo errors."""
    level = result.figure("rejection_rate_futility_ignored")
    return bool(result.null) and level.value - 2 * (level.error or 0) > truth.plan.design.alpha


def _placed(truth: Truth, result: ScenarioResult) -> ScenarioResult:
    endpoint, scenario = truth.plan.endpoint, truth.scenario
    benefit = endpoint.direction * (endpoint.effect(result.true_effect) - endpoint.null)
    error = result.true_effect_error / result.true_effect if endpoint.ratio else result.true_effect_error
    place = {
        "null": benefit <= 3 * error + NEAR_THE_MARGIN * abs(endpoint.null),
        "truth": name_without(scenario, lambda path: path.startswith(OF_THE_PLAN)),
        "family": name_without(scenario, lambda path: path == "effect" or path.endswith(".coefficients.A")),
        "design": design_name(scenario.grid_point),
    }
    return result.model_copy(update=place)


def _merits(results: Sequence[ScenarioResult]) -> Merits:
    """Size and duration are averaged over the truths, or a design would gain by stopping a good drug."""
    powers = {each.truth: each.figure("rejection_rate") for each in results if not each.null}
    truths = ", ".join(sorted(each.truth for each in results))
    costs = {name: averaged(results, name) for name in ("sample_size_mean", "duration")}
    merits = {(truth, "power"): (each.value, each.error or 0) for truth, each in powers.items()}
    return merits | {(truths, name): (-value, error) for name, (value, error) in costs.items()}


def beats(one: Merits, other: Merits) -> bool:
    """Under the same truths it is nowhere worse, and somewhere better by more than two Monte Carlo errors."""
    if one.keys() != other.keys():
        return False
    gaps = [(one[key][0] - other[key][0], hypot(one[key][1], other[key][1])) for key in one]
    return all(gap >= 0 for gap, _ in gaps) and any(gap > 2 * error for gap, error in gaps)


def compared(truths: Sequence[Truth], results: Sequence[ScenarioResult]) -> tuple[ScenarioResult, ...]:
    """A design that is above its level beats none. Without an effect there is no power, and so no verdict."""
    placed = list(map(_placed, truths, results))
    designs = {each.design for each in placed if each.design and not each.null}
    merits = {name: _merits([each for each in placed if each.design == name]) for name in designs}
    rivals = designs - {each.design for truth, each in zip(truths, placed, strict=True) if above_its_level(truth, each)}
    unbeaten = {name: not any(beats(merits[rival], own) for rival in rivals) for name, own in merits.items()}
    return tuple(each.model_copy(update={"unbeaten": unbeaten.get(each.design)}) for each in placed)
