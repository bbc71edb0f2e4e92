import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from validated.data.variables import Variable
from validated.models.matrices import build
from validated.plan.grammar import parse_model


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "I(__import__('os'))",
        "np.log(AGE)",
        "{AGE + 1}",
        "AGE; 1",
        "C(AGE, contr.sum)",
        "eval(AGE)",
        "AGE[0]",
        "I(lambda: 1)",
        "Y ~ AGE",
        "AGE - 1",
        "0 + AGE",
        "AGE^2",
        "",
        "(" * 500 + "A" + ")" * 500,
        "I(" + "-" * 900 + "A)",
        "*".join("ABCDEFGHIJKLMNOPQRST"),
        "I(A * 1e999)",
    ],
)
def test_anything_outside_the_grammar_is_refused(text):
    with pytest.raises(ValueError, match=r"\w"):
        parse_model(text)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"AB12+-*/^:() ", "C(", "I(", "log(", "`a b`", "**"]), max_size=12).map("".join))
def test_a_formula_is_refused_or_reads_back_from_its_own_spelling(text):
    try:
        model = parse_model(text)
    except ValueError:
        return
    assert parse_model(str(model)) == model


@pytest.mark.parametrize(
    "text",
    ["a*b", "a*C(g)", "a:C(g)", "C(g)*C(h)", "C(g):C(h)", "(a + b):C(h) + b", "a*b*C(h)", "log(b) + I(-a**2 + b/2)"],
)
def test_the_matrix_spans_what_formulaic_builds(text):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"a": rng.normal(size=90), "b": rng.random(90), "g": np.arange(90) % 3, "h": np.arange(90) % 2}
    )
    variables = {name: Variable(frame[name].to_numpy(float)[None]) for name in frame}
    ours = np.c_[np.ones(90), build(parse_model(text), variables, np.ones((1, 90), bool), {}).values[0].T]
    theirs = np.asarray(formulaic.model_matrix(text, frame))
    rank = np.linalg.matrix_rank
    assert rank(ours) == rank(theirs) == rank(np.c_[ours, theirs])
