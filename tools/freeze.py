"""Regenerate validation/frozen/, and the worked cases' answers, from live R.

Only for a new case or a new R: a failing check has another cause. Name R functions to regenerate only theirs.
"""

import json
import sys

from validated.bundle import VALIDATION
from validated.qualify import r
from validated.qualify.checks import all_checks


def write_worked_answers():
    for folder in sorted((VALIDATION / "worked").iterdir()):
        exact = json.dumps(r.call("worked_answers", str(folder)))
        rounded = json.loads(
            exact, parse_float=lambda text: int(float(text)) if text.endswith(".0") else float(f"{float(text):.12g}")
        )
        (folder / "expected.json").write_text(json.dumps(rounded, indent=2) + "\n")


if __name__ == "__main__":
    all_checks()
    for function in sys.argv[1:] or ["worked_answers", *sorted(r.FREEZABLE)]:
        if function == "worked_answers":
            write_worked_answers()
            continue
        head = json.dumps({"format": 1, "versions": r.versions(), "command": r.REGENERATE})
        cases = ",\n".join(json.dumps(case, separators=(",", ":")) for case in r.call(function))
        (r.FROZEN / f"{function}.json").write_text(f'{head[:-1]}, "cases": [\n{cases}\n]}}\n')
        print(function)
