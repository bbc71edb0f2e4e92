from dataclasses import replace

import pytest

import validated
from tests.support import ROOT
from validated.qualify.checks import all_checks
from validated.qualify.inventory import formula_functions
from validated.qualify.traceability import gaps, matrix_page, result_fields
from validated.specification import specification


def test_nothing_is_unlinked():
    assert list(gaps(specification(), all_checks())) == []


def test_the_matrix_is_current():
    assert (ROOT / "specs/traceability.md").read_text(encoding="utf-8") == matrix_page(), "run make matrix"


def test_cited_tests_exist():
    assert all((ROOT / path).exists() for each in specification().requirements.values() for path in each.tests)


def test_each_kind_of_gap_is_found():
    spec, checks = specification(), all_checks()
    fewer = replace(spec, formulas={k: v for k, v in spec.formulas.items() if k != "interim_variance"})
    assert {"Eq. (1) has no function", "interim_variance has no specification"} <= set(gaps(fewer, checks))
    unchecked = [check for check in checks if "b_value" not in check.functions or check.optional]
    assert "b_value has no independent check that runs everywhere" in gaps(spec, unchecked)
    assert any("cites nothing" in gap for gap in gaps(spec, [*checks, replace(checks[0], functions=["absent"])]))


def test_every_formula_documents_its_place_and_arguments():
    for name, function in formula_functions().items():
        assert any(mark in function.__doc__ for mark in ("§", "Eq. (", "App. ", "Not in the paper", "Extension")), name
        assert "Parameters" in function.__doc__, name


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("conditional_power_design", "rpact.power.live"),
        ("Eq. (3)", "reassessed_size"),
        ("eq 5", "influence_values"),
        ("2.2", "imputed_mean"),
        ("interim_variance", "validated/formulas/estimator.py"),
        ("interim.standard_error", "Eq. (1)"),
        ("explained[0].r_squared", "App. E"),
        ("r-05", "futility_bound"),
        ("sas.ttest_d2", "wald_variance"),
    ],
)
def test_trace_answers_from_any_end(name, words):
    assert words in validated.trace(name)


def test_every_result_field_can_be_traced_and_a_typo_gets_a_hint():
    assert all("Requirement" in validated.trace(field) for field in result_fields())
    with pytest.raises(validated.PlanError, match="Did you mean 'futility_bound'"):
        validated.trace("futilty_bound")
