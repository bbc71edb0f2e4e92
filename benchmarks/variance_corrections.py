"""The SD of the interim Z under the null, with 70 complete subjects, for each correction that was considered."""

import sys
import time
from dataclasses import replace

import numpy as np

from validated import formulas
from validated.estimators.estimation import estimate_adjusted
from validated.estimators.imputation import predict
from validated.formulas.extensions.linearisation import prediction_error
from validated.paper.designs import truth_of
from validated.qualify.checks._designs import small_trial
from validated.simulation.batched import COMPILED, fit_batched
from validated.simulation.chunks import draw_batch

FOLDS = 5


def variance_with(snapshot, imputed, errors, own_part):
    """Eq. (1), with other residuals in place of Y* - Ŷ."""
    shares = [np.mean(snapshot.stage >= k, axis=-1, keepdims=True) for k in range(3)]
    u = own_part + sum((1 / shares[k + 1] - 1 / shares[k]) * (snapshot.stage > k) * errors[k] for k in range(2))
    one, zero = (formulas.imputed_mean(imputed, arm) for arm in snapshot.arms)
    influence = formulas.influence_values(u, snapshot.arm, snapshot.recruited, mean_experimental=one, mean_control=zero)
    return formulas.interim_variance(influence, snapshot.recruited)


def adjusted(plan, snapshot):
    return estimate_adjusted(plan, snapshot, COMPILED).effect


def fitted(plan, snapshot):
    steps = predict(plan, snapshot, snapshot.arms, COMPILED)
    return steps, formulas.imputed_outcome(snapshot.outcome, [each.prediction for each in steps], snapshot.stage)


def every_residual(plan, snapshot):
    steps, imputed = fitted(plan, snapshot)
    errors = [prediction_error((imputed - each.prediction) * each.fitted, each.leverage) for each in steps]
    own_part = np.where(snapshot.stage > 0, steps[0].prediction + errors[0], imputed)
    return variance_with(snapshot, imputed, errors, own_part)


def cross_fitted(plan, snapshot):
    (steps, imputed), errors = fitted(plan, snapshot), [0, 0]
    fold = np.where(snapshot.arm, snapshot.arm.cumsum(axis=-1), (~snapshot.arm).cumsum(axis=-1)) % FOLDS
    for fit in (fit for step in steps for fit in step.attempts):
        task = fit.task
        for k in range(FOLDS):
            held_out = fit_batched(
                fit.fits[0].matrix, imputed, task.weight * (fold != k), task.fitted, logistic=task.logistic
            )
            errors[task.step] += (imputed - held_out.prediction) * (task.fitted & (fold == k))
    return variance_with(snapshot, imputed, errors, imputed)


def jackknife(plan, snapshot):
    size = snapshot.stage.shape[1]
    without = (replace(snapshot, stage=np.where(np.arange(size) == i, -1, snapshot.stage)) for i in range(size))
    return np.var([adjusted(plan, each).estimate for each in without], axis=0) * (size - 1)


def main(batches):
    print(f"{256 * batches:,} trials, and a fifth as many for the jackknife; SD of Z (ms a trial)")
    for kind, covariates in (("binary", 1), ("binary", 6), ("continuous", 6)):
        plan, scenario = small_trial(kind, covariates)
        corrected, truth = truth_of(plan, scenario).plan, truth_of(plan | {"estimator": {}}, scenario)
        methods = {
            "Eq. (1)": lambda plan, snapshot: adjusted(plan, snapshot).variance,
            "shipped": lambda _, snapshot, own=corrected: adjusted(own, snapshot).variance,
            "leverage on every residual": every_residual,
            "cross-fitting": cross_fitted,
            "jackknife": jackknife,
        }
        for name, variance in methods.items():
            z, start = [], time.perf_counter()
            for batch in range(batches // 5 if name == "jackknife" else batches):
                population, size = draw_batch(truth, 1, batch), scenario["interim"]["value"]
                snapshot = population.snapshot(truth.plan, population.entry[:, size - 1], np.full(256, float(size)))
                z += list(adjusted(truth.plan, snapshot).estimate / np.sqrt(variance(truth.plan, snapshot)))
            print(
                f"{kind}, {covariates}: {name:27} {np.std(z):.3f} "
                f"({1000 * (time.perf_counter() - start) / len(z):.1f})",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 80)
