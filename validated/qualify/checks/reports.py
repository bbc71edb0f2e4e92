"""A report equals its result: every verdict, figure and heading is read back from the HTML, the PDF and the CSV."""

import csv
import datetime
import io
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import chain
from typing import Any

from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._closed import (
    charts,
    factor_of,
    first_page,
    margin_of,
    names_in,
    on_a_calculator,
    worked_equations,
)
from validated.qualify.checks._pages import Page, pdf_text, squeezed
from validated.qualify.checks._printed import Content, Found, cell, drawn, points, sentence
from validated.qualify.checks._records import SITUATIONS, leaves, recorded, simulation_record
from validated.qualify.checks._trials import at
from validated.records.seal import Files

PRINTED = Tolerance("Half a unit of the last digit printed; 1e-5 in a chart or on a calculator; 2e-4 from five digits.")
BANNERS = {
    "continue": ("Recommendation: continue", "good"),
    "stop-futility": ("Recommendation: stop for futility", "bad"),
    "stop-efficacy": ("Recommendation: stop for efficacy", "good"),
}


@cache
def _labels() -> Content:
    return tomllib.loads((VALIDATION / "reports.toml").read_text(encoding="utf-8"))


def _named(label: str, plan: Content) -> str:
    return label.replace("Mean", "Proportion") if plan["endpoint"]["type"] == "binary" else label


def _figures(page: Page, result: Content, plan: Content) -> Found:
    labels = {_named(label, plan): path for label, path in _labels()["figures"][result["analysis"]].items()}
    shown = set()
    for table in (each for each in page.tables if each.head == ["", "Value", "Meaning", "Equation"]):
        for label, text, *_ in table.rows:
            shown.add(path := _labels()["sections"].get(table.section, labels)[label])
            yield from cell(label, at(result, path), text)
    wanted = {*labels.values(), *(path for each in _labels()["sections"].values() for path in each.values())}
    idle = "if_continued" if result.get("decision") == "continue" else "^$" if "sequential" in plan else "median|stagew"
    known = [path for path in wanted if path.split(".")[0] in result and not re.search(idle, path)]
    yield "the figures shown", sorted(path for path in known if at(result, path) is not None), sorted(shown)


def lists(page: Page, result: Content) -> Found:
    for name, columns in _labels()["lists"].items():
        entries = (result.get("sequential") or {}).get(name) or result.get(name) or []
        entries = [] if name == "effect_bounds" and not result.get("looks") else entries
        rows = [row for table in page.tables if table.head == list(columns) for row in table.rows]
        yield f"the rows of {name}", len(entries), len(rows)
        for entry, row in zip(entries, rows, strict=True):
            for (label, key), text in zip(columns.items(), row, strict=True):
                yield from cell(f"{name}: {label}", entry[key], text)


def _subjects(page: Page, head: str, cohorts: list[Content]) -> Found:
    """Of an endpoint that is seen at a visit."""
    table = page.table(head, *(each["arm"] for each in cohorts))
    rows = {row[0]: [int(each) for each in row[1:]] for row in table.rows if row[1].isdigit()}

    def total(*starts: str) -> list[int]:
        return [sum(row[k] for label, row in rows.items() if label.startswith(starts)) for k in range(len(cohorts))]

    for name, starts in _labels()["subjects"].items():
        yield f"subjects: {name}", [each[name] for each in cohorts], total(*starts)
    for chart in (each for each in page.charts if "Primary endpoint seen" in each.legend):
        for group, label in enumerate(chart.legend):
            left, right, *_ = chart.row(0, group)
            yield from drawn(f"the bar of {label}", rows[label], [right - left])


def _final(page: Page, result: Content, plan: Content) -> Found:
    """The sentence for a study report, its table and its figure."""
    factor, level, names = factor_of(plan), plan["design"]["alpha"], names_in(plan)
    estimate, lower, upper = (factor * result[name] for name in ("estimate", "lower", "upper"))
    means, test = (
        (result["mean_experimental"], result["mean_control"]),
        (1 - 2.0 * level, lower, upper, result["p_value"]),
    )
    numbers = result["analysed"], *means, estimate, *test, level, *margin_of(plan)
    yield from sentence("the sentence", numbers, page.texts["span"][0], names)
    yield "its verdict", result["reject"], "the trial showed that" in page.texts["span"][0]
    yield from sentence("the table's estimates", means, " ".join(page.tables[0].rows[-1][1:]))
    yield from sentence("the table's test", (estimate, *test), " ".join(map(" ".join, page.tables[1].rows)), names)
    yield from drawn("the figure", (lower, estimate, upper), page.charts[0].row(0))
    yield from _subjects(page, "", result["cohorts"])


def _verdict(page: Page, result: Content, plan: Content, fields: Content) -> Found:
    """The verdict is R's."""
    if result["analysis"] == "design":
        yield "the methods text", True, result["methods_text"] in "\n\n".join(page.texts["p"])
        looks = result["looks"] or [{"time": 1, "efficacy_bound": result["critical_value"]}]
        label = "Efficacy bound" if result["looks"] else "Needed at the end"
        bounds = [(each["time"], each["efficacy_bound"]) for each in looks]
        yield from points(page.charts[len(result["gains"][:1]) + bool(result["effect_bounds"])], label, bounds)
        yield from sentence("the banner", [result["sample_size"], result["power"]], page.texts["strong"][0])
        if gains := result["gains"]:
            yield from points(page.charts[0], "Looks", [(each["day"], each["time"]) for each in gains])
            told = [gains[0][name] for name in ("day", "recruited", "days_saved", "subjects_saved")]
            needed = [plan["design"]["power"], result["sample_size_needed"]] * bool(result["sample_size_needed"])
            yield from sentence("its detail", [*needed, *told], page.texts["span"][0])
        return
    (words,), (detail,) = page.texts["strong"], page.texts["span"]
    if "decision" in fields:
        banner, size = BANNERS[fields["decision"]], f"total of {fields['sample_size']} subjects"
        yield "the size", fields["decision"] == "continue", size in detail
    elif "reached" in fields:
        banner = ("The interim is due", "good") if fields["reached"] else ("The interim is not yet due", "plain")
        yield from sentence("the banner", [result["information_fraction"], result["planned_fraction"]], detail)
    else:
        stands = fields["reject"] and fields.get("overrun.reject") is not False
        banner = f"The null hypothesis is {'not ' * (not fields['reject'])}rejected", "good" if stands else "plain"
        yield "a reversal is named", fields["reject"] and not stands, "do not bear this out" in detail
        yield from _final(page, result, plan)
    yield "the verdict", list(banner), [words, page.tone]


def _closed(page: Page, result: Content, plan: Content) -> Found:
    table = page.table("", "Adjusted (the plan's)", "Complete cases", "Equation")
    for (label, path), row in zip(_labels()["side_by_side"].items(), table.rows, strict=True):
        yield "a row's label", _named(label, plan), row[0]
        yield from cell(label, result[path], row[1])
        yield from cell(f"{label}, standard", result["standard"][path], row[2])
    arms, better = plan["subjects"], plan["endpoint"]["better"]
    words = (
        f"Estimates are {arms['experimental']} minus {arms['control']} on {plan['endpoint']['column']}, where {better}"
    )
    yield "the comparison", True, any(each.startswith(words) for each in page.texts["p"])
    yield "the marking", [True, True], ["UNBLINDED" in page.texts["p"][0], "CLOSED" in page.texts["footer"][0]]
    yield from first_page(page, result, plan)
    yield from charts(page, result, plan)
    yield from _subjects(page, "Subjects", result["cohorts"])
    yield from on_a_calculator(page, result)
    yield from worked_equations(page)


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
    messages = [note["message"] for note in result["warnings"]]
    yield "the warnings", messages, page.texts["li"][len(page.texts["li"]) - len(messages) :]
    for found in (_verdict(page, result, plan, fields), _figures(page, result, plan), lists(page, result)):
        yield from found
    yield from _files(files, folder, page, dict(leaves(result)))
    if result["analysis"] == "monitor":
        yield from _subjects(page, "Subjects", result["cohorts"])
    if result.get("history"):
        yield from _over_time(page, result)
    if not folder:
        return
    yield from _closed(page, result, plan)
    page = Page(files["open/report.html"])
    pooled = {key: sum(row[key] for row in result["cohorts"]) for key in result["cohorts"][0] if key != "arm"}
    yield from _verdict(page, result, plan, fields)
    yield from _subjects(page, "Subjects", [{"arm": "All", **pooled}])
    yield "the open report's tables", ["Subjects", "Variable"], [each.head[0] for each in page.tables]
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
    for label, line in lines.items():
        yield from points(page.charts[0], label, line)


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
    rates = page.chart("Null rejected")
    found: Found = (
        each
        for group, method in enumerate(rates.legend)
        for each in drawn(method, [figures[method, "rejection_rate"]["value"]], rates.row(0, group)[1:2])
    )
    on_the_curve = [(scenario["true_effect"], figures["plan", "rejection_rate"]["value"])]
    found = chain(found, points(page.charts[0], "Simulated", on_the_curve))
    yield Row("the conclusions", {}, json.loads(files["result.json"])["conclusions"][:2], page.texts["li"][:2])
    yield Row("a rate's axis starts below 0", {}, False, min(rates.ticks("x")) < 0)
    for quantity, *compared in (*found, *_pdf(files["report.pdf"], page)):
        yield Row(quantity, {}, *compared)


def checks() -> Iterator[Check]:
    source = "The verdicts of validation/r/whole_trial.R, each record's result.json, and validation/reports.toml"
    for name in ("design", "monitor", "interim", "final"):
        title = f"The reports of {name}, read back"
        yield Check(f"reports.{name}", title, source, PRINTED, partial(_run, name), (), ["R-21", "R-32"])
    title, source = "The report of simulate, read back", "The record's result.json, and validation/reports.toml"
    yield Check("reports.simulate", title, source, PRINTED, _simulation, (), ["R-32"], simulates=True)
