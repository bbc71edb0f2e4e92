"""How numbers, users' text and a record's own facts are printed."""

import csv
import io
import json
from collections.abc import Iterator

import numpy as np

import validated
from validated.analysis.results.base import show
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._pages import Page, pdf_text, squeezed
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._records import files_in, folder_of
from validated.reports.document import Document
from validated.reports.parts import provenance_section
from validated.reports.render import to_html

MARKUP = "=1+1 <b>&amp; #eval $x$ *y* \\"
NO_LETTER = "\U0010fffd"


def _numbers(_: Context) -> Iterator[Row]:
    printed = {0.5: "0.5000", -0.0: "0.000", 999.94: "999.9", 1e3: "1000", -12345.6: "-12346", 1e12: "1.000e+12"}
    for value, text in (*printed.items(), (7, "7"), (True, "yes"), (False, "no"), (None, "n/a")):
        yield Row("four digits, or more before the point", {"value": value}, text, show(value))


def _text(_: Context) -> Iterator[Row]:
    """The outcomes of 201 of the look's subjects have changed, which an amendment explains."""
    plan = simple_plan("continuous", endpoint={"better": "lower", "margin": 0.25}) | {"trial": MARKUP + NO_LETTER}
    data = two_arms(np.arange(101.0).tolist(), np.arange(101.0).tolist())
    look = validated.interim(plan, data)
    with folder_of({}) as folder:
        amended = plan | {"amendments": [{"reason": MARKUP}], "design": simple_plan(design={"power": 0.8})["design"]}
        result = validated.final(amended, data.assign(Y=data.Y + (data.index > 0)), interim=look, out=folder)
        files = files_in(folder)
    page, cells = Page(files["report.html"]), list(csv.reader(io.StringIO(files["results.csv"].decode())))
    tables = {each.section: each for each in page.tables}
    yield Row("the title", {}, f"Final analysis: {MARKUP}{NO_LETTER}", page.texts["h1"][0])
    yield Row("the amendment", {}, [[MARKUP, "design.power was 0.9 and is 0.8"]], tables["Amendments to the plan"].rows)
    changes = tables["Interim data that changed or vanished"].rows
    yield Row("the changes listed", {}, [200, ["1", "Y", "1", "2"]], [len(changes), changes[0]])
    wanted = {
        "results.csv lists all 201.",
        "Estimates are 1 minus 0 on Y, where lower is better. The non-inferiority margin is 0.25.",
    }
    yield Row("sentences that the page lacks", {}, [], sorted(wanted - {*page.texts["p"]}))
    typeset = pdf_text(files["report.pdf"], page.texts["footer"][0], pages=1)[0]
    yield Row("the title in the PDF", {}, True, squeezed(f"{MARKUP}[U+10FFFD]") in typeset)
    yield Row("the CSV's trial", {}, f"'{MARKUP}{NO_LETTER}", cells[1][0])
    yield Row("a negative number in it", {}, True, str(result.lower) in [row[3] for row in cells])
    yield Row("markup in a notebook", {}, False, "<b>" in result._repr_html_())
    manifest = json.loads(files["record.json"])
    stated = {row[0]: row[1] for row in tables["Record"].rows}
    wanted_rows = {"Plan": result.plan_hash, "Previous record": manifest["previous"], **manifest["inputs"]}
    yield Row("the record's hashes", {}, wanted_rows, {name: stated[name] for name in wanted_rows})
    yield Row(
        "it is qualified if the last verdict is a pass",
        {},
        manifest["qualification"]["verdict"] == "passed",
        manifest["qualified"],
    )


def _provenance(_: Context) -> Iterator[Row]:
    system = dict.fromkeys(("validated", "python", "platform", "fingerprint"), "x")
    facts = {"created": "now", "user": "me", "environment": system, "plan_hash": "x"}
    for last, qualified, expected in (
        ({"verdict": "never run"}, False, [["Environment qualified", "no: never run"], ["Environment", "x"]]),
        (
            {"verdict": "passed", "created": "then", "deviations": ["a", "b"]},
            True,
            [["Environment qualified", "yes: passed on then"], ["Its deviations", "a\nb"]],
        ),
    ):
        blocks = list(provenance_section(facts | {"qualification": last, "qualified": qualified}))
        (table,) = Page(to_html(Document("", "", "", blocks)).encode()).tables
        yield Row("the qualification, as a report quotes it", last, expected, table.rows[2:4])


def checks() -> Iterator[Check]:
    for name, title, run, requirements in (
        ("numbers", "How numbers are printed", _numbers, ["R-32"]),
        ("text", "Users' text stays text; amendments and changes are listed", _text, ["R-20", "R-21"]),
        ("provenance", "A report quotes the qualification", _provenance, ["R-20"]),
    ):
        yield Check(f"wording.{name}", title, "What was put in, and docs/records.md", EXACT, run, (), requirements)
