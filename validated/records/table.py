"""The subject table as a record stores it: JSON, so that every number and label comes back exactly."""

import json
from typing import Any

import numpy as np

from validated.data.variables import Calendar, Subjects, Variable
from validated.formulas._domain import Floats


def _listed(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _array(values: Any) -> Floats:
    return np.array(values, dtype=np.float64)


def dump_subjects(subjects: Subjects) -> bytes:
    """Dates are days since 1970-01-01."""
    calendar = subjects.calendar
    content = {
        "format": 1,
        "ids": subjects.ids.tolist(),
        "experimental": None if subjects.arm is None else subjects.arm.astype(int).tolist(),
        "variables": {
            name: {"levels": each.levels, "values": _listed(each.values)} for name, each in subjects.variables.items()
        },
        "notes": subjects.notes,
        "calendar": calendar
        and {
            "cutoff": calendar.cutoff,
            "stated": calendar.stated,
            "randomized": _listed(calendar.randomized),
            "assessed": {name: _listed(days) for name, days in calendar.assessed.items()},
            "origin": None if calendar.origin is None else _listed(calendar.origin),
            "unit": calendar.unit,
        },
    }
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode()


def parse_subjects(raw: bytes) -> Subjects:
    content = json.loads(raw)
    dates = content["calendar"]
    return Subjects(
        source="the recorded table",
        ids=np.array(content["ids"], dtype=object),
        arm=None if content["experimental"] is None else np.array(content["experimental"], dtype=bool),
        variables={
            name: Variable(_array(each["values"]), None if each["levels"] is None else tuple(each["levels"]))
            for name, each in content["variables"].items()
        },
        notes=tuple(content["notes"]),
        calendar=dates
        and Calendar(
            dates["cutoff"],
            dates["stated"],
            _array(dates["randomized"]),
            {k: _array(v) for k, v in dates["assessed"].items()},
            None if dates.get("origin") is None else _array(dates["origin"]),
            dates.get("unit", 1.0),
        ),
    )
