"""This installation against the package's own stored outputs. It shows that nothing has changed, not that it is right.

It holds what no outside reference speaks of: wording, layout, and figures that R does not give.
"""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import Any

import pandas as pd

import validated
from validated.analysis.results.base import Result
from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._records import SITUATIONS, leaves, recorded
from validated.qualify.checks._trials import results_of
from validated.qualify.checks.cases import case_files, steps_of
from validated.qualify.r import Case, frozen
from validated.reports.analyses import documents
from validated.reports.charts import Series, dot_chart, line_chart, stacked_bars

GOLDEN = VALIDATION / "golden"
SAME = Tolerance("Another processor moves the last digits of a fit or an integral. Text is by its hash.", 1e-6, 1e-6)
DRAWN = GOLDEN / "drawn-plans.jsonl"
FACTS = {
    **dict.fromkeys(("created", "user", "plan_hash"), "any"),
    "environment": dict.fromkeys(("validated", "python", "platform", "fingerprint"), "any"),
    "qualification": {},
    "qualified": False,
    "earlier_runs": {"count": 1, "latest": [{}]},
}
Outputs = Iterator[tuple[str, dict[str, Any]]]


def _hash(text: str) -> str:
    """What rounding leaves of a 0 differs between processors, and so does the padding around it."""
    text = re.sub(r"-?\b(?:\d\.\d+e-[1-9]\d+|0\.0+)\b", "0", text.replace(validated.__version__, ""))
    return hashlib.sha256(re.sub(" +", " ", text).encode()).hexdigest()[:12]


def _sections(html: str) -> dict[str, str]:
    """Without what depends on the machine: the record's facts, and the outlines of typeset equations."""
    html = re.sub(r'(</figcaption><img alt="[^"]*") src="[^"]*"', r"\1", html)
    html = re.sub(r'base64,([^"]*)', lambda found: base64.b64decode(found[1]).decode(), html)
    top, *parts = re.split(r"<h2[^>]*>([^<]*)</h2>", html)
    sections = {"the top": top, **dict(zip(parts[::2], parts[1::2], strict=True))}
    for name in sections.keys() & {"Record", "Earlier unblinded runs of this trial"}:
        sections[name] = "".join(re.findall("<colgroup>.*</colgroup>", sections[name])) * (name == "Record")
    return {name: _hash(text) for name, text in sections.items()}


def _reports(context: Context) -> Outputs:
    for situation in SITUATIONS:
        files, *_, result = recorded(context, situation)
        yield (
            f"{situation}: summary",
            {"text": _hash(result.summary()), "files": " ".join(sorted(files)), "JSON": result.to_json()[:40]},
        )
        for name in sorted(name for name in files if name.endswith("report.html")):
            yield f"{situation}: {name}", _sections(files[name].decode())
    names = ("a", "b" * 24, "c" * 25, "d" * 43, "e" * 61, "f" * 30, "g<")
    ranges = ((0, 0), (5, 5), (-0.3, 0.4), (0.1, 0.81), (1e3, 1.35e3), (-2e-3, 1.2e-2), (0, 36))
    charts = {
        f"lines over {each}": line_chart([Series(name, each, each) for name in names], "x", "y") for each in ranges
    }
    charts["bars"] = stacked_bars([(name, (count, 26 - count, 494)) for count, name in enumerate(names, 7)], "abc", "x")
    for rows in (names[:2], names[2:4]):
        charts[f"dots of {rows[0]}"] = dot_chart(rows, {"p": [(0.2, 0.1), None], "q": [(0.5, 0.25), (0.3, 0)]}, "x")
    yield "charts", {name: _hash(svg) for name, svg in charts.items()}


def _figures(result: Result, given: Container[str] = ()) -> dict[str, Any]:
    """Each number that is not ``given`` by another check, and a hash of all else."""
    content = result.to_dict()
    codes = [note["code"] for note in content.pop("warnings")]
    own = {path: value for path, value in leaves(content) if path not in given}
    numbers = {path: float(f"{value:.9g}") for path, value in own.items() if isinstance(value, float)}
    return numbers | {"the rest": _hash(str([codes, *(each for each in own.items() if each[0] not in numbers)]))}


def _trials(context: Context) -> Outputs:
    for function in ("whole_trials", "hard_trials", "monitoring_trials"):
        for case in frozen(function)["cases"]:
            steps = zip(results_of(context, case["inputs"]), case["expected"]["steps"], strict=True)
            for number, (result, given) in enumerate(steps, start=1):
                yield f"{case['inputs']['name']}: step {number}", _figures(result, given)


def _cases(context: Context) -> Outputs:
    for content in case_files().values():
        if content["usual"]["run"] not in ("plan", "read"):
            for step in (each for each in steps_of(context, content) if isinstance(each.result, Result)):
                yield "{case}: step {step}".format(**step.inputs), _figures(step.result)


def drawn_trial(case: Case) -> Iterator[Result | validated.ValidatedError]:
    """Some subjects of the trial that version 0.1.0 stored, under a plan that was drawn at random."""
    plan, look = validated.load_plan(case["plan"]), None
    data = pd.read_csv(VALIDATION / "records/0.1.0/data/adsl.csv").take(case["subjects"])
    yield validated.design(plan)
    try:
        if len(case["cutoffs"]) == 1:
            yield validated.monitor(plan, data, cutoff=case["cutoffs"][0])
        for cutoff in case["cutoffs"]:
            yield (look := validated.interim(plan, data, cutoff=cutoff, previous=look))
        yield validated.final(plan, data[: case["analysed"]], interim=look)
    except validated.ValidatedError as refusal:
        yield refusal


def _drawn(_: Context) -> Outputs:
    for number, case in enumerate(map(json.loads, DRAWN.read_bytes().splitlines()), start=1):
        for step, result in enumerate(drawn_trial(case), start=1):
            if isinstance(result, Result):
                printed = [result.summary(), documents(result, validated.load_plan(case["plan"]), FACTS)]
                yield f"plan {number}: step {step}", _figures(result) | {"as printed": _hash(str(printed))}
            else:
                yield f"plan {number}: step {step}", {"refusal": _hash(str(result))}


OUTPUTS: dict[str, tuple[str, Callable[[Context], Outputs]]] = {
    "reports": ("Wording and layout", _reports),
    "trials": ("The figures of R's trials that R does not give", _trials),
    "cases": ("The figures of the worked cases", _cases),
    "drawn": ("Small trials under plans drawn at random", _drawn),
}


def _same(stored: Any, now: Any) -> bool:
    both = isinstance(stored, float) and isinstance(now, float)
    return abs(now - stored) <= SAME.absolute + SAME.relative * abs(stored) if both else bool(stored == now)


def _unchanged(name: str, context: Context) -> Iterator[Row]:
    lines = (GOLDEN / f"{name}.jsonl").read_bytes().splitlines()
    for (place, stored), (_, now) in zip(map(json.loads, lines), OUTPUTS[name][1](context), strict=True):
        changed = [path for path in stored | now if not _same(stored.get(path), now.get(path))]
        then, today = ({path: each.get(path) for path in changed} for each in (stored, now))
        yield Row(f"what has changed, of {len(stored)} values", {"output": place}, then, today)


def checks() -> Iterator[Check]:
    for name, (title, _) in OUTPUTS.items():
        source = f"The package's own outputs in validation/golden/{name}.jsonl. They show only that nothing has changed"
        yield Check(
            f"golden.{name}",
            f"{title}, unchanged",
            source,
            SAME,
            partial(_unchanged, name),
            (),
            ["R-35"],
            apart=name == "drawn",
        )
