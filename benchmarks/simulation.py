"""The simulator's speed on one core beside R's, and of a whole run on two. Needs R; run with `make benchmark`."""

import cProfile
import os
import pstats
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from tests.support import WORKED, with_models, worked_plan
from validated.analysis.looks import begin
from validated.analysis.rules import decide
from validated.paper.designs import truth_of
from validated.simulation.chunks import Chunk, batch_size, draw_batch, run_chunk
from validated.simulation.methods import PLAN, Method
from validated.simulation.timing import day_of_look

TRIALS = 20_480
SCENARIO = tomllib.loads((WORKED / "binary/scenario.toml").read_text())


def same_work_as_r() -> None:
    plan = with_models("Z1", "CURE16 + Z1", design={"sample_size": 478}, reassessment=None)
    truth = truth_of(plan, SCENARIO | {"covariates": {"Z1": SCENARIO["covariates"]["Z1"]}})
    method, size = Method(PLAN, truth.plan), np.full(batch_size(truth), 478.0)
    for batch in range(TRIALS // len(size)):
        population = draw_batch(truth, 1, batch)
        look = method.compare(
            population.snapshot(
                truth.plan, day_of_look(method, truth.scenario, population, 0, begin(truth.plan, len(size))), size
            )
        )
        decide(truth.plan, look.z(truth.plan), look.information_fraction, size)


def worked_case() -> None:
    run_chunk(Chunk(truth_of(worked_plan(), SCENARIO), 0.0, 1, 0, TRIALS))


def timed(work: Callable[[], None]) -> tuple[float, float]:
    """Milliseconds a trial, and the share of them in the fits and the draws."""
    profile = cProfile.Profile()
    work()
    profile.runcall(work)
    spent = {name: row[3] for (_, _, name), row in pstats.Stats(profile).stats.items()}
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    return 1000 * seconds / TRIALS, (spent["fit_batched"] + spent["draw"]) / spent[work.__name__]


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
    script = Path(__file__).with_name("baselines.R")
    glm, bare, rpact = map(float, subprocess.run(["Rscript", script], capture_output=True, check=True).stdout.split())
    print(f"R: glm and predict {glm:.2f} ms a trial, glm.fit {bare:.2f} ms; rpact on counts alone {rpact:.3f} ms")
    for work in (worked_case, same_work_as_r):
        ours, share = timed(work)
        print(
            f"{work.__name__}: {ours:.3f} ms, {share:.0%} in fits and draws; {glm / ours:.0f}x glm, "
            f"{bare / ours:.0f}x glm.fit"
        )
    with tempfile.TemporaryDirectory() as name:
        for trials, label in ((100_000, "compiling"), (100_000, "compiled"), (400_000, "longer")):
            whole_run(trials, Path(name), label)


if __name__ == "__main__":
    main()
