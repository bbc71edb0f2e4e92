"""The unit of work. A trial's random numbers depend on the seed and its own number, and on nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from validated.simulation.characteristics import count, count_fixed, examples
from validated.simulation.draws import draw
from validated.simulation.methods import PLAN, Method, methods
from validated.simulation.population import Population
from validated.simulation.tally import Tally
from validated.simulation.trials import Runner
from validated.simulation.truth import Truth

BATCHES = 8
FEWEST, MOST = 130_000, 330_000
"""Subjects in all the trials that are analysed at once: enough to hide Python's overhead; few enough for the cache."""


def batch_size(truth: Truth) -> int:
    """The trials that share a stream of random numbers."""
    return max(1, min(256, MOST // truth.largest))


def draw_batch(truth: Truth, seed: int, batch: int) -> Population:
    return draw(
        truth, np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(batch,)))), batch_size(truth)
    )


def populations(truth: Truth, seed: int, start: int, stop: int) -> Iterator[Population]:
    """Those trials, from the start of a batch. Batches of small trials are joined."""
    size = batch_size(truth)
    step = size * max(1, FEWEST // (size * truth.largest))
    for first in range(start, stop, step):
        starts = range(first, min(first + step, stop), size)
        yield Population.joined([draw_batch(truth, seed, each // size) for each in starts]).take(slice(stop - first))


@dataclass(frozen=True)
class Chunk:
    truth: Truth
    effect: float
    seed: int
    start: int
    stop: int


def run_chunk(chunk: Chunk) -> Tally:
    np.empty(4_000_000)  # freeing one large block makes glibc keep smaller ones, instead of asking the kernel each time
    truth, tally = chunk.truth, Tally()
    compared = [Method(PLAN, truth.plan)] if truth.alone else methods(truth.plan)
    for population in populations(truth, chunk.seed, chunk.start, chunk.stop):
        runner = Runner(truth, population)
        results = [runner.run(method) for method in compared]
        for method, trials in zip(compared, results, strict=True):
            count(tally, method.name, trials, results[0].fixed, chunk.effect)
        if not (chunk.start or tally.examples):
            tally.examples = examples(results[0])
        if results[0].fixed and truth.with_fixed:
            count_fixed(tally, results[0].fixed, chunk.effect)
    return tally
