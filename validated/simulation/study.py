"""A whole simulation: every scenario, in chunks, with a checkpoint to resume from."""

import hashlib
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from validated import environment
from validated.console import Progress
from validated.errors import PlanError, RecordError
from validated.renaming import rename
from validated.simulation.characteristics import characteristics
from validated.simulation.chunks import BATCHES, Chunk, batch_size
from validated.simulation.draws import true_effect
from validated.simulation.engines import run_chunks
from validated.simulation.results import Example, ScenarioResult
from validated.simulation.tally import Tally
from validated.simulation.truth import Truth

SAVE_EVERY = 1.0
"""Seconds between checkpoints."""


def describe(truth: Truth) -> dict[str, Any]:
    """The scenario as it was run: coefficients are spelled out, and the pilot data stand as their hash."""
    return truth.scenario.model_dump(mode="json", exclude_unset=True)


def seeds_of(truths: Sequence[Truth], seed: int, *, independent: bool) -> list[int]:
    """A scenario's own seed depends on its name, and so not on which others are run."""
    own = (hashlib.sha256(f"{seed} {each.scenario.name}".encode(errors="replace")).hexdigest() for each in truths)
    return [int(each[:12], 16) if independent else seed for each in own]


class Checkpoint:
    """The tallies of the chunks done so far, valid only for the same inputs in the same environment."""

    def __init__(self, path: Path | None, truths: Sequence[Truth], trials: int, seeds: list[int]) -> None:
        inputs = (
            [[each.plan.hash, describe(each), each.alone] for each in truths],
            trials,
            seeds,
            environment.describe(),
        )
        self.path, self.key = path, hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
        self.done, self.tallies, self.saved = 0, [Tally() for _ in truths], 0.0
        if path and path.exists():
            try:
                stored = json.loads(path.read_bytes())
                if (stored["format"], stored["key"]) != (1, self.key):
                    raise ValueError
                self.done, self.tallies = stored["done"], [Tally.from_plain(each) for each in stored["tallies"]]
            except (OSError, ValueError, KeyError, TypeError):
                raise RecordError(
                    f"{path} is from a run with another plan, scenario, methods, seed, number of trials or "
                    "installation. Repeat that command to resume it, or delete the file."
                ) from None

    def advance(self, scenario: int, tally: Tally) -> None:
        self.tallies[scenario].merge(tally)
        self.done += 1
        if time.monotonic() - self.saved > SAVE_EVERY:
            self.save()

    def save(self) -> None:
        if self.path and self.done:
            content = {"format": 1, "key": self.key, "done": self.done, "tallies": [t.to_plain() for t in self.tallies]}
            draft = self.path.with_suffix(".draft")
            try:
                draft.parent.mkdir(parents=True, exist_ok=True)
                draft.write_text(json.dumps(content), encoding="utf-8")
                rename(draft, self.path, overwrite=True)
            except OSError as error:
                raise RecordError(f"{self.path} cannot be written: {error.strerror}.") from None
            self.saved = time.monotonic()


def run_study(
    truths: Sequence[Truth],
    *,
    trials: int,
    seed: int,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
    independent_seeds: bool = False,
) -> tuple[ScenarioResult, ...]:
    """Unless their seeds are independent, all scenarios use the same random numbers, which sharpens comparisons."""
    if trials < 1 or seed < 0 or workers < 1:
        raise PlanError("The trials and workers must each be at least 1, and the seed at least 0.")
    seeds = seeds_of(truths, seed, independent=independent_seeds)
    state, effects = Checkpoint(checkpoint, truths, trials, seeds), [true_effect(truth) for truth in truths]

    def remaining(skip: int = state.done) -> Iterator[tuple[int, Chunk]]:
        everything = (
            (i, Chunk(truth, effects[i][0], seeds[i], start, min(start + step, trials)))
            for i, truth in enumerate(truths)
            for step in [BATCHES * batch_size(truth)]
            for start in range(0, trials, step)
        )
        return islice(everything, skip, None)

    workers = max(1, len(list(islice(remaining(), workers))))
    with closing(run_chunks((chunk for _, chunk in remaining()), workers=workers, scheduler=scheduler)) as tallies:
        try:
            for (i, chunk), tally in zip(remaining(), tallies, strict=True):
                state.advance(i, tally)
                if progress:
                    progress(chunk.truth.scenario.name, i * trials + chunk.stop, len(truths) * trials)
        except PlanError:  # the workers or the scheduler are lost, but not what they have done
            state.save()
            raise
    return tuple(
        ScenarioResult(
            name=truth.scenario.name,
            true_effect=(shown := float(truth.plan.endpoint.shown(effect))),
            true_effect_error=error * shown if truth.plan.endpoint.ratio else error,
            figures=tuple(characteristics(tally, error)),
            seed=own,
            examples=tuple(Example(**each) for each in tally.examples),
        )
        for truth, (effect, error), tally, own in zip(truths, effects, state.tallies, seeds, strict=True)
    )
