"""Draw the plans of validation/golden/drawn-plans.jsonl: small, awkward trials that combine the options.

    python -m tools.draw_plans SEED CANDIDATES KEPT

Of the candidates, those are kept that add most pairs of an option and something that happened.
"""

import json
import sys
import tempfile
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np

import validated
from tests.end_to_end.test_any_plan import draw_plan
from tests.options import START
from tests.support import changed
from validated.qualify.checks.golden import DRAWN, drawn_trial
from validated.records import run_log


def draw(rng):
    size, plan = int(rng.choice([26, 37, 53, 71])), draw_plan(int(rng.integers(10**9)))
    if plan["missing"].get("primary"):
        plan["endpoint"]["column"] += "M"
    if plan["missing"].get("short_term"):
        plan["short_term"] = json.loads(json.dumps(plan["short_term"]).replace("W", "WM"))
    planned = round(size * rng.uniform(0.75, 1.1))
    limits = plan.get("reassessment") and {"maximum": 2 * planned, "minimum": None}
    margin = float(rng.choice([0, 0.05, 0.4]))
    plan = changed(plan, design={"sample_size": planned}, reassessment=limits, endpoint={"margin": margin})
    days = np.sort(rng.integers(75, 215, len(validated.load_plan(plan).looks)))
    return {
        "plan": validated.load_plan(plan).content(),
        "subjects": sorted(rng.choice(160, size, replace=False).tolist()),
        "cutoffs": [str(START.date() + np.timedelta64(day, "D").item()) for day in days],
        "analysed": size - int(rng.choice([0, 0, 3])),
    }


def near_a_tie(value):
    """Another processor could print it with another last digit."""
    return isinstance(value, float) and any(abs(value * 10**places % 1 - 0.5) < 1e-6 for places in range(3, 7))


def traits(case):
    plan, results = validated.load_plan(case["plan"]), list(drawn_trial(case))
    sound = [each for each in results if not isinstance(each, Exception)]
    if len(sound) < 3 or any(near_a_tie(value) for each in sound[1:] for _, value, _ in each.flatten()):
        return set()
    options = plan.estimator.model_dump() | plan.missing.model_dump()
    options |= {"type": plan.endpoint.type, "proportions": plan.proportions, "weighted": plan.weighted}
    options |= {"looks": len(plan.looks), "reassesses": plan.reassesses, "better": plan.endpoint.better}
    happened = {(each.analysis, note.code) for each in sound for note in each.warnings}
    happened |= {getattr(each, "decision", None) or getattr(each, "test", None) for each in sound}
    stated = sorted(map(str, options.items()))
    return {(option, each) for option in stated for each in happened} | set(combinations(stated, 3))


def main(seed, candidates, kept):
    rng, found, covered, lines = np.random.default_rng(seed), [], set(), []
    while len(found) < candidates:
        with suppress(validated.PlanError):
            found.append((case := draw(rng), traits(case)))
    for _ in range(kept):
        case, own = max(found, key=lambda each: len(each[1] - covered))
        covered |= own
        lines.append(json.dumps(case, separators=(",", ":")) + "\n")
    DRAWN.write_text("".join(lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, run_log.kept_in(Path(folder)):
        main(*map(int, sys.argv[1:]))
