"""What the sponsor is sent under a plan with a committee, and the committee's decision as a link in the chain."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import validated
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._pages import Page
from validated.qualify.checks._phrases import outcome, said
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._records import files_in, folder_of, resealed, verified
from validated.records.seal import Files, inside
from validated.reports import sponsor
from validated.reports.document import Banner
from validated.reports.render import to_html

RULES: dict[str, Any] = {
    "futility": {"rule": "obrien-fleming"},
    "reassessment": {"effect": "design", "maximum": 300, "step": 50},
}
PLAN = simple_plan(committee={"name": "The board"}, **RULES)
FUTILE = two_arms([1] * 10 + [0] * 15, [1] * 15 + [0] * 10)
REASON = "A late effect is expected."


def _open(_: Context) -> Iterator[Row]:
    """One subject has no covariate; one is overdue; and at the second look one outcome and one arm have changed."""
    plan = simple_plan(
        committee={},
        subjects={"randomized": "DAY"},
        endpoint={"day": 10},
        baseline={"model": "X"},
        missing={"primary": "missing-at-random", "covariate": "mean"},
        sequential={"looks": [0.3, 0.5], "efficacy": "obrien-fleming"},
        **RULES,
    )
    days = pd.date_range("2024-01-01", periods=50)[[*range(0, 50, 2), *range(1, 50, 2)]]
    data = FUTILE.assign(DAY=days, X=FUTILE.ID.mask(FUTILE.ID == 0), Y=FUTILE.Y.mask(FUTILE.index == 3))
    sent, advised = set(), set()
    for arms in (data.ARM, 1 - data.ARM, data.ID % 2):
        dealt = data.assign(ARM=arms)
        first = validated.interim(plan, dealt, cutoff="2024-02-10")
        dealt.loc[1, "Y"], dealt.loc[2, "ARM"] = 0, 1 - dealt.ARM[2]
        view = sponsor.open_view(look := validated.interim(plan, dealt, cutoff="2024-02-25", previous=first))
        sent.add((to_html(sponsor.open_document(view, "")), sponsor.open_table(view)))
        advised.add((look.decision, look.sample_size))
    yield Row("the advice differs with the arms", {}, True, len(advised) > 1)
    yield Row("distinct open reports", {}, 1, len(sent))
    html, table = sent.pop()
    page = Page(html.encode())
    follow_up = [["Randomized", "50"], ["Primary endpoint seen", "45"], ["Waiting, with baseline data only", "4"]]
    tables = [[*follow_up, ["Overdue, and predicted", "1"]], [["X", "1"], ["Y", "1"]]]
    yield Row("its tables", {}, tables, [each.rows for each in page.tables])
    yield Row("a recommendation, and the changes", {}, [[], "1."], [page.texts["strong"], page.texts["p"][-1][-2:]])
    fields = "field complete short_term baseline recruited overdue missing.X missing.Y"
    yield Row("its CSV", {}, fields.split(), [line.split(",")[1] for line in table.decode().splitlines()])


def _decided(context: Context) -> Files:
    """The rule advises a stop, and the committee goes on to 200 subjects."""

    def run() -> Files:
        with folder_of({}) as folder:
            validated.interim(PLAN, FUTILE, out=folder)
            validated.decide(folder, decision="continue", reason=REASON, size=200)
            return files_in(folder)

    return context.once("record of a decision", run)


def _letter(context: Context) -> Iterator[Row]:
    files = _decided(context)
    letter, minute = (Page(files[f"decision/{name}.html"]) for name in ("open/letter", "closed/report"))
    told = ["Decision: continue", "Recruit to a total of 200 subjects.", "The board has reviewed look 1"]
    yield Row("the letter", {}, told, [*letter.texts["strong"], *letter.texts["span"], letter.texts["p"][1][:29]])
    sent = b"".join(each for name, each in files.items() if "open/" in name and not name.endswith(".pdf"))
    yield Row(
        "what is sent of the advice and the reason",
        {},
        [],
        [each for each in (b"futility", b"late effect") if each in sent],
    )
    rows = [line.split(",")[1:] for line in files["decision/open/results.csv"].decode().splitlines()[1:]]
    yield Row("its CSV", {}, [["look", "1"], ["decision", "continue"], ["sample_size", "200"]], rows)
    yield Row("the minute", {}, [["1", "stop for futility; 50", "continue; 200", REASON]], minute.tables[0].rows)


def _stop(_: Context) -> Iterator[Row]:
    """The letter is the same whether the rule advised the stop or not."""
    looks = [validated.interim(PLAN, FUTILE.assign(ARM=arms)) for arms in (FUTILE.ARM, 1 - FUTILE.ARM)]
    followed, against = (validated.decide(each, decision="stop", reason=each.decision) for each in looks)
    letter, other = (sponsor.letter(each, "2024-01-02T03:04:05Z") for each in (followed, against))
    yield Row("the advice", {}, ["stop-futility", "continue"], [followed.advice, against.advice])
    yield Row("the letters are the same", {}, True, letter == other)
    told = Banner("Decision: stop", "Recruit nobody more. 50 subjects were randomized at the cut-off.")
    yield Row("the letter", {}, ["Recorded on 2024-01-02.", str(told)], [letter.subtitle, str(letter.blocks[0])])
    words = "UNBLINDED … Decision: stop … continue; … stop; 50 … stopped the trial with no bound reached"
    yield Row("the minute in a notebook", {}, words, said(words, against._repr_html_()))
    yield Row("a folder is named, with none stored", {}, False, "Send the sponsor" in against.summary())
    against._look._folder = Path("look")
    words = f"Reason: continue … Send the sponsor only {Path('look/decision/open')}."
    yield Row("the folder to send", {}, words, said(words, against.summary()))


def _chain(context: Context) -> Iterator[Row]:
    files = _decided(context)
    own, link = inside(files, "decision/"), files["decision/record.sha256"][:64].decode()
    yield verified("a look with its decision", files, f"intact … the committee's decision:\n  {link} ∎")
    yield verified("a decision alone", own, "RecordError: A decision is read with its look")
    yield verified(
        "a lost letter", {**files, "decision/open/letter.pdf": b"."}, "decision/open/letter.pdf has been changed. ∎"
    )
    result = json.loads(own["closed/result.json"])
    for name, changed, words in (
        ("another look's", resealed(own, {}, previous="0"), "decision/record.json is the decision of another look."),
        (
            "another size",
            resealed(own, {"closed/result.json": json.dumps(result | {"sample_size": 250}).encode()}),
            "decision/open/letter.html is not what the result gives.",
        ),
    ):
        yield verified(name, {**files, **{f"decision/{path}": each for path, each in changed.items()}}, words)
    forged = resealed(own, {"closed/result.json": json.dumps(result | {"advice": "continue"}).encode()})
    with folder_of({**files, **{f"decision/{path}": each for path, each in forged.items()}}) as folder:
        words = "RecordError … Its decision has advice = continue"
        yield Row(
            "building on an edited decision",
            {},
            words,
            outcome(partial(validated.final, PLAN, FUTILE, interim=folder), words),
        )


def _followed(context: Context) -> Iterator[Row]:
    files = _decided(context)
    everyone = pd.concat([FUTILE, FUTILE.assign(ID=FUTILE.ID + 50)])
    with folder_of({name: each for name, each in files.items() if not name.startswith("decision/")}) as folder:
        look = validated.open_record(folder)
        assert isinstance(look, validated.InterimResult)
        (folder / "record.json").rename(folder / "moved")
        decide = partial(validated.decide, look, decision="stop", reason=REASON)
        yield Row("a look that has been moved", {}, "no longer in", outcome(decide, "no longer in"))
    with folder_of(files) as folder:
        look._folder = folder.resolve()
        for name, source in (
            ("its folder", folder),
            ("the decision's", folder / "decision"),
            ("an older result", look),
        ):
            yield Row(
                "the size that is followed",
                {"given": name},
                200,
                validated.final(PLAN, everyone, interim=source).target_size,
            )
        yield Row("a second decision", {}, "already recorded", outcome(decide, "already recorded"))
        kinds = [validated.open_record(each).analysis for each in (folder, folder / "decision")]
        yield Row("what each folder opens as", {}, ["interim", "decide"], kinds)
        validated.final(PLAN, everyone, interim=folder, out=folder / "end")
        end = files_in(folder / "end")
    chained = json.loads(end["record.json"])["previous"]
    yield Row("the link before the final one", {}, files["decision/record.sha256"][:64].decode(), chained)
    yield Row("the reason in the final report", {}, REASON, Page(end["report.html"]).table("Look").rows[0][-1])


def checks() -> Iterator[Check]:
    for name, title, run in (
        ("open", "The open report is the same however the arms are dealt", _open),
        ("letter", "The sponsor's letter and the committee's minute", _letter),
        ("stop", "The letter and the minute of a stop", _stop),
        ("chain", "A decision in the chain of records", _chain),
        ("followed", "A later analysis finds the decision", _followed),
    ):
        yield Check(f"firewall.{name}", title, "docs/committee.md", EXACT, run, (), ["R-36"])
