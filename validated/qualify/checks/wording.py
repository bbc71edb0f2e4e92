"""How numbers, users' text and a record's own facts are printed."""

import csv
import io
import json
from collections.abc import Iterator

import numpy as np

import validated
from validated.printing import p_is, show, show_chance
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
    plain = {
        0.5: "0.500",
        -0.0003323: "0.000",
        0.0625 + 1e-12: "0.062",
        9.8764: "9.876",
        12.346: "12.35",
        999.94: "999.9",
    }
    plain |= {1e3: "1000", -12345.6: "-12346", 1e12 - 1: "999999999999", 1e12: "1.000e+12"}
    for value, text in (*plain.items(), (7, "7"), (True, "yes"), (False, "no"), (None, "n/a")):
        yield Row("four digits, and at most three decimals", {"value": value}, text, show(value))
    precise = {0.057: "12.346", 0.1 - 1e-15: "12.35", 2.3: "12.3", 250: "12", 1e-8: "12.345678900", 9e-9: "1.235e+01"}
    for precision, text in precise.items():
        yield Row("to the second digit of a precision", {"precision": precision}, text, show(12.3456789, precision))
    for p, text in {0.0538: "p = 0.0538", 0.0001: "p = 0.0001", 0.000099: "p < 0.0001", 0: "p < 0.0001"}.items():
        yield Row("a p-value", {"p": p}, text, p_is(p))
    chances = {
        0: "0.0%",
        0.0009: "<0.1%",
        0.001: "0.1%",
        0.6987: "69.9%",
        0.999: "99.9%",
        0.9991: ">99.9%",
        1: "100.0%",
    }
    for chance, text in chances.items():
        yield Row("a chance", {"chance": chance}, text, show_chance(chance))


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
        "Estimates are 1 minus 0 on Y, where lower is better. The non-inferiority margin is 0.25. Each figure links to "
        "its equation.",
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
