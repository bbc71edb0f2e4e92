"""Error messages. Batches and the edges of each domain are checks of the qualification."""

import numpy as np
import pytest

from validated import DomainError, formulas


def test_the_error_names_argument_value_and_rule():
    with pytest.raises(DomainError, match=r"t = 1\.5, but it must be above 0 and at most 1"):
        formulas.conditional_power(1, [0.5, 1.5], drift=3, alpha=0.025)


def test_values_that_are_not_yet_seen_are_never_read():
    stage = [2, 2, 1, 0, -1]
    outcome, predictions = [1, 0, np.nan, np.nan, np.nan], [[0.5] * 4 + [np.nan], [0.7, 0.2, 0.6, np.nan, np.nan]]
    assert formulas.imputed_outcome(outcome, predictions, stage).tolist() == [1, 0, 0.6, 0.5, 0]
    by_hand = [0.5 + 0.2 / 0.75 + 0.3 / 0.5, 0.5 - 0.3 / 0.75 - 0.2 / 0.5, 0.5 + 0.1 / 0.75, 0.5, 0]
    assert formulas.augmented_outcome(outcome, predictions, stage) == pytest.approx(by_hand)
