"""Running totals that stay the same size however many trials there are, and the figures that come from them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import sqrt
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass
class Tally:
    sums: dict[str, list[float]] = field(default_factory=dict)
    """For each series, the sums of its powers from 0 to 4."""
    counts: dict[str, Counter[int]] = field(default_factory=dict)
    """For each series of sample sizes, how often each occurred."""
    examples: list[dict[str, Any]] = field(default_factory=list)
    """A few trials of the first batch."""

    def add(self, name: str, values: NDArray[Any]) -> None:
        self.add_all({name: values})

    def add_all(self, series: Mapping[str, NDArray[Any]]) -> None:
        """Series of one length. NaN stands for a trial that has no value."""
        values = np.array(list(series.values()), dtype=np.float64)
        known = ~np.isnan(values)
        x = np.where(known, values, 0.0)
        square = x * x
        sums = np.transpose([power.sum(axis=-1) for power in (known, x, square, square * x, square * square)])
        for name, own in zip(series, sums.tolist(), strict=True):
            self._accumulate(name, own)

    def add_sizes(self, name: str, sizes: NDArray[Any]) -> None:
        self.add(name, sizes)
        self.counts.setdefault(name, Counter()).update(sizes.astype(np.int64).tolist())

    def _accumulate(self, name: str, sums: list[float]) -> None:
        self.sums[name] = [a + b for a, b in zip(self.sums.get(name, [0.0] * 5), sums, strict=True)]

    def merge(self, other: "Tally") -> None:
        """Floating-point sums depend on their order, so tallies are always merged in the order of their trials."""
        self.examples += other.examples
        for name, sums in other.sums.items():
            self._accumulate(name, sums)
        for name, counts in other.counts.items():
            self.counts.setdefault(name, Counter()).update(counts)

    def to_plain(self) -> dict[str, Any]:
        counts = {name: list(counts.items()) for name, counts in self.counts.items()}
        return {"sums": self.sums, "counts": counts, "examples": self.examples}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        counts = {name: Counter(dict(pairs)) for name, pairs in plain["counts"].items()}
        return cls(plain["sums"], counts, plain["examples"])

    def size(self, name: str) -> int:
        return int(self.sums[name][0]) if name in self.sums else 0

    def _moments(self, name: str) -> tuple[float, float, float, float]:
        """Count, mean, and the second and fourth central moments."""
        n, *powers = self.sums[name]
        m1, m2, m3, m4 = (power / n for power in powers)
        second = m2 - m1**2
        return n, m1, second if second > 1e-13 * m2 else 0.0, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4

    def mean(self, name: str) -> tuple[float, float]:
        n, mean, variance, _ = self._moments(name)
        return mean, sqrt(variance / n)

    def sd(self, name: str) -> tuple[float, float]:
        n, _, variance, fourth = self._moments(name)
        return sqrt(variance), sqrt(max(fourth - variance**2, 0) / (4 * n * variance)) if variance else 0.0

    def quartiles(self, name: str) -> Iterator[tuple[float, float | None]]:
        """From the minimum to the maximum. The error is half the span of the ranks one standard error each way."""
        sizes, counts = np.array(sorted(self.counts[name].items())).T
        n, ranks = counts.sum(), counts.cumsum()

        def at(share: float) -> float:
            return float(sizes[min(np.searchsorted(ranks, share * n), len(sizes) - 1)])

        for share in (0, 0.25, 0.5, 0.75, 1):
            error = sqrt(share * (1 - share) / n)
            yield at(share), (at(share + error) - at(share - error)) / 2 if error else None
