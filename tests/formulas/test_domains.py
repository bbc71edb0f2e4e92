"""Batches and error messages. The edges of each domain are a check of the qualification."""

import numpy as np
import pytest

from validated import DomainError, formulas
from validated.formulas.extensions.survival import censoring_process
from validated.qualify.checks.domains import ordinary
from validated.qualify.inventory import formula_functions

OF_THE_PLAN = {"closing_day": "earliest window_end", "user_spending": "total looks spent", "looks_reached": "looks"}
"""Arguments that are the same for a whole batch."""


@pytest.mark.parametrize("name", [name for name in formula_functions() if name != "overrun_crossing"])  # one trial
def test_leading_axes_are_a_batch(name):
    def batch(value):
        return np.broadcast_to(value, (2, 3, *np.shape(value)))

    def argument(key, value):
        if key == "process":
            return censoring_process(batch([1, 2, 3, 4]), [1, 0, 1, 1], [1, 1, 1, 1])
        if key == "predictions" or name == "later_outcomes":
            return [batch(each) for each in value]
        return value if key in OF_THE_PLAN.get(name, "").split() else batch(value)

    batched = {key: argument(key, value) for key, value in ordinary(name).items()}
    one, many = (formula_functions()[name](**arguments) for arguments in (ordinary(name), batched))
    for single, several in zip(*((r if isinstance(r, tuple) else (r,)) for r in (one, many)), strict=True):
        if isinstance(single, tuple):  # places in the batch
            continue
        several = (
            batch(several) if name == "difference" and not np.ndim(several) else several
        )  # its slopes are constant
        np.testing.assert_allclose(several, batch(single), rtol=1e-13, atol=1e-15, strict=True)  # rounding only


def test_the_error_names_argument_value_and_rule():
    with pytest.raises(DomainError, match=r"t = 1\.5, but it must be above 0 and at most 1"):
        formulas.conditional_power(1, [0.5, 1.5], drift=3, alpha=0.025)


def test_values_that_are_not_yet_seen_are_never_read():
    stage = [2, 2, 1, 0, -1]
    outcome, predictions = [1, 0, np.nan, np.nan, np.nan], [[0.5] * 4 + [np.nan], [0.7, 0.2, 0.6, np.nan, np.nan]]
    assert formulas.imputed_outcome(outcome, predictions, stage).tolist() == [1, 0, 0.6, 0.5, 0]
    by_hand = [0.5 + 0.2 / 0.75 + 0.3 / 0.5, 0.5 - 0.3 / 0.75 - 0.2 / 0.5, 0.5 + 0.1 / 0.75, 0.5, 0]
    assert formulas.augmented_outcome(outcome, predictions, stage) == pytest.approx(by_hand)
