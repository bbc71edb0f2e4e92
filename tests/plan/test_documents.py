"""Plans and scenarios in a code page, or built from numpy's types."""

import numpy as np
import pytest

from tests.support import WORKED, worked_plan
from validated import PlanError, load_plan
from validated.plan.document import read_toml
from validated.simulation.grid import load_scenarios


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Испытание", "cp1251"), ("Arm Б", "cp1251"), ("Léčba", "cp1250"), ("試験", "shift_jis"), ("试验", "gbk")],
)
def test_a_code_page_cannot_garble_a_plan_or_a_scenario(tmp_path, name, encoding):
    path = tmp_path / "file.toml"
    path.write_bytes(f'trial = "{name}"'.encode(encoding))
    for load in (load_plan, load_scenarios):
        with pytest.raises(PlanError, match=r"file\.toml is not UTF-8.*Save it as UTF-8"):
            load(path)
    path.write_bytes(f"# {name}\n".encode(encoding) + (WORKED / "binary/plan.toml").read_bytes())
    assert load_plan(path).hash == load_plan(worked_plan()).hash


def test_unmistakable_western_text_is_read(tmp_path):
    (tmp_path / "plan.toml").write_bytes('trial = "Étude Zürich – été, 5 µg"'.encode("cp1252"))
    assert read_toml(tmp_path / "plan.toml")[0] == {"trial": "Étude Zürich – été, 5 µg"}


def test_numpy_values_in_a_plan_mean_what_pythons_do():
    usual = worked_plan(subjects={"experimental": 1}, design={"sample_size": 900}, baseline={"fallback": ["1"]})
    design = {"sample_size": np.int64(900), "alpha": np.float32(0.025), "allocation": np.array(0.5)}
    plan = worked_plan(
        format=np.int8(1), subjects={"experimental": np.int64(1)}, design=design, baseline={"fallback": np.array(["1"])}
    )
    assert load_plan(plan).hash == load_plan(usual).hash
    with pytest.raises(PlanError, match="sample_size"):
        load_plan(worked_plan(design={"sample_size": np.True_}))
