"""The second process of the qualification: what it is given, and that no check is lost with it."""

import subprocess
import sys
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from unittest.mock import Mock

from validated.qualify import second_process
from validated.qualify.check import Context, execute
from validated.qualify.checks import all_checks


def test_it_can_start_before_the_heavy_libraries_are_imported():
    code = "import sys, validated.qualify.second_process; print({'pandas', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_it_gives_the_outcome_that_this_process_does(monkeypatch):
    monkeypatch.setattr(second_process, "cores", lambda: 2)
    check = next(each for each in all_checks() if each.id == "errata.words")
    with second_process.started() as pool:
        found = second_process.hand_over(pool, [check])[check.id].result()
    assert found.verdict == "passed"
    assert found == execute(check, Context(use_r=False))


def test_it_takes_the_simulations_first_and_nothing_that_needs_the_callers_options():
    checks = {check.id: check for check in all_checks()}
    taken = [checks[name] for name in second_process.hand_over(Mock(), all_checks())]
    assert (taken[0].simulates, taken[-1].simulates) == (True, False)
    assert not any(check.optional or check.performance for check in taken)


def test_with_one_core_or_no_process_the_checks_stay_with_the_caller(monkeypatch):
    for cores, pool in ((1, Mock()), (2, Mock(side_effect=OSError))):
        monkeypatch.setattr(second_process, "cores", Mock(return_value=cores))
        monkeypatch.setattr(second_process, "ProcessPoolExecutor", pool)
        with second_process.started() as second:
            assert second_process.hand_over(second, all_checks()) == {}
    assert second_process.hand_over(Mock(submit=Mock(side_effect=BrokenProcessPool)), all_checks()) == {}


def test_a_check_that_was_not_begun_or_died_with_the_process_goes_back_to_the_caller():
    waiting, lost = Future(), Future()
    lost.set_exception(BrokenProcessPool())
    assert second_process.outcome(waiting) is second_process.outcome(lost) is None
    assert waiting.cancelled()
