"""One seed gives one result, whatever runs it and however often it is stopped."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import validated
from tests.support import worked_plan, worked_scenario
from validated.simulation import study

TRIALS = 24_000


def simulate(**options):
    return validated.simulate(worked_plan(), worked_scenario(), **{"trials": TRIALS, "seed": 5} | options).to_json()


@pytest.fixture(scope="module")
def alone():
    return simulate()


def test_local_workers(alone):
    assert simulate(workers=2) == alone
    assert simulate(trials=100, seed=6) != simulate(trials=100)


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
    with pytest.raises(validated.RecordError, match="another plan, scenario, seed"):
        simulate(out=tmp_path / "out", seed=6)
    assert simulate(out=tmp_path / "out", progress=interrupt) == alone
    assert done == sorted(set(done))


def test_a_cluster_that_loses_a_worker(alone):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(name, finished, total):
            if victims and finished > total / 4:
                os.kill(victims.pop(), signal.SIGKILL)

        assert simulate(scheduler=cluster.scheduler_address, progress=kill_one) == alone
        assert not victims
