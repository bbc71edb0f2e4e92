"""The subject table as a record stores it: JSON, so that every number and label comes back exactly."""

import json

import numpy as np

from validated.data.variables import Subjects, Variable
from validated.formulas._domain import Floats


def _listed(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def dump_subjects(subjects: Subjects) -> bytes:
    content = {
        "format": 1,
        "ids": subjects.ids.tolist(),
        "experimental": None if subjects.arm is None else subjects.arm.astype(int).tolist(),
        "variables": {
            name: {"levels": each.levels, "values": _listed(each.values)} for name, each in subjects.variables.items()
        },
        "notes": subjects.notes,
    }
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode()


def parse_subjects(raw: bytes, source: str) -> Subjects:
    content = json.loads(raw)
    return Subjects(
        source=source,
        ids=np.array(content["ids"], dtype=object),
        arm=None if content["experimental"] is None else np.array(content["experimental"], dtype=bool),
        variables={
            name: Variable(
                np.array(each["values"], dtype=np.float64), None if each["levels"] is None else tuple(each["levels"])
            )
            for name, each in content["variables"].items()
        },
        notes=tuple(content["notes"]),
    )
