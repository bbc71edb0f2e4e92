import numpy as np
import pytest
from scipy.stats import norm

import validated
from validated.paper import designs
from validated.paper.tables import _compared
from validated.simulation.results import TITLES


@pytest.mark.evidence
def test_the_tables_agree_or_each_difference_is_explained(tmp_path):
    result = validated.reproduce_paper(trials=400, seed=1, out=tmp_path / "paper")
    assert {row.table for row in result.rows} == {*"1234567", "figure 3"}
    assert [row for row in result.rows if not (row.agrees or row.note)] == []
    days = [row for row in result.rows if row.table == "2" and row.method == "plan" and row.figure.startswith("Day")]
    assert len(days) == 12
    assert all(row.ours == pytest.approx(row.paper, rel=0.015) for row in days)  # the project's stated aim
    assert all(row.ours == pytest.approx(row.paper, rel=0.021) for row in result.rows if row.note == "c")
    assert "Figure 2" in (tmp_path / "paper/report.html").read_text(encoding="utf-8")


def test_where_table_6_differs_brownian_motion_agrees_with_us():
    """The standard method at the effect 0.09, where the paper prints 5.9% for trials lost by reassessment."""
    rng, t, n, critical = np.random.default_rng(1), 258 / 638, 638, norm.isf(0.025)
    drift = 0.085 / np.sqrt((0.555 * 0.445 + 0.47 * 0.53) / 319)
    z, near, far = rng.normal(size=(3, 200_000))
    z += drift * t**0.5
    goes_on = z > (critical + norm.ppf(0.9)) * t**0.5 + norm.ppf(2 * norm.sf(norm.isf(0.05) / t**0.5))
    needed = (critical - t**0.5 * z) / (1 - t) ** 0.5
    size = np.clip(258 + n * t * (np.maximum(needed + norm.ppf(0.9), 0) / np.maximum(z, 1e-9)) ** 2, 478, 1276)
    fewer, more = np.minimum(size, n) - 258, np.maximum(size, n) - 258
    near = drift * fewer / n**0.5 + near * fewer**0.5
    far = near + drift * (more - fewer) / n**0.5 + far * (more - fewer) ** 0.5
    wins = [sums / count**0.5 > needed for sums, count in ((near, fewer), (far, more))]
    second = np.where(size < n, near / fewer**0.5, far / more**0.5)
    with_a_half = np.mean((second + z < critical * 2**0.5)[goes_on & np.where(size < n, *wins[::-1])])
    assert with_a_half == pytest.approx(0.059, abs=0.005)  # the paper's own Monte Carlo error is 0.003
    lost = np.mean(~np.where(size < n, *wins)[goes_on & np.where(size < n, *wins[::-1])])

    plan, scenario = designs.with_reassessment("0.09", {"when": "recruited", "value": 478})
    result = validated.simulate(plan, {"format": 1} | scenario, trials=10_000, seed=2).scenarios[0]
    ours = result.figure("lost_by_reassessment", "complete cases")
    assert ours.value == pytest.approx(lost, abs=3 * ours.error)
    assert abs(ours.value - 0.059) > 3 * ours.error


def test_a_known_cause_explains_a_gap_only_up_to_its_limit():
    def note(ours):
        return _compared("2", "null, c = 0", "plan", TITLES["interim_day"], "1000", (ours, 0.0), 10_000).note

    assert [note(1020), note(1030)] == ["c", ""]
