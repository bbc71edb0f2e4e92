"""The unit of work. A trial's random numbers depend on the seed and its own number, and on nothing else."""

from dataclasses import dataclass

import numpy as np

from validated.simulation.characteristics import count, count_fixed
from validated.simulation.draws import draw
from validated.simulation.methods import PLAN, Method, methods
from validated.simulation.population import Population
from validated.simulation.tally import Tally
from validated.simulation.trials import Runner
from validated.simulation.truth import Truth

BATCHES = 8


def batch_size(truth: Truth) -> int:
    """Enough trials to hide Python's overhead, and few enough to stay in the processor's cache."""
    return max(1, min(256, 330_000 // truth.largest))


def draw_batch(truth: Truth, seed: int, batch: int) -> Population:
    return draw(truth, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(batch,))), batch_size(truth))


@dataclass(frozen=True)
class Chunk:
    truth: Truth
    effect: float
    seed: int
    start: int
    stop: int


def run_chunk(chunk: Chunk) -> Tally:
    np.empty(4_000_000)  # freeing one large block makes glibc keep smaller ones, instead of asking the kernel each time
    truth, size, tally = chunk.truth, batch_size(chunk.truth), Tally()
    compared = [Method(PLAN, truth.plan)] if truth.alone else methods(truth.plan)
    for start in range(chunk.start, chunk.stop, size):
        runner = Runner(truth, draw_batch(truth, chunk.seed, start // size).take(slice(chunk.stop - start)))
        results = [runner.run(method) for method in compared]
        for method, trials in zip(compared, results, strict=True):
            count(tally, method.name, trials, results[0].fixed, chunk.effect)
        if results[0].fixed and truth.with_fixed:
            count_fixed(tally, results[0].fixed, chunk.effect)
    return tally
