"""This installation against the package's own stored outputs. It shows that nothing has changed, not that it is right.

It holds what no outside reference speaks of: wording, layout, and the figures of R's trials that R does not give.
"""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from validated import __version__
from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._records import SITUATIONS, leaves, recorded
from validated.qualify.checks._trials import results_of
from validated.qualify.r import frozen
from validated.reports.charts import Series, dot_chart, line_chart, stacked_bars

GOLDEN = VALIDATION / "golden"
SAME = Tolerance("Another processor moves the last digits of a fit or an integral. Text is by its hash.", 1e-7, 1e-7)
Outputs = Iterator[tuple[str, dict[str, Any]]]


def _hash(text: str) -> str:
    return hashlib.sha256(text.replace(__version__, "").encode()).hexdigest()[:12]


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
        yield f"{situation}: summary", {"text": _hash(result.summary()), "files": " ".join(sorted(files))}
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


def _trials(context: Context) -> Outputs:
    for function in ("whole_trials", "hard_trials", "monitoring_trials"):
        for case in frozen(function)["cases"]:
            steps = zip(results_of(context, case["inputs"]), case["expected"]["steps"], strict=True)
            for number, (result, given) in enumerate(steps, start=1):
                content, texts = result.to_dict(), {}
                for name in ("warnings", "methods_text"):
                    texts[name] = _hash(str(content.pop(name, "")))
                own = {path: value for path, value in leaves(content) if path not in given}
                numbers = {path: float(f"{value:.10g}") for path, value in own.items() if isinstance(value, float)}
                rest = {path: value for path, value in own.items() if path not in numbers}
                yield f"{case['inputs']['name']}: step {number}", numbers | texts | {"the rest": _hash(str(rest))}


OUTPUTS: dict[str, Callable[[Context], Outputs]] = {"reports": _reports, "trials": _trials}


def _unchanged(name: str, context: Context) -> Iterator[Row]:
    lines = (GOLDEN / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    for (place, stored), (_, now) in zip(map(json.loads, lines), OUTPUTS[name](context), strict=True):
        yield Row("what it holds", {"output": place}, [], sorted(stored.keys() ^ now.keys()))
        yield from (Row(path, {"output": place}, value, now.get(path)) for path, value in stored.items())


def checks() -> Iterator[Check]:
    for name, title in (("reports", "Wording and layout are unchanged"), ("trials", "Other outputs are unchanged")):
        source = f"The package's own outputs in validation/golden/{name}.jsonl. They show only that nothing has changed"
        yield Check(f"golden.{name}", title, source, SAME, partial(_unchanged, name), (), ["R-35"])
