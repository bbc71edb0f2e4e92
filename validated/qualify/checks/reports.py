"""A report equals its result: every verdict, figure and heading is read back from the HTML, the PDF and the CSV."""

import csv
import datetime
import io
import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, TypeAlias

from scipy.stats import norm

from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._pages import Chart, Page, pdf_text, squeezed
from validated.qualify.checks._records import SITUATIONS, leaves, recorded, simulation_record
from validated.qualify.checks._trials import at
from validated.records.seal import Files

Content: TypeAlias = dict[str, Any]
Found: TypeAlias = Iterator[tuple[str, Any, Any] | tuple[str, Any, Any, float]]
"""A quantity, what it should be and what was read; and the tolerance, for a number."""
PRINTED = Tolerance("Half a unit of the last digit printed; a fifth of a pixel in a chart; 1e-5 on a calculator.")
BANNERS = {
    "continue": ("Recommendation: continue", "good"),
    "stop-futility": ("Recommendation: stop for futility", "bad"),
    "stop-efficacy": ("Recommendation: stop for efficacy", "good"),
}
COHORTS = {
    "Cohort 1: primary endpoint": "complete",
    "Cohort 2: short-term only": "short_term",
    "Cohort 3: baseline only": "baseline",
}


@cache
def _labels() -> Content:
    return tomllib.loads((VALIDATION / "reports.toml").read_text(encoding="utf-8"))


def _cell(name: str, value: Any, text: str, digits: int = 4) -> Found:
    if isinstance(value, float):
        place = min(math.floor(math.log10(abs(value) or 1)) - digits + 1, 0)
        yield name, value, float(text), 10.0**place / 2 * (1 + 1e-9)
    elif isinstance(value, list):
        yield name, ", ".join(value), text
    else:
        yield name, "n/a" if value is None else ("no", "yes")[value] if isinstance(value, bool) else str(value), text


def _figures(page: Page, result: Content, plan: Content) -> Found:
    labels, shown = _labels()["figures"][result["analysis"]], set()
    for table in (each for each in page.tables if each.head == ["", "Value", "Meaning", "Equation"]):
        for label, text, *_ in table.rows:
            shown.add(path := _labels()["sections"].get(table.section, labels)[label])
            yield from _cell(label, at(result, path), text)
    wanted = {*labels.values(), *(path for each in _labels()["sections"].values() for path in each.values())}
    idle = "if_continued" if result.get("decision") == "continue" else "^$" if "sequential" in plan else "median|stagew"
    known = [path for path in wanted if path.split(".")[0] in result and not re.search(idle, path)]
    yield "the figures shown", sorted(path for path in known if at(result, path) is not None), sorted(shown)


def _lists(page: Page, result: Content) -> Found:
    for name, columns in _labels()["lists"].items():
        entries = (result.get("sequential") or {}).get(name) or result.get(name) or []
        rows = [row for table in page.tables if table.head == list(columns) for row in table.rows]
        yield f"the rows of {name}", len(entries), len(rows)
        for entry, row in zip(entries, rows, strict=True):
            for (label, key), text in zip(columns.items(), row, strict=True):
                yield from _cell(f"{name}: {label}", entry[key], text)
    for chart in (each for each in page.charts if COHORTS.keys() <= set(each.words)):
        for label, key in COHORTS.items():
            yield f"the bars of {label}", [row[key] for row in result["cohorts"]], chart.bars(label)


def _verdict(page: Page, result: Content, plan: Content, fields: Content) -> Found:
    """The verdict is R's."""
    if result["analysis"] == "design":
        yield "the methods text", True, result["methods_text"] in "\n\n".join(page.texts["p"])
        return
    (words,), (detail,) = page.texts["strong"], page.texts["span"]
    figures: list[tuple[str, Any, int]] = []
    if "decision" in fields:
        banner, figures = BANNERS[fields["decision"]], [("size", fields["sample_size"], 0)] * ("continue" in words)
    elif "reached" in fields:
        banner = ("The interim is due", "good") if fields["reached"] else ("The interim is not yet due", "plain")
        three_decimals = 4 + math.floor(math.log10(result["information_fraction"]))
        figures = [
            ("fraction", result["information_fraction"], three_decimals),
            ("planned", result["planned_fraction"], 4),
        ]
    else:
        stands = fields["reject"] and fields.get("overrun.reject") is not False
        banner = f"The null hypothesis is {'not ' * (not fields['reject'])}rejected", "good" if stands else "plain"
        level = plan["design"]["alpha"]
        figures = [("p", result["p_value"], 3), ("α", level, 4), ("estimate", result["estimate"], 4)]
        figures += [("confidence", 100 - 200.0 * level, 4), *((name, result[name], 4) for name in ("lower", "upper"))]
        yield "a reversal is named", fields["reject"] and not stands, "do not bear this out" in detail
    yield "the verdict", list(banner), [words, page.tone]
    numbers = re.findall(r"-?\d[\d.]*(?:e-\d+)?(?<!\.)", re.sub(r"\d{4}-\d\d-\d\d", "", detail))
    for (name, value, digits), text in zip(figures, numbers, strict=True):
        yield from _cell(f"the banner's {name}", value, text, digits)


def _points(chart: Chart, label: str, points: Sequence[tuple[float, float]]) -> Found:
    """They are the last of the series."""
    for point, drawn in zip(points, chart.points(label)[-len(points) :], strict=True):
        for axis, *figures in zip("xy", point, drawn, chart.resolution(), strict=True):
            yield f"a point of {label}, {axis}", figures[0], figures[1], figures[2]


def _closed(page: Page, result: Content, plan: Content) -> Found:
    (table,) = (
        each
        for each in page.tables
        if each.section == "The adjusted and the standard analysis" and each.head[1] != "Value"
    )
    yield "the columns", ["", "Adjusted (the plan's)", "Complete cases", "Equation"], table.head
    for (label, path), row in zip(_labels()["side_by_side"].items(), table.rows, strict=True):
        yield "a row's label", label, row[0]
        yield from _cell(label, result[path], row[1])
        yield from _cell(f"{label}, standard", result["standard"][path], row[2])
    arms, better = plan["subjects"], plan["endpoint"]["better"]
    sentence = (
        f"Estimates are {arms['experimental']} minus {arms['control']} on {plan['endpoint']['column']}, where {better}"
    )
    yield "the comparison", True, any(each.startswith(sentence) for each in page.texts["p"])
    yield "the marking", [True, True], ["UNBLINDED" in page.texts["p"][0], "CLOSED" in page.texts["footer"][0]]
    _, power, path = page.charts
    for chart, label, point in (
        (power, "Design effect", (result["design_effect"], result["conditional_power_design"])),
        (power, "Observed trend", (result["estimate"], result["conditional_power_trend"])),
        (path, "Observed", (result["information_fraction"], result["b_value"])),
    ):
        yield from _points(chart, label, [point])
    yield from _on_a_calculator(page, result)


def _on_a_calculator(page: Page, result: Content) -> Found:
    """By the equations that the report prints, from nothing but the numbers that it gives for them."""
    (table,) = (each for each in page.tables if each.head == ["Symbol", "Value", "Meaning"])
    given = {symbol: float(value) for symbol, value, _ in table.rows}
    z, t, n, final = (given[symbol] for symbol in ("Z_t", "t", "n", "z_F"))
    worked = {
        "information_fraction": given["V"] / given["s²"],
        "conditional_power_design": norm.sf((final - z * t**0.5 - given["θ_D"] * (1 - t)) / (1 - t) ** 0.5),
        "conditional_power_trend": norm.sf((final - z * t**0.5 - given["θ_T"] * (1 - t)) / (1 - t) ** 0.5),
        "predictive_power": norm.cdf((z - final * t**0.5) / (1 - t) ** 0.5),
    }
    yield "θ_D from α and the power", norm.isf(given["α"]) + norm.ppf(given["1−β"]), given["θ_D"], 1e-5
    if result["conditional_power_new"] is not None:
        c, step = (final - given["w"] ** 0.5 * z) / (1 - given["w"]) ** 0.5, given["step"]
        wanted = max(given["n′"], t * n + n * (max(0, c + norm.ppf(given["1−β"])) / given["θ_R"]) ** 2)
        size = max(given["n′"], min(given["n_max"], n + step * math.ceil((max(wanted, given["n_min"]) - n) / step)))
        power = norm.sf(c - given["θ_R"] * (size / n - t) ** 0.5)
        worked |= {"sample_size_unrounded": wanted, "sample_size": size, "conditional_power_new": power}
        yield "c", c, given["c"], 1e-5
    for name, value in worked.items():
        yield f"{name}, on a calculator", result[name], value, 1e-5 * max(1, result[name])


def _files(files: Files, folder: str, page: Page, values: Mapping[str, Any]) -> Found:
    yield from _pdf(files[f"{folder}report.pdf"], page)
    cells = {row["field"]: row["value"] for row in _csv(files[f"{folder}results.csv"])}
    wanted = {path: "" if value is None else str(value) for path, value in values.items()}
    yield "the cells in which the CSV differs", [], sorted({path for path, _ in cells.items() ^ wanted.items()})


def _pdf(pdf: bytes, page: Page) -> Found:
    rest, has_footers = pdf_text(pdf, page.texts["footer"][0])
    lacking = list[str]()
    for text in page.in_order:
        _, there, after = rest.partition(squeezed(text) or "\0")
        rest, lacking = (after, lacking) if there or not text else (rest, [*lacking, text])
    yield "the page's text that the PDF lacks, or has out of order", [], lacking
    yield "the PDF's footers", True, has_footers


def _csv(content: bytes) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(content.decode(), newline="")))


def _read_back(files: Files, plan: Content, fields: Content) -> Found:
    folder = "closed/" * ("closed/result.json" in files)
    result, page = json.loads(files[f"{folder}result.json"]), Page(files[f"{folder}report.html"])
    yield "the trial", True, page.texts["h1"][0].endswith(f": {plan['trial']}")
    yield "the warnings", [note["message"] for note in result["warnings"]], page.texts["li"]
    for found in (_verdict(page, result, plan, fields), _figures(page, result, plan), _lists(page, result)):
        yield from found
    yield from _files(files, folder, page, dict(leaves(result)))
    if result.get("history"):
        yield from _over_time(page, result)
    if not folder:
        return
    yield from _closed(page, result, plan)
    page, counts = Page(files["open/report.html"]), _labels()["lists"]["cohorts"].values()
    pooled = {key: sum(row[key] for row in result["cohorts"]) for key in counts if key != "arm"}
    yield from _verdict(page, result, plan, fields)
    yield from _lists(page, {"cohorts": [{"arm": "All", **pooled}]})
    yield "the open report's tables and charts", [1, 1], [len(page.tables), len(page.charts)]
    yield from _files(files, "open/", page, {name: fields[name] for name in ("decision", "sample_size")} | pooled)


def _over_time(page: Page, result: Content) -> Found:
    def days(date: str) -> int:
        return (datetime.date.fromisoformat(date) - datetime.date.fromisoformat(result["cutoff"])).days

    lines = {
        label: [(days(each["date"]), each[name]) for each in result["history"] if each[name] is not None]
        for label, name in (
            ("Blinded information", "information_fraction"),
            ("Complete cases alone", "complete_case_fraction"),
        )
    }
    if result["forecast"]:
        lines["Forecast"] = [
            (0, result["information_fraction"]),
            (days(result["forecast"]), result["planned_fraction"]),
        ]
    for label, points in lines.items():
        yield from _points(page.charts[0], label, points)


def _run(analysis: str, context: Context) -> Iterator[Row]:
    for situation in (each for each in SITUATIONS if each.startswith(analysis)):
        for quantity, *compared in _read_back(*recorded(context, situation)[:3]):
            yield Row(quantity, {"report": situation}, *compared)


def _simulation(context: Context) -> Iterator[Row]:
    files = simulation_record(context)
    (scenario,), page = json.loads(files["result.json"])["scenarios"], Page(files["report.html"])
    figures = {(each["method"], each["name"]): each for each in scenario["figures"]}
    rows = {(row["method"], row["figure"]): row for row in _csv(files["results.csv"])}
    yield Row("the figures in the CSV", {}, sorted(figures), sorted(rows))
    yield Row(
        "those that differ",
        {},
        [],
        [key for key, each in figures.items() if float(rows[key]["value"]) != each["value"]],
    )
    head, cells = page.tables[0].head, {row[0]: row for row in page.tables[0].rows}
    for label, name in _labels()["simulation"].items():
        for method, text in zip(head[1:], cells[label][1:], strict=True):
            if figure := figures.get((method, name)):
                printed = text.split()[0].replace(",", "")
                half_a_unit = 10.0 ** -len(printed.partition(".")[2]) / 2 * (1 + 1e-9)
                yield Row(label, {"method": method}, figure["value"], float(printed), half_a_unit)
    for quantity, *compared in _pdf(files["report.pdf"], page):
        yield Row(quantity, {}, *compared)


def checks() -> Iterator[Check]:
    source = "The verdicts of validation/r/whole_trial.R, each record's result.json, and validation/reports.toml"
    for name in ("design", "monitor", "interim", "final"):
        title = f"The reports of {name}, read back"
        yield Check(f"reports.{name}", title, source, PRINTED, partial(_run, name), (), ["R-21", "R-32"])
    title, source = "The report of simulate, read back", "The record's result.json, and validation/reports.toml"
    yield Check("reports.simulate", title, source, PRINTED, _simulation, (), ["R-32"], simulates=True)
