"""A batch whose trials take different paths gives each trial what it would get alone."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from validated.decisions.conclusion import conclude
from validated.decisions.history import History
from validated.decisions.looks import take_look
from validated.decisions.stages import second_stage
from validated.formulas._domain import Floats, floats
from validated.plan import Plan
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._placed import PLANNED, effect_at, plan_of

GRIDS = Tolerance("A batch shares one quadrature grid, which is designed for 1e-10.", absolute=1e-7)
TRIALS = {
    "on time, and then late": ((0.25, 0.5, 1.0), (0.4, 0.9, 1.7)),
    "late, then with less information, and no more at the end": ((0.625, 0.5, 0.5), (1.4, 1.1, 2.2)),
    "no estimate, and then early": ((0.0, 0.25, 1.25), (0.0, -0.6, 2.1)),
    "late, and then past the last look": ((0.5, 1.0, 1.5), (0.8, 2.9, 1.9)),
}
"""The fractions of two looks and of the end, and their Z."""
LOOKS = {"looks": [0.25, 0.5], "efficacy": "pocock"}
REASSESSED = {"effect": "trend", "maximum": 256}
PLANS: dict[str, dict[str, Any]] = {
    "spending": {"sequential": LOOKS | {"futility_only": [0.25]}, "futility": {"rule": "pocock"}},
    "reassessment": {
        "sequential": LOOKS,
        "futility": {"rule": "conditional-power", "threshold": 0.2},
        "reassessment": REASSESSED,
    },
    "t": {"sequential": LOOKS | {"efficacy": "none"}, "estimator": {"test": "t"}, "reassessment": REASSESSED},
}
OF_A_LOOK = "time", "efficacy_bound", "futility_bound", "final_level", "reassesses", "drift", "p_value"
Figures = Iterator[tuple[str, Any]]


def _figures(plan: Plan, fractions: Floats, z: Floats) -> Figures:
    """Both arguments are (analysis, trial)."""
    history, null = History.empty(plan, z.shape[1]), floats(0.125)
    for k in (0, 1):
        look = take_look(plan, history, effect_at(plan, fractions[k], z[k]), PLANNED * fractions[k])
        history = look.after
        found = {name: getattr(look, name) for name in OF_A_LOOK} | {"Z against 0.125": look.evidence.z_at(null)}
        found |= {name: getattr(history, name) for name in ("size", "alpha_spent", "beta_spent", "latest")}
        if plan.estimator.test == "wald":
            found["lower limit"] = look.interval[0]
        yield from ((f"{name} at look {k + 1}", values) for name, values in found.items())
    final, first = effect_at(plan, fractions[2], z[2]), history.reassessment
    newcomers = effect_at(plan, fractions[2] / 4, -z[2])
    second = second_stage(plan, first.effect, final, newcomers.select) if first else None
    end = conclude(plan, history, final, second, history.size if plan.reassesses else PLANNED * fractions[2])
    yield from ((f"final {name}", getattr(end, name)) for name in ("time", "critical_value", "p_value", "reject"))
    yield from ((f"final {name}", getattr(end.evidence, name)) for name in ("z", "estimate", "variance"))


def _as_alone(name: str, _: Context) -> Iterator[Row]:
    plan, (fractions, z) = plan_of(**PLANS[name]), floats(list(TRIALS.values())).transpose(1, 2, 0)
    together = dict(_figures(plan, fractions, z))
    for k, trial in enumerate(TRIALS):
        for figure, alone in _figures(plan, fractions[:, [k]], z[:, [k]]):
            yield Row(figure, {"trial": trial}, alone, np.broadcast_to(together[figure], len(TRIALS))[k])


def checks() -> Iterator[Check]:
    for name, title in (
        ("spending", "A mixed batch under error spending"),
        ("reassessment", "A batch whose trials reassess at different looks, or never"),
        ("t", "The same under the t test"),
    ):
        yield Check(f"mixed.{name}", title, "Each trial alone", GRIDS, partial(_as_alone, name), (), ["R-14", "R-24"])
