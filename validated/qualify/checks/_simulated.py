"""Small simulations for the checks. The simulator is imported late, because it needs numba."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import validated
from validated.paper.designs import truth_of
from validated.qualify.check import Context, Row


def exported_rows(name: str, plan: dict[str, Any], scenario: dict[str, Any], trials: int) -> Iterator[Row]:
    """The simulator's figures for each trial, beside those of `interim` and `final` on the trial's files."""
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
    plan, interim = validated.load_plan(folder / "plan.toml"), None
    figures: dict[str, Any] = {}
    stopped: validated.InterimResult | None = None
    try:
        for number, planned in enumerate(plan.looks, start=1):
            file = folder / (f"interim-{number}.csv" if plan.sequential else "interim.csv")
            interim = validated.interim(plan, file, cutoff=simulated["cutoff"], previous=interim)
            if planned == plan.design.information_fraction:
                figures |= {
                    name: getattr(interim, name) for name in ("estimate", "standard_error", "z", "information_fraction")
                }
            if interim.sequential:
                figures |= {
                    f"look_{number}_{name}": getattr(interim.sequential.looks[-1], name)
                    for name in ("z", "efficacy_bound", "futility_bound")
                }
            stopped = stopped or (interim if interim.decision != "continue" else None)
            if interim.decision == "stop-efficacy":
                break
        assert interim
        final = validated.final(plan, folder / "final.csv", interim=interim)
    except validated.AnalysisError:
        return {"failed": True}
    models = (*interim.models, *final.models)
    if not plan.sequential:
        figures |= {
            "separated": any(each.separated for each in models),
            "fell_back": any(each.fallback for each in models),
        }
    return {
        **figures,
        **{f"final_{name}": getattr(final, name) for name in ("z", "p_value", "lower", "upper") if final.z is not None},
        "size": (stopped or interim).sample_size,
        "futile": (stopped or interim).decision == "stop-futility",
        "rejects_if_continued": final.reject,
        "failed": False,
    }


def simulated(
    context: Context, name: str, plan: dict[str, Any], scenario: dict[str, Any], trials: int, *, alone: bool = True
) -> Any:
    def run() -> Any:
        from validated.simulation.study import run_study

        return run_study(
            [replace(truth_of(plan, scenario), alone=alone)], trials=trials, seed=2020, workers=context.workers
        )

    return context.once(f"simulated {name}", run)[0]
