"""A blinded check of the paper's key assumption: that those recruited early are like those recruited late."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, fdtrc

from validated.analysis.results import Balance, Cohorts
from validated.analysis.results.base import Note
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, Ints
from validated.plan import Plan

LEVEL = 0.05


def _p_value(columns: list[Floats], cohort: Ints, *, categorical: bool) -> float | None:
    """Pearson's chi-square test for indicators of levels, and the one-way F test for a number."""
    groups = [cohort == each for each in np.unique(cohort)]
    if len(groups) < 2 or len(cohort) <= len(groups) or np.ptp(columns[0]) == 0:
        return None
    between = [sum(g.sum() * (x[g].mean() - x.mean()) ** 2 for g in groups) for x in columns]
    if categorical:
        statistic = sum(b / x.mean() for b, x in zip(between, columns, strict=True))
        return float(chdtrc((len(groups) - 1) * (len(columns) - 1), statistic))
    within = sum(np.sum((columns[0][g] - columns[0][g].mean()) ** 2) for g in groups)
    numerator, denominator = len(groups) - 1, len(cohort) - len(groups)
    return float(fdtrc(numerator, denominator, between[0] / numerator / (within / denominator))) if within else 0.0


def count_cohorts(snapshot: Snapshot, labels: Sequence[str], groups: Sequence[Bools]) -> tuple[Cohorts, ...]:
    rows = []
    for label, group in zip(labels, groups, strict=True):
        n = np.bincount(snapshot.stage[group], minlength=snapshot.last + 1).tolist()
        late = int(np.sum(group & snapshot.overdue))
        rows.append(
            Cohorts(arm=label, complete=n[-1], short_term=sum(n[1:-1]), baseline=n[0], recruited=sum(n), overdue=late)
        )
    return tuple(rows)


def compare_cohorts(plan: Plan, snapshot: Snapshot) -> tuple[tuple[Balance, ...], list[Note]]:
    """Both arms together. A warning needs p below 0.05 divided by the number of variables."""
    if (cohorts := snapshot.cohorts) is None:
        return (), []
    categorical = {factor.expression for model in plan.models for factor in model.factors if factor.categorical}
    rows, tests = [], {}
    steps = {each.column: k for k, each in enumerate(plan.short_term, start=1) if plan.endpoint in plan.visits}
    for name in plan.predictors:
        variable = snapshot.variables[name]
        known = ~np.isnan(variable.values[0]) & (snapshot.stage[0] >= steps.get(name, 0))
        x, cohort = variable.values[0, known], cohorts[0, known]
        if not known.any():
            continue
        columns = {name: x}
        if by_level := bool(variable.levels) or name in categorical:
            columns = {f"{name} = {variable.label(code)}": 1.0 * (x == code) for code in np.unique(x)}
        tests[name] = _p_value(list(columns.values()), cohort, categorical=by_level)
        for label, values in columns.items():
            first, second, third = (float(values[cohort == c].mean()) if c in cohort else None for c in (1, 2, 3))
            rows.append(Balance(variable=label, complete=first, short_term=second, baseline=third, p_value=tests[name]))
    suspect = [name for name, p in tests.items() if p is not None and p < LEVEL / len(tests)]
    message = (
        f"The cohorts differ in {', '.join(suspect)}. The method assumes that recruitment and follow-up are unrelated "
        "to prognosis, and its protection against a wrong working model rests on that."
    )
    return tuple(rows), [Note(code="cohorts-differ", message=message)] if suspect else []
