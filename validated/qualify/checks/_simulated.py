"""Small simulations for the checks. The simulator is imported late, because it needs numba."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import validated
from validated.qualify.check import Context, Row


def exported_rows(name: str, plan: dict[str, Any], scenario: dict[str, Any], trials: int) -> Iterator[Row]:
    """The simulator's figures for each trial, beside those of `interim` and `final` on the trial's files."""
    from validated.paper.designs import truth_of
    from validated.reports.exported import export_trial

    truth = truth_of(plan, scenario)
    for number in range(1, trials + 1):
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            for file, content in export_trial(truth, 1, number).items():
                (folder / file).write_bytes(content)
            simulated = json.loads((folder / "figures.json").read_bytes())
            for quantity, value in _analysed(folder, simulated).items():
                yield Row(quantity, {"design": name, "trial": number}, value, simulated[quantity])


def _analysed(folder: Path, simulated: dict[str, Any]) -> dict[str, Any]:
    plan = validated.load_plan(folder / "plan.toml")
    try:
        interim = validated.interim(plan, folder / "interim.csv", cutoff=simulated["cutoff"])
        final = validated.final(plan, folder / "final.csv", interim=interim)
    except validated.AnalysisError:
        return {"failed": True}
    return {
        **{name: getattr(interim, name) for name in ("estimate", "standard_error", "z", "information_fraction")},
        **{f"final_{name}": getattr(final, name) for name in ("z", "lower", "upper") if final.z is not None},
        "size": interim.sample_size,
        "futile": interim.decision == "stop-futility",
        "separated": any(model.separated for model in interim.models),
        "fell_back": any(model.fallback for model in interim.models),
        "rejects_if_continued": final.reject,
        "failed": False,
    }


def simulated(context: Context, name: str, plan: dict[str, Any], scenario: dict[str, Any], trials: int) -> Any:
    def run() -> Any:
        return validated.simulate(plan, {"format": 1} | scenario, trials=trials, seed=2020, workers=context.workers)

    return context.once(f"simulated {name}", run).scenarios[0]
