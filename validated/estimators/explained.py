"""App. E's R² of the richest working model, among one group's complete subjects."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from validated import formulas
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats
from validated.models.fitter import FAILED, Fitter
from validated.plan import Plan
from validated.plan.grammar import Factor


@dataclass(frozen=True)
class Variation:
    """NaN where a figure is undefined: under separation the linear predictor is infinite."""

    total: Floats
    short_term: Floats
    baseline: Floats


def explain(plan: Plan, snapshot: Snapshot, group: Bools, fitter: Fitter) -> Variation:
    """The split into X and Z needs one short-term endpoint, coded 0 and 1, that enters as a main effect only."""
    members = group & snapshot.complete
    model = plan.steps[-1].candidates[0]
    matrix = snapshot.matrix(model, snapshot.last - 1)
    fit = fitter.fit(matrix.values, snapshot.outcome, floats(members), members, logistic=True)
    linear = logit(np.where(members, fit.prediction, 0.5))
    finite = (fit.status == 0) & np.isfinite(linear).all(axis=-1)
    linear[~finite] = 0
    total = np.where(finite, formulas.r_squared(linear, members), np.nan)
    undivided = Variation(total, np.full_like(total, np.nan), np.full_like(total, np.nan))
    if len(plan.short_term) != 1:
        return undivided
    name = plan.short_term[0].column
    uses = [term for term in model.terms if any(name in factor.columns for factor in term)]
    x = np.where(members, snapshot.variables[name].values, 0.0)
    if uses != [(Factor(name),)] or snapshot.variables[name].levels or not np.isin(x, (0, 1)).all():
        return undivided

    covariates = np.delete(matrix.values, matrix.names.index(str(Factor(name))), axis=1)
    chance = fitter.fit(covariates, x, floats(members), members, logistic=True)
    # The slope of X in the linear predictor, by regressing it on the part of X that Z leaves unexplained.
    own = x - fitter.fit(covariates, x, floats(members), members, logistic=False).prediction
    spread = np.sum(own * own, axis=-1)
    defined = finite & (chance.status & FAILED == 0) & (spread > 1e-8)
    slope = np.sum(own * linear, axis=-1) / np.where(defined, spread, 1.0)
    residual = x - chance.prediction
    return Variation(
        total,
        np.where(defined, formulas.r_squared_short_term(linear, residual, members, slope=slope), np.nan),
        np.where(defined, formulas.r_squared_baseline(linear, residual, members, slope=slope), np.nan),
    )
