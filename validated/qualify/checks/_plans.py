"""Plans and small tables for the checks that run whole analyses."""

from collections.abc import Sequence
from typing import Any

import pandas as pd


def simple_plan(kind: str = "binary", **sections: dict[str, Any] | list[Any]) -> dict[str, Any]:
    """Columns ID, ARM (1 or 0) and Y. A dict updates its section; a list replaces it."""
    plan: dict[str, Any] = {
        "format": 1,
        "trial": "qualification",
        "subjects": {"id": "ID", "arm": "ARM", "experimental": "1", "control": "0"},
        "endpoint": {"column": "Y", "type": kind, "better": "higher"},
        "design": {"sample_size": 100, "allocation": 0.5, "alpha": 0.025, "power": 0.9, "information_fraction": 0.5},
    }
    return plan | {name: plan.get(name, {}) | new if isinstance(new, dict) else new for name, new in sections.items()}


def two_arms(experimental: Sequence[float | None], control: Sequence[float | None], **columns: Any) -> pd.DataFrame:
    arm = [1] * len(experimental) + [0] * len(control)
    return pd.DataFrame({"ID": range(len(arm)), "ARM": arm, "Y": [*experimental, *control], **columns})
