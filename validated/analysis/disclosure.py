"""What a reassessed size tells of the interim result, to anyone who knows the plan (E13 of specs/extensions.md)."""

import numpy as np

from validated.analysis.results import Disclosure
from validated.analysis.results.base import optional
from validated.decisions.conversion import Conversion
from validated.decisions.looks import Look
from validated.formulas._domain import Floats

GRID = np.linspace(-6, 8, 1401)
HALVINGS = 24
MOST_LISTED = 15


def _last_with(look: Look, size: Floats, inside: Floats, outside: Floats) -> Floats:
    """The Z between each pair at which the rule leaves that size."""
    for _ in range(HALVINGS):
        middle = (inside + outside) / 2
        same = look.size_at(middle).size == size
        inside, outside = np.where(same, middle, inside), np.where(same, outside, middle)
    return inside


def disclosures(look: Look, *, as_effects: bool, of: int | None = None) -> tuple[Disclosure, ...]:
    """Each span of Z that gives one size, in order: those ``of`` one size, or else an even selection."""
    grid = np.union1d(GRID, look.effect.z)
    sizes = look.size_at(grid).size
    changes = np.flatnonzero(np.diff(sizes))
    first, last = np.r_[0, changes + 1], np.r_[changes, len(grid) - 1]
    spread = np.unique(np.arange(MOST_LISTED) * (len(first) - 1) // (MOST_LISTED - 1))
    listed = spread if of is None else np.flatnonzero(sizes[first] == of)
    inside, outside = np.array([first, last])[:, listed], np.array([first - 1, last + 1])[:, listed]
    z = _last_with(look, sizes[inside], grid[inside], grid.take(outside, mode="clip"))
    effects = Conversion.seen(look.plan, look.effect, look.effect.variance).shown_at(z)
    endless = (outside < 0) | (outside == len(grid))
    effects = np.where(endless | (not as_effects), np.nan, effects)[:: look.plan.endpoint.direction]
    return tuple(
        Disclosure(size=int(size), z_from=optional(a), z_to=optional(b), effect_from=optional(c), effect_to=optional(d))
        for size, a, b, c, d in zip(sizes[inside[0]], *np.where(endless, np.nan, z), *effects, strict=True)
    )
