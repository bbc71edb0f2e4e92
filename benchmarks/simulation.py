"""The simulator's speed on one core beside rpact's, and of a whole run on two. Needs R; run with `make benchmark`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from tests.support import WORKED, changed, with_endpoints, with_models, worked_plan, worked_scenario
from validated.decisions.history import History
from validated.decisions.looks import take_look
from validated.paper.designs import truth_of
from validated.simulation.chunks import Chunk, populations, run_chunk
from validated.simulation.methods import PLAN, Method
from validated.simulation.population import Population

TRIALS, ROUNDS = 4096, 8


def four_fits() -> Callable[[], object]:
    """The work of baselines.R."""
    plan, scenario = with_models("Z1", "CURE16 + Z1", design={"sample_size": 478}, reassessment=None), worked_scenario()
    truth = truth_of(plan, changed(scenario, covariates={"REGION": None}))
    method = Method(PLAN, truth.plan)

    def futile(population: Population) -> np.ndarray:
        size = np.full(len(population.arm), 478.0)
        effect = method.at_a_look(population.snapshot(truth.plan, population.entry_of(size), size)).effect
        return take_look(truth.plan, History.empty(truth.plan, len(size)), effect, size).futile

    return lambda: list(map(futile, populations(truth, 1, 0, TRIALS)))


def whole_trials(plan: dict, scenario: dict, *, alone: bool = True) -> Callable[[], object]:
    return partial(
        run_chunk, Chunk(replace(truth_of(plan, scenario), alone=alone, with_fixed=not alone), 0.0, 1, 0, TRIALS)
    )


def works() -> dict[str, tuple[Callable[[], object], float]]:
    """Each with its mark, in times rpact. All but the first are the worked plan, which reassesses up to 1,276."""
    step, scenario = worked_plan()["short_term"][0], worked_scenario()
    looks = worked_plan(sequential={"looks": [0.3, 0.5, 0.7], "efficacy": "obrien-fleming"})
    dropout = with_endpoints({"dropout": 0.05}, {"dropout": {"Intercept": -1.5, "CURE16": -1}})
    endpoint = {"type": "survival", "event": "DIED", "day": 420, "measure": "probability"}
    hazard = {"coefficients": {"Intercept": 0.2, "CURE16": -1.5, "Z1": -0.5}, "dropout": 0.1}
    survival = worked_plan(endpoint=endpoint, short_term=[step | {"day": 112}])
    weighted = worked_plan(baseline={"follow_up": "Z1"}, short_term=[step | {"follow_up": "Z1"}])
    stratified = worked_plan(estimator={"final": "stratified", "strata": ["REGION"], "test": "score"})
    dated = worked_plan(subjects={"randomized": "RANDDT"}, endpoint={"day": 420}, short_term=[step | {"day": 112}])
    rescued = scenario | {"intercurrent": [{"event": "rescue", "chance": {"Intercept": -1.4, "Z1": -0.5}}]}
    composite, hypothetical = (
        dated | {"intercurrent": [{"event": "rescue", "date": "RESCDT", "strategy": each}]}
        for each in ("composite", "hypothetical")
    )
    return {
        "Four fits": (four_fits(), 2.5),
        "The worked plan, with its comparators": (whole_trials(worked_plan(), scenario, alone=False), 10),
        "Three looks": (whole_trials(looks, scenario | {"interim": {"when": "day", "value": [720, 930, 1200]}}), 25),
        "Outcomes missing at random": (
            whole_trials(worked_plan(missing={"primary": "missing-at-random"}), dropout),
            25,
        ),
        "Survival": (whole_trials(survival, with_endpoints(late=hazard)), 25),
        "Standardised": (whole_trials(worked_plan(estimator={"final": "standardised"}), scenario), 25),
        "Weighted": (whole_trials(weighted, scenario), 25),
        "A ratio": (
            whole_trials(worked_plan(endpoint={"contrast": "ratio"}, estimator={"test": "score"}), scenario),
            25,
        ),
        "Stratified": (whole_trials(stratified, scenario), 25),
        "A composite event": (whole_trials(composite, rescued), 25),
        "A hypothetical event": (
            whole_trials(changed(hypothetical, missing={"primary": "missing-at-random"}), rescued),
            25,
        ),
    }


def timed(work: Callable[[], object]) -> float:
    """Milliseconds a trial: the best of as many runs as fill the second that rpact's takes."""
    times = []
    while sum(times) < 1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * min(times) / TRIALS


def beside_rpact() -> None:
    """The programs take turns, and each is given its best time, since a shared machine only ever adds to it."""
    command, marked = ["Rscript", Path(__file__).with_name("baselines.R")], works()
    np.empty(4_000_000)  # as a worker does, so that the allocator keeps its blocks
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as r:
        (glm, bare), rounds = map(float, r.stdout.readline().split()), []
        for _ in range(ROUNDS):
            print(file=r.stdin, flush=True)
            rounds.append([float(r.stdout.readline()), *(timed(work) for work, _ in marked.values())])
    rpact, *best = np.min(rounds, axis=0)
    print(f"R: glm and predict {glm:.2f} ms a trial, glm.fit {bare:.2f} ms; rpact on counts alone {rpact:.4f} ms")
    print("| Work | ms a trial | Times rpact | Mark | |\n|---|---|---|---|---|")
    for (name, (_, mark)), ours in zip(marked.items(), best, strict=True):
        print(f"| {name} | {ours:.3f} | {ours / rpact:.2f} | {mark} | {'met' if ours <= mark * rpact else 'MISSED'} |")


def whole_run(trials: int, folder: Path, label: str) -> None:
    files = WORKED / "binary/plan.toml", WORKED / "binary/scenario.toml"
    command = [sys.executable, "-m", "validated", "simulate", *files, f"--trials={trials}", "--seed=1", "--workers=2"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [*command, "--out", folder / label], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit("validated simulate failed")
    print(
        f"{trials:,} worked trials, 2 workers, {label}: {time.perf_counter() - start:.1f} s, {peak / 1e6:.0f} MB in all"
    )


def main() -> None:
    beside_rpact()
    with tempfile.TemporaryDirectory() as name:
        for trials, label in ((100_000, "compiling"), (100_000, "compiled"), (400_000, "longer")):
            whole_run(trials, Path(name), label)


if __name__ == "__main__":
    main()
