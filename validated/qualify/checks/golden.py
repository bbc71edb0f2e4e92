"""This installation against the package's own stored outputs. It shows that nothing has changed, not that it is right.

It holds what no outside reference speaks of: wording, layout, and figures that R does not give.
"""

import hashlib
import json
import math
import re
from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import validated
from validated.analysis.results.analyses import PlannedResult
from validated.analysis.results.base import Result
from validated.bundle import EXAMPLE, VALIDATION
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._records import SITUATIONS, leaves, recorded
from validated.qualify.checks._trials import results_of
from validated.qualify.checks.cases import case_files, steps_of
from validated.qualify.r import OF_ESTIMANDS, REPORTED, Case, frozen
from validated.reports import charts
from validated.reports.document import Figure
from validated.reports.files import documents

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
    """Without what depends on the machine: the record's facts, and the pictures."""
    html = re.sub(r'base64,[^"]*', "", html)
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
            {"text": _hash(result.summary()), "files": " ".join(sorted(files)), "JSON": result.to_json()[:40]}
            | _printed(result),
        )
        for name in sorted(name for name in files if name.endswith("report.html")):
            yield f"{situation}: {name}", _sections(files[name].decode())
    yield "a draft with pilot data", _printed(validated.design(EXAMPLE / "draft.toml", pilot=EXAMPLE / "final.csv"))
    yield from _drawings()


def _digest(name: str, content: object) -> dict[str, Any]:
    """Its words by their hash, and its numbers by a sum that weighs each by its place."""
    parts = re.split(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)", repr(content).replace("np.float64", ""))
    total = sum((1 + place % 7) * math.asinh(float(each)) for place, each in enumerate(parts[1::2]))
    return {name: _hash("#".join(parts[::2])), f"{name}, numbers": float(f"{total:.9g}")}


def _printed(result: Result) -> dict[str, Any]:
    assert isinstance(result, PlannedResult)
    reports = documents(result, FACTS).values()
    figures = [block for each in reports for block in each.blocks if isinstance(block, Figure)]
    rest = [(each.title, each.subtitle, each.footer, [b for b in each.blocks if b not in figures]) for each in reports]
    return {"as printed": _hash(str([repr(result), result.summary(), rest]))} | _digest("as drawn", figures)


def _drawings() -> Outputs:
    """What matplotlib is told, which does not depend on its version as the picture does."""
    from matplotlib.text import Annotation

    from validated.reports.drawing import draw

    long = [f"{'word ' * count}(x)" for count in (3, 4, 7, 9, 10, 16, 30)]
    line = partial(charts.series, x=[0, 0.5, 1], y=[0.02, None, 0.98], style="both", colour="blue")
    unit, mark, interval = charts.Axis("x", 0, 1), charts.Mark("m", 1.5, "grey"), charts.Interval(0.5, 0.01, 1)
    rows = charts.Row(long[-1], (interval, None), "note"), charts.Row("_a\x07$b$", (interval, interval))
    examples: list[charts.Chart] = [
        charts.Lines(
            (line(long[0] + "abcd"), line("none", y=[None] * 3), line("b")._replace(tags=("1", "2"))),
            unit,
            charts.Axis(long[2]),
            (mark,),
        ),
        charts.Lines((line(long[1]), line("b")), charts.Axis(long[3], -1, 2, True, (0, 1)), charts.Axis("y", -1, 2)),
        charts.Forest(rows, charts.Axis(long[4], 0), (mark,), ("p", "q")),
        charts.Forest(
            (rows[0]._replace(intervals=(interval,)),), charts.Axis(long[-1]), (mark._replace(label=long[-2]),)
        ),
        charts.Bars(("a", "b"), (("p", (9, 10)), ("q", (41, 80)), ("r", (0, 10))), charts.Axis(long[-2], 0)),
    ]
    figure = draw(examples)
    for number, axes in enumerate(figure.axes, start=1):
        legend = axes.get_legend()
        assert legend
        told = [
            [figure.get_size_inches().tolist(), axes.get_position().bounds, axes.get_xlim(), axes.get_ylim()],
            [axes.get_xlabel(), axes.get_ylabel(), axes.spines["left"].get_visible()],
            [
                (each.get_text(), each.get_position(), each.get_horizontalalignment())
                for each in axes.texts
                if each.get_bbox_patch()
            ],
            [each.get_text() for each in (*axes.texts, *legend.get_texts())],
            [
                (each.xy, each.xyann, each.get_annotation_clip())
                for each in axes.texts
                if isinstance(each, Annotation) and each.get_text() in ("1", "2")
            ],
            [(each.get_gid(), np.array(each.get_data(), float).tolist(), each.get_clip_on()) for each in axes.lines],
            [(each.get_gid(), each.get_path().get_extents(each.get_patch_transform()).bounds) for each in axes.patches],
            legend.get_bbox_to_anchor().transformed(axes.transAxes.inverted()).bounds,
        ]
        yield f"chart {number}", _digest("as laid out", told)


def _figures(result: Result, given: Container[str] = ()) -> dict[str, Any]:
    """Each number that is not ``given`` by another check, and a hash of all else."""
    content = result.to_dict()
    codes = [note["code"] for note in content.pop("warnings")]
    own = {path: value for path, value in leaves(content) if path not in given}
    numbers = {path: float(f"{value:.9g}") for path, value in own.items() if isinstance(value, float)}
    return numbers | {"the rest": _hash(str([codes, *(each for each in own.items() if each[0] not in numbers)]))}


def _trials(context: Context) -> Outputs:
    for function in REPORTED:
        for case in frozen(function)["cases"]:
            steps = zip(results_of(context, case["inputs"]), case["expected"]["steps"], strict=True)
            for number, (result, given) in enumerate(steps, start=1):
                yield f"{case['inputs']['name']}: step {number}", _figures(result, given)


def _estimands(context: Context) -> Outputs:
    """The reports of every second step, since they take longer than the analyses."""
    cases = [case for function in OF_ESTIMANDS for case in frozen(function)["cases"]]
    steps = (
        (f"{case['inputs']['name']}: {result.analysis} {number}", result, given)
        for case in cases
        for number, (result, given) in enumerate(
            zip(results_of(context, case["inputs"]), case["expected"]["steps"], strict=True), start=1
        )
    )
    for count, (name, result, given) in enumerate(steps):
        yield name, _figures(result, given) | (_printed(result) if count % 2 else {})


def _cases(context: Context) -> Outputs:
    for content in case_files().values():
        if content["usual"]["run"] not in ("plan", "read"):
            for step in (each for each in steps_of(context, content) if isinstance(each.result, Result)):
                printed = _printed(step.result) if "R-36" in content["requirements"] else {}
                yield "{case}: step {step}".format(**step.inputs), _figures(step.result) | printed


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
                yield f"plan {number}: step {step}", _figures(result) | _printed(result)
            else:
                yield f"plan {number}: step {step}", {"refusal": _hash(str(result))}


OUTPUTS: dict[str, tuple[str, Callable[[Context], Outputs]]] = {
    "reports": ("Wording and layout", _reports),
    "trials": ("The figures of R's trials that R does not give", _trials),
    "estimands": ("Ratios, strata and intercurrent events", _estimands),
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
