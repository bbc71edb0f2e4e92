"""Tables 1 and 3 and Figure 2, which describe whole trials with no interim."""

import numpy as np

from validated.estimators.explained import explain
from validated.formulas._domain import floats
from validated.paper.designs import BY_INFORMATION, truth_of, with_short_term
from validated.simulation.batched import COMPILED, fit_batched
from validated.simulation.chunks import batch_size, draw_batch
from validated.simulation.draws import draw
from validated.simulation.tally import Tally
from validated.simulation.truth import Truth


def variation(truth: Truth, trials: int, seed: int) -> Tally:
    """Each arm's success rate and three R². Under separation the total counts as its limit, 1; its parts have none."""
    tally, size = Tally(), batch_size(truth)
    for start in range(0, trials, size):
        population = draw_batch(truth, seed, start // size).take(slice(trials - start))
        snapshot = population.snapshot(truth.plan, None, np.full(len(population.arm), float(truth.largest)))
        for name, arm in zip(("experimental", "control"), snapshot.arms, strict=True):
            found = explain(truth.plan, snapshot, arm, COMPILED)
            tally.add(f"{name} rate", np.vecdot(snapshot.outcome, arm) / arm.sum(axis=-1))
            tally.add(f"{name} total", np.nan_to_num(found.total, nan=1.0))
            tally.add(f"{name} short_term", found.short_term)
            tally.add(f"{name} baseline", found.baseline)
    return tally


def misspecification(seed: int) -> dict[str, tuple[list[float], list[float]]]:
    """Each working model's mean prediction for control subjects with X = 1, in bins of Z1."""
    curves = {}
    for model in ("correct", "wrong 2", "wrong 3"):
        truth = truth_of(*with_short_term("null", model, BY_INFORMATION))
        snapshot = draw(truth, np.random.default_rng(seed), 300).snapshot(truth.plan, None, np.full(300, 842.0))
        matrix, control = snapshot.matrix(truth.plan.short_term[0].candidates[0], 1).values, snapshot.arms[1]
        predicted = fit_batched(matrix, snapshot.outcome, floats(control), control, logistic=True).prediction
        z, shown = snapshot.variables["Z1"].values, control & (snapshot.variables["X"].values == 1)
        centres = np.arange(-1.75, 3.01, 0.25).tolist()
        curves[model] = centres, [float(predicted[shown & (np.abs(z - centre) < 0.125)].mean()) for centre in centres]
    return curves
