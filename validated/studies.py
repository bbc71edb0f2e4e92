"""The commands that simulate. They are apart from `validated.api` because they import numba."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from validated.console import Progress
from validated.data.read import DataSource
from validated.errors import PlanError
from validated.paper.tables import Reproduction, reproduce
from validated.plain import whole
from validated.plan import PlanSource, load_plan
from validated.records.folder import require_vacant, write_folder
from validated.records.seal import provenance, seal
from validated.reports.exported import export_trial
from validated.reports.paper import paper_files
from validated.reports.simulation import simulation_files
from validated.simulation.grid import ScenarioSources
from validated.simulation.preparation import truths_of
from validated.simulation.results import SimulationResult
from validated.simulation.stress import StressResult, run_stress
from validated.simulation.study import describe, run_study
from validated.simulation.summary import summarise


def simulate(
    plan: PlanSource,
    scenario: ScenarioSources | None = None,
    *,
    trials: int,
    seed: int,
    workers: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    export: Sequence[int] = (),
    progress: Progress | None = None,
    methods: Literal["all", "plan"] = "all",
    pilot: DataSource | None = None,
    independent_seeds: bool = False,
) -> SimulationResult:
    """The plan's operating characteristics under each scenario.

    Parameters
    ----------
    plan : path, mapping or Plan
        The analysis plan.
    scenario : path, mapping, or a sequence of them, optional
        The truths to simulate. Without any, they are the null and the design effect of the plan's assumptions.
    trials : int
        For each scenario.
    seed : int
        It alone fixes the result.
    workers : int
        Processes on this machine. A script that uses several must keep its calls under ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a dask scheduler, to use in their place.
    out : path, optional
        A new folder for the report and the record. With it, an interrupted run resumes when it is called again.
    export : sequence of int
        Trials to write into ``out`` as data files, counted from 1.
    progress : callable, optional
        Called with what is being run, the trials done and their total.
    methods : {"all", "plan"}
        ``"plan"`` leaves out the methods that the plan's is compared with, which is faster.
    pilot : path, DataFrame or mapping of DataFrames, optional
        An earlier trial, to resample covariates from and fit endpoints to. It stands in for a scenario's own file.
    independent_seeds : bool
        Whether each scenario has random numbers of its own, from ``seed`` and its name.

    Examples
    --------
    >>> simulated = validated.simulate("plan.toml", "scenario.toml", trials=200, seed=1)
    >>> simulated.to_frame().columns.tolist()
    ['scenario', 'method', 'figure', 'value', 'mc_error', 'trials']
    """
    trials, seed, workers = whole("trials", trials), whole("seed", seed), whole("workers", workers)
    export = [whole("A trial to export", number) for number in (() if export is None else export)]
    plan = load_plan(plan)
    if methods not in ("all", "plan"):
        raise PlanError(f"methods is 'all' or 'plan', not {methods!r}.")
    truths = truths_of(plan, scenario, pilot, alone=methods == "plan")
    if export and (out is None or not all(1 <= number <= trials for number in export)):
        raise PlanError(f"To export a trial, name an output folder and a trial from 1 to {trials}.")
    checkpoint = None
    if out is not None:
        require_vacant(Path(out))
        checkpoint = Path(f"{Path(out).resolve()}.checkpoint.json")
    scenarios = run_study(
        truths,
        trials=trials,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=progress,
        independent_seeds=independent_seeds,
    )
    result = summarise(plan, truths, scenarios, trials, seed)
    if out is not None and checkpoint:
        stated, facts = [describe(truth) for truth in truths], provenance() | {"plan_hash": plan.hash}
        files = simulation_files(result, plan, stated, facts)
        files["result.json"] = result.to_json().encode()
        files["inputs.json"] = json.dumps({"format": 1, "plan": plan.content(), "scenarios": stated}, indent=2).encode()
        files["plan.toml"] = plan.to_toml().encode()
        for index, (truth, each) in enumerate(zip(truths, scenarios, strict=True), start=1):
            for number in export:
                exported = export_trial(truth, each.seed or 0, number)
                files |= {f"scenario-{index}/trial-{number}/{name}": content for name, content in exported.items()}
        write_folder(Path(out), seal("simulate", files, facts))
        checkpoint.unlink(missing_ok=True)
    return result


def stress(
    plan: PlanSource,
    *,
    pilot: DataSource | None = None,
    trials: int = 8_000,
    seed: int = 1,
    workers: int = 1,
    progress: Progress | None = None,
) -> StressResult:
    """The plan's worst type I error over a grid of nulls, with no scenario to write.

    Parameters
    ----------
    plan : path, mapping or Plan
        The analysis plan.
    pilot : path or DataFrame, optional
        Data for the outcome's rate or shape. Without them the grid is around the plan's assumptions.
    trials : int
        For each null. The two highest are run again with four times as many.
    seed : int
        It alone fixes the result.
    workers : int
        Processes on this machine. A script that uses several must keep its calls under ``if __name__ == "__main__":``.
    progress : callable, optional
        Called with what is being run, the trials done and their total.

    Examples
    --------
    >>> stressed = validated.stress("plan.toml", trials=100)  # far too few for a real plan
    >>> stressed.alpha, stressed.nulls[0].trials
    (0.025, 100)
    """
    trials, seed, workers = whole("trials", trials), whole("seed", seed), whole("workers", workers)
    return run_stress(load_plan(plan), pilot, trials=trials, seed=seed, workers=workers, progress=progress)


def reproduce_paper(
    *,
    trials: int = 10_000,
    seed: int = 1,
    workers: int = 1,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """The paper's tables and figures beside ours.

    Parameters
    ----------
    trials : int
        For each of the paper's settings.
    seed : int
        It alone fixes the result.
    workers : int
        Processes on this machine. A script that uses several must keep its calls under ``if __name__ == "__main__":``.
    out : path, optional
        A new folder for the report.
    progress : callable, optional
        Called with what is being run, the trials done and their total.

    Examples
    --------
    >>> rebuilt = validated.reproduce_paper(trials=20)  # far too few to judge agreement
    >>> sorted(set(rebuilt.to_frame().basis))
    ['printed inputs', 'stand-in']
    """
    trials, seed, workers = whole("trials", trials), whole("seed", seed), whole("workers", workers)
    if out is not None:
        require_vacant(Path(out))
    result = reproduce(trials=trials, seed=seed, workers=workers, progress=progress)
    if out is not None:
        write_folder(Path(out), paper_files(result))
    return result
