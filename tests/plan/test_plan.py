import pytest
from pydantic import ValidationError

from tests.support import WORKED, worked_plan
from validated import PlanError, load_plan


def test_all_problems_are_reported_at_once():
    plan = worked_plan(design={"alpha": 5, "powr": 0.9, "power": None}, baseline={"model": "ARM + Z1"})
    with pytest.raises(PlanError) as error:
        load_plan(plan)
    assert len(error.value.problems) == 4
    for words in ("design.alpha", "design.power is required", "Did you mean 'power'?", "names ARM, the arm"):
        assert words in str(error.value)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"baseline": {"model": "Z1 + CURE16"}}, "names CURE16, an endpoint not yet seen"),
        ({"baseline": {"model": "Z1", "fallback": ["I(cure60 * 2)"]}}, "names cure60, an endpoint"),
        ({"baseline": {"model": "Z1:C(arm)"}}, "names arm, the arm"),
        ({"short_term": [{"column": "CURE16", "model": "CURE60"}]}, "names CURE60"),
        ({"short_term": [{"column": "CURE16", "modl": "1"}]}, "Did you mean 'model'"),
        ({"short_term": [{"column": "CURE60", "model": "1"}]}, "two roles"),
        ({"subjects": {"control": "active "}}, "different labels"),
        ({"endpoint": {"margin": 10}}, "it is a proportion"),
        ({"endpoint": {"margin": -0.1}}, "endpoint.margin"),
        ({"design": {"alpha": float("nan")}}, "design.alpha"),
        ({"design": {"allocation": True}}, "design.allocation"),
        ({"futility": {"rule": "conditional-power"}}, "threshold is required"),
        ({"futility": {"threshold": 0.2}}, "do nothing"),
        ({"reassessment": {"maximum": 500}}, "is below"),
        ({"reassessment": {"maximum": None}}, "maximum is required"),
        ({"reassessment": {"promising_zone": [0.8, 0.3]}}, "low below high"),
        ({"assumptions": {"experimental": 0.4, "control": 0.5}}, "no benefit"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_a_faulty_plan_is_refused_with_the_reason(change, words):
    with pytest.raises(PlanError, match=words):
        load_plan(worked_plan(**change))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_plan_saved_on_windows_is_the_same_plan(tmp_path, encoding):
    original = WORKED / "binary" / "plan.toml"
    (tmp_path / "plan.toml").write_bytes(("# é\n" + original.read_text()).replace("\n", "\r\n").encode(encoding))
    assert load_plan(tmp_path / "plan.toml").hash == load_plan(original).hash


def test_the_hash_follows_the_content_and_the_plan_is_frozen():
    plan = load_plan(worked_plan())
    assert load_plan(plan.content()) == plan
    assert load_plan(worked_plan(baseline={"model": "Z1+C( REGION )"})).hash == plan.hash
    assert load_plan(worked_plan(design={"alpha": 0.02})).hash != plan.hash
    with pytest.raises(ValidationError):
        plan.design.alpha = 0.5
