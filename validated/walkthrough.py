"""The packaged synthetic trial, from its plan to its final report."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from validated import api
from validated.analysis.results import DecisionResult, DesignResult, FinalResult, InterimResult, MonitorResult
from validated.analysis.results.base import Result
from validated.bundle import EXAMPLE
from validated.records.folder import require_vacant, write_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class DemoResult:
    """The result of each step. Its figure and its notebook view are the interim's."""

    design: DesignResult
    monitor: MonitorResult
    interim: InterimResult
    final: FinalResult
    folder: Path | None
    decision: DecisionResult

    @property
    def _steps(self) -> tuple[Result, ...]:
        return self.design, self.monitor, self.interim, self.decision, self.final

    def summary(self) -> str:
        where = [f"The reports are in {self.folder}, with a copy of the plan and data in inputs."] * bool(self.folder)
        return "\n\n".join([*(step.summary() for step in self._steps), *where])

    def to_json(self) -> str:
        return json.dumps({step.analysis: step.to_dict() for step in self._steps}, indent=2)

    def to_frame(self) -> pd.DataFrame:
        """A row for each step."""
        return pd.concat([step.to_frame() for step in self._steps], ignore_index=True)

    def plot(self) -> "Figure":
        return self.interim.plot()

    def _repr_html_(self) -> str:
        return self.interim._repr_html_()

    def __repr__(self) -> str:
        return f"<DemoResult: {', '.join(step.analysis for step in self._steps)}>"


def demo(*, out: api.Folder | None = None) -> DemoResult:
    """The packaged synthetic trial, from its plan to its final report.

    Parameters
    ----------
    out : path, optional
        A new folder for every step's record, and for a copy of the plan and the data.

    Examples
    --------
    >>> trial = validated.demo()
    >>> trial.interim.decision, trial.final.analysed
    ('continue', 938)
    """
    plan, root = EXAMPLE / "plan.toml", None if out is None else Path(out)
    if root:
        require_vacant(root)
        write_folder(root / "inputs", {path.name: path.read_bytes() for path in EXAMPLE.iterdir() if path.is_file()})
    planned = api.design(plan, out=root and root / "design")
    blinded = api.monitor(plan, EXAMPLE / "blinded.csv", out=root and root / "monitor")
    look = api.interim(plan, EXAMPLE / "interim.csv", out=root and root / "interim")
    decided = api.decide(look, decision="continue", reason="No bound is reached, and the rule's size is feasible.")
    end = api.final(plan, EXAMPLE / "final.csv", interim=decided, out=root and root / "final")
    return DemoResult(planned, blinded, look, end, root, decided)
