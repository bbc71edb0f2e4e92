"""Between arrays with an entry for each subject, in order of time, and arrays with one for each censoring."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from validated.formulas._domain import Bools, Floats, Ints, floats, size

BLOCK = 16
_FROM_HERE = np.tri(BLOCK)


def in_order(time: Floats, known: Bools) -> Bools:
    """Whether each subject may follow the one before: later; or at a tie, unless only the second is known."""
    earlier, later = time[..., :-1], time[..., 1:]
    return np.asarray((later > earlier) | ((later == earlier) & (known[..., :-1] | ~known[..., 1:])))


class Censorings(NamedTuple):
    """Where the censored subjects stand. Trials with fewer than others end in entries that are not real."""

    real: Bools
    places: Ints
    """In the flattened batch of subjects."""
    in_blocks: Ints
    """The same, when each trial's subjects are padded to whole blocks."""
    latest: Ints
    """For each subject, the place of the latest censoring, in a flattened batch with one more before each trial's."""
    censored: tuple[Ints, Ints]
    """The real ones' places among the subjects, and among the censorings."""

    @classmethod
    def of(cls, censored: Bools, members: Bools) -> Self:
        counts, subjects = size(censored)[..., None], censored.shape[-1]
        real, trials = np.arange(max(counts.max(), 1)) < counts, np.arange(counts.size).reshape(counts.shape)
        places = ((trials + 1) * subjects).repeat(real.shape[-1], axis=-1)
        subject, censoring = np.flatnonzero(censored), np.flatnonzero(real)
        places.put(censoring, subject)
        lengths = np.diff(places, prepend=trials * subjects, append=(trials + 1) * subjects).ravel()
        latest = np.arange(len(lengths)).repeat(lengths).reshape(censored.shape)
        latest[~members] = 0
        return cls(real, places, places + trials * (BLOCK - subjects % BLOCK), latest, (subject, censoring))

    def own(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each censoring, its subject's value."""
        return np.asarray(values.take(self.places, mode="clip") * self.real)

    def from_here(self, values: Floats) -> Floats:
        """For each censoring, the sum from its subject to the end. By blocks it takes a third of ``cumsum``'s time."""
        *batch, subjects = values.shape
        padded = np.empty((*batch, subjects // BLOCK * BLOCK + BLOCK))
        padded[..., :subjects], padded[..., subjects:] = values, 0
        within = padded.reshape(*batch, -1, BLOCK) @ _FROM_HERE
        beyond = np.zeros(within.shape[:-1])
        np.cumsum(within[..., :0:-1, 0], axis=-1, out=beyond[..., -2::-1])
        return floats(within.take(self.in_blocks, mode="clip") + beyond.take(self.in_blocks // BLOCK, mode="clip"))

    def until_next(self, first: float, values: Floats, own: Floats | None = None) -> Floats:
        """For each member, the latest censoring's value, or their ``own``; ``first`` before any, and for others."""
        result = np.concatenate([np.full_like(values[..., :1], first), values], axis=-1).take(self.latest, mode="clip")
        if own is not None:
            result.ravel()[self.censored[0]] = own.take(self.censored[1])
        return result
