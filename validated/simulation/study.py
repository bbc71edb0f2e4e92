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
from validated.analysis.results.base import Note, stamp
from validated.console import Progress
from validated.errors import PlanError, RecordError
from validated.renaming import rename
from validated.simulation.characteristics import characteristics
from validated.simulation.chunks import BATCHES, Chunk, batch_size
from validated.simulation.draws import true_effect
from validated.simulation.engines import run_chunks
from validated.simulation.results import ScenarioResult, SimulationResult
from validated.simulation.tally import Tally
from validated.simulation.truth import Truth

SAVE_EVERY = 1.0
"""Seconds between checkpoints."""


def describe(truth: Truth) -> dict[str, Any]:
    """The scenario as it was run: fitted coefficients are spelled out, and the pilot data stand as their hash."""
    content = truth.scenario.model_dump(mode="json", exclude_unset=True)
    for stated, used in zip(content["endpoints"], truth.endpoints, strict=True):
        stated |= {"coefficients": dict(used.coefficients)} | ({"sd": used.sd} if used.sd else {})
    if truth.scenario.pilot:
        values = hashlib.sha256(b"".join(each.values.tobytes() for each in truth.pilot.values())).hexdigest()
        content["pilot"] = {"file": Path(truth.scenario.pilot.file).name, "sha256_of_values": values}
    return content


class Checkpoint:
    """The tallies of the chunks done so far, valid only for the same inputs in the same environment."""

    def __init__(self, path: Path | None, truths: Sequence[Truth], trials: int, seed: int) -> None:
        inputs = [[each.plan.hash, describe(each), each.alone] for each in truths], trials, seed, environment.describe()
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
) -> tuple[ScenarioResult, ...]:
    """Every scenario uses the same random numbers, which sharpens comparisons between them."""
    if trials < 1 or seed < 0 or workers < 1:
        raise PlanError("The trials and workers must each be at least 1, and the seed at least 0.")
    state, effects = Checkpoint(checkpoint, truths, trials, seed), [true_effect(truth) for truth in truths]

    def remaining(skip: int = state.done) -> Iterator[tuple[int, Chunk]]:
        everything = (
            (i, Chunk(truth, effects[i][0], seed, start, min(start + step, trials)))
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
            true_effect=effect,
            true_effect_error=error,
            figures=tuple(characteristics(tally, error)),
        )
        for truth, (effect, error), tally in zip(truths, effects, state.tallies, strict=True)
    )


def summarise(
    truths: Sequence[Truth], scenarios: tuple[ScenarioResult, ...], trials: int, seed: int
) -> SimulationResult:
    notes = []
    for truth, result in zip(truths, scenarios, strict=True):
        if truth.scenario.interim.weight == "observed":
            message = f"{result.name}: the weight is the observed information fraction. No real analysis does this."
            notes.append(Note(code="observed-weight", message=message))
        if failed := round(result.figure("failure_rate").value * trials):
            message = f"{result.name}: an analysis would have been refused in {failed} trials. They are in every rate."
            notes.append(Note(code="failed-trials", message=message))
    first = scenarios[0]
    return SimulationResult(
        **stamp(truths[0].plan, "simulate"),
        warnings=tuple(notes),
        trials=trials,
        seed=seed,
        rejection_rate=first.figure("rejection_rate").value,
        futility_rate=first.figure("futility_rate").value,
        mean_sample_size=first.figure("sample_size_mean").value,
        failed_trials=round(first.figure("failure_rate").value * trials),
        scenarios=scenarios,
    )
