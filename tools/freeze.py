"""Regenerate validation/frozen/ from live R. Only for a new case or a new R: a failing check has another cause."""

import json
import sys

from validated.qualify import r
from validated.qualify.checks import all_checks

if __name__ == "__main__":
    all_checks()
    for function in sys.argv[1:] or sorted(r.FREEZABLE):
        head = json.dumps({"format": 1, "versions": r.versions(), "command": r.REGENERATE})
        cases = ",\n".join(json.dumps(case, separators=(",", ":")) for case in r.call(function))
        (r.FROZEN / f"{function}.json").write_text(f'{head[:-1]}, "cases": [\n{cases}\n]}}\n')
        print(function)
