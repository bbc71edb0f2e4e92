"""One seed gives one result, whatever runs it and however often it is stopped."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

import validated
from tests.support import ROOT, worked_plan, worked_scenario
from validated.simulation import engines, study

TRIALS = 24_000


def simulate(**options):
    return validated.simulate(worked_plan(), worked_scenario(), **{"trials": TRIALS, "seed": 5} | options).to_json()


@pytest.fixture(scope="module")
def alone():
    return simulate()


def test_local_workers(alone):
    assert simulate(workers=2) == alone
    assert simulate(trials=100, seed=6) != simulate(trials=100)


SMALL_TRIALS = """
import validated
from tests.support import with_models, worked_scenario
from validated.simulation import kernels, limits
plan = with_models("Z1 + C(REGION)", "CURE16 * Z1", design={"sample_size": 60}, estimator={"variance": "small-sample"})
scenario = worked_scenario(interim={"value": 55}, recruitment={"per_day": 0.05})
print(validated.simulate(plan, scenario, trials=500, seed=5, methods="plan").to_json())
assert kernels.fit_batch.signatures and kernels.linearise_batch.signatures and limits.settle_batch.signatures
"""


@pytest.mark.evidence
def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(tmp_path):
    options = {"cwd": ROOT, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    first = subprocess.check_output([sys.executable, "-c", SMALL_TRIALS], **options)
    assert list(tmp_path.rglob("*.nbc"))
    assert subprocess.check_output([sys.executable, "-c", SMALL_TRIALS], **options) == first


def test_an_interrupted_run_resumes(alone, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "SAVE_EVERY", 0)
    done = []

    def interrupt(name, finished, total):
        done.append(finished)
        if len(done) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(out=tmp_path / "out", progress=interrupt)
    assert not (tmp_path / "out").exists()
    with pytest.raises(validated.RecordError, match="another plan, scenario, methods, seed"):
        simulate(out=tmp_path / "out", seed=6)
    assert simulate(out=tmp_path / "out", progress=interrupt) == alone
    assert done == sorted(set(done))


@pytest.mark.evidence
def test_a_cluster_that_loses_a_worker(alone):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(name, finished, total):
            if victims and finished > total / 4:
                os.kill(victims.pop(), signal.SIGKILL)

        assert simulate(scheduler=cluster.scheduler_address, progress=kill_one) == alone
        assert not victims


CLUSTER = """
import sys
from distributed import LocalCluster
options = dict(processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0")
cluster = LocalCluster(n_workers=1, threads_per_worker=1, **options)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""


@pytest.mark.evidence
def test_losing_the_scheduler_is_a_clear_error_and_the_run_resumes(alone, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "SAVE_EVERY", float("inf"))
    done = []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], **pipes) as cluster:

        def kill_it(name, finished, total):
            done.append(finished)
            if len(done) == 2:
                cluster.kill()
                cluster.wait()

        with pytest.raises(validated.PlanError, match=r"scheduler at tcp://127\.0\.0\.1:\d+ was lost.*resumes"):
            simulate(scheduler=cluster.stdout.readline().strip(), out=tmp_path / "out", progress=kill_it)
    assert simulate(out=tmp_path / "out", progress=lambda name, finished, total: done.append(finished)) == alone
    assert done == sorted(set(done))


@pytest.mark.parametrize(("platform", "expected"), [("win32", 61), ("linux", 100)])
def test_a_pool_on_windows_has_at_most_61_workers(monkeypatch, platform, expected):
    sizes = []
    monkeypatch.setattr(engines, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(engines, "ProcessPoolExecutor", lambda n, *_, **__: sizes.append(n) or ThreadPoolExecutor(1))
    assert list(engines.run_chunks([], workers=100, scheduler=None)) == []
    assert sizes == [expected]


def test_numpy_integers_are_integers(tmp_path):
    scenario = worked_scenario(grid={"interim.value": np.array([400, 478])}, recruitment={"block": np.int8(4)})
    options = {"trials": np.int64(50), "seed": np.uint32(5), "workers": np.int16(1), "export": np.array([1, 2])}
    result = validated.simulate(worked_plan(), scenario, out=tmp_path / "out", **options)
    usual = worked_scenario(grid={"interim.value": [400, 478]})
    assert result.to_json() == validated.simulate(worked_plan(), usual, trials=50, seed=5).to_json()
    assert (tmp_path / "out/scenario-2/trial-2").is_dir()
    with pytest.raises(validated.PlanError, match=r"trials must be a whole number, not 2\.5"):
        simulate(trials=np.float64(2.5))
