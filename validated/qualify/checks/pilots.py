"""Pilot data: how they are read, what they say of a plan, and the draft that they complete."""

import tempfile
import tomllib
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import validated
from validated.data import pilot as reading
from validated.data.pilot import load_pilot
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._pages import Page
from validated.qualify.checks._phrases import outcome, said
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._printed import cell
from validated.qualify.checks.golden import FACTS
from validated.qualify.checks.reports import PRINTED, lists
from validated.reports.files import documents
from validated.reports.render import to_html

REFITS = Tolerance("One fit's leverages against a refit without each subject.", 1e-9, 1e-9)
MODELS: dict[str, Any] = {
    "baseline": {"model": "Z + N + C(G)"},
    "short_term": [{"column": "X", "model": "X + Z", "day": 20}],
    "missing": {"primary": "missing-at-random"},
}


def _data() -> pd.DataFrame:
    """60 subjects, one every other day, and 10 not yet due. N is noise, and one subject is alone in a level of G."""
    k = np.arange(60)
    z, x = np.sin(1.7 * k), np.cos(2.9 * k) + np.sin(1.7 * k)
    data = pd.DataFrame(
        {"ID": k + 100, "ARM": k % 2, "Z": z, "N": np.sin(5.3 * k), "G": np.where(k == 9, 7, k % 3), "X": x}
    )
    data["Y"] = 3 + data.ARM + 0.5 * z + 0.8 * x + 0.6 * (k % 3 == 1) + np.sin(11.1 * k**2)
    data.loc[[0, 1, 2, 3, 4, *range(50, 60)], "Y"] = np.nan
    data.loc[[0, 1], "X"] = np.nan
    return data.assign(R=pd.Timestamp("2024-01-01") + pd.to_timedelta(2 * k, "D"))


def _explained(data: pd.DataFrame, *names: str) -> float:
    """A subject whom the others cannot predict is given the mean."""
    known = data.dropna(subset="Y")

    def squares(columns: tuple[str, ...]) -> float:
        x = pd.get_dummies(known[["ARM", *columns]], columns=["ARM", *{"G"} & {*columns}], dtype=float).to_numpy()
        y, total = known.Y.to_numpy(), 0.0
        for i, others in enumerate(~np.eye(len(y), dtype=bool)):
            fitted = x[i] @ np.linalg.lstsq(x[others], y[others])[0] if x[others].any(axis=0).all() else y.mean()
            total += (y[i] - fitted) ** 2
        return total

    return max(1 - squares(names) / squares(()), 0)


def _draft(assumed: dict[str, Any], **sections: Any) -> dict[str, Any]:
    plan = simple_plan("continuous", endpoint={"day": 40}, assumptions=assumed, **MODELS | sections)
    del plan["design"]["sample_size"]
    return plan


def _summary(_: Context) -> Iterator[Row]:
    """The latest date is the last X's, on day 138, so those randomized by day 98 are due."""
    data = _data()
    data["XDT"] = data.R + pd.Timedelta(days=20)
    early = [{"column": "X", "model": "X + Z", "day": 20, "date": "XDT"}]
    found = validated.design(_draft({"difference": 0.4}, subjects={"randomized": "R"}, short_term=early), pilot=data)
    assert found.pilot
    means, steps = data.groupby("ARM").Y.mean(), [_explained(data, "Z", "N", "G"), _explained(data, "X", "Z")]
    sd = np.sqrt(np.sum((data.Y - means[data.ARM].to_numpy()) ** 2) / 43)
    for name, value in zip(type(found.pilot).model_fields, (60, 45, means[1], means[0], sd, 0.1, 0.5), strict=False):
        yield Row(name, {}, value, getattr(found.pilot, name))
    yield from (Row("R²", {"step": k}, each, found.pilot.r_squared[k]) for k, each in enumerate(steps))
    for each in found.candidates:
        alone = _explained(data, each.variable)
        yield Row("R² alone", {"predictor": each.variable}, alone, each.r_squared)
        assumed = found._plan.assumptions.model_dump() | {"r_squared": [alone * (each.variable != "X"), alone]}
        saved = validated.design(found._plan.content() | {"assumptions": assumed}).gains[0].days_saved
        yield Row("days saved alone", {"predictor": each.variable}, saved, each.days_saved)
    ranked = [[each.variable, each.short_term] for each in found.candidates[:2]]
    yield Row("the best two", {}, [["Z", False], ["X", True]], ranked)
    rounded = {"control": round(means[0], 3), "sd": round(sd, 3), "r_squared": np.round(steps, 3), "per_day": 0.5}
    rounded |= {"experimental": round(means[0] + 0.4, 3), "dropout": 0.1, "short_term_dropout": [0.04]}
    yield Row("the assumptions filled in", {}, rounded, found._plan.content()["assumptions"])


def _suggestions(_: Context) -> Iterator[Row]:
    """With no rate, half the size is complete at the look, and nine tenths of a quarter stay in each arm."""
    data = _data()
    for size, models in ((132, [(), ()]), (136, [("Z",), ("X",)]), (4000, [("Z",), ("X", "Z")])):
        plan = simple_plan("continuous", design={"sample_size": size}, assumptions={"dropout": 0.1}, **MODELS)
        found = validated.design(plan, pilot=data).suggestions
        for each, step, names in zip(found, ("baseline", "X"), models, strict=True):
            expected = [step, " + ".join(names) or "1", int(size * 0.225)]
            yield Row("the suggestion", {"size": size}, expected, [each.step, each.model, each.subjects])
            yield Row("its R²", {"size": size}, _explained(data, *names), each.r_squared)
    plan = simple_plan("continuous", design={"sample_size": 120}, assumptions={"dropout": 0.0}, **MODELS)
    yield Row("30 outcomes fit two parameters", {}, "Z", validated.design(plan, pilot=data).suggestions[0].model)
    binary = data.assign(Y=(data.Y > 3.5).astype(float).where(data.Y.notna()))
    for control, model in ((0.049, "1"), (0.051, "Z"), (0.951, "1"), (0.949, "Z")):  # 100 are complete in each arm
        assumed = {"experimental": 0.5, "control": control, "dropout": 0, "per_day": 2, "r_squared": [0, 0]}
        plan = simple_plan(
            endpoint={"day": 40, "better": "higher" if control < 0.5 else "lower"},
            design={"sample_size": 400},
            assumptions=assumed,
            **MODELS,
        )
        first = validated.design(plan, pilot=binary).suggestions[0]
        yield Row("five of the rarer outcome for a term", {"control": control}, model, first.model)


def _survival(_: Context) -> Iterator[Row]:
    """In each arm 4 have an event at time 2, 2 are lost at 5, 3 have one at 8 and 3 reach 10: S = 2/3 × 1/2."""
    times, flags = [2] * 4 + [5] * 2 + [8] * 3 + [12, 10, 12], [1] * 4 + [0] * 2 + [1] * 3 + [1, 0, 0]
    data = two_arms(times, times, E=flags * 2)
    plan = simple_plan("survival", endpoint={"event": "E", "measure": "probability", "day": 10})
    found = validated.design(plan, pilot=data).pilot
    assert found
    yield Row("Kaplan-Meier's", {}, 1 / 3, found.control)
    yield Row("dropout", {}, 1 - np.exp(-10 * 2 / 72), found.dropout)
    yield Row("outcomes, and no SD", {}, [20, None], [found.outcomes, found.sd])
    subjects = load_pilot(loaded := validated.load_plan(plan), two_arms([10, 10.5], [0.5, 0.5], E=[1, 1, 0, 1]))
    yield Row("an event at the horizon counts", {}, [True, False, False, True], reading.events(loaded, subjects))
    yield Row(
        "one lost, in a tenth of a horizon",
        {},
        1 - np.exp(-10),
        reading.dropout(loaded, subjects.take(np.arange(2, 4))),
    )
    weekly = {"event": "E", "measure": "probability", "day": 10, "unit": "weeks"}
    plan = simple_plan(
        "survival",
        endpoint=weekly,
        baseline={"model": "Z"},
        assumptions={"experimental": 0.6, "control": 0.4, "per_day": 1, "dropout": 0, "r_squared": [0]},
    )
    ours = validated.design(plan, pilot=data.assign(Z=data.ID % 3))
    yield Row(
        "those who are 70 days in at the look", {}, int((ours.gains[0].day - 70) / 2), ours.suggestions[0].subjects
    )
    words = "DataError … too few subjects were followed to the horizon"
    yield Row(
        "a short pilot", {}, words, outcome(partial(validated.design, plan, pilot=data[data.Y < 8].assign(Z=1)), words)
    )


def _drafts(_: Context) -> Iterator[Row]:
    stated, data = {"difference": -0.5, "control": 2, "sd": 1}, _data()

    def unsized(assumed: object = stated, **sections: Any) -> dict[str, Any]:
        return _draft({}, baseline={"model": "1"}, short_term=[], **sections) | {
            "assumptions": assumed,
            "endpoint": {"column": "Y", "type": "continuous", "better": "lower"},
        }

    for rule, sizes in (  # 4 (1.96 + 1.282)² / 0.25 is 168.1
        ({"effect": "none"}, [170, None]),
        ({"effect": "design", "minimum": 170}, [170, 340]),
        ({"effect": "design", "minimum": 400}, [170, 400]),
        ({"effect": "design", "minimum": 170, "maximum": 200}, [170, 200]),
    ):
        sized = validated.design(unsized(reassessment=rule))._plan
        yield Row("the size, and its maximum", rule, sizes, [sized.design.sample_size, sized.reassessment.maximum])
    found = validated.design(unsized(reassessment={"effect": "trend", "maximum": 200, "minimum": 20}))
    smaller = found._plan.content() | {
        "design": found._plan.design.model_dump() | {"sample_size": found.sample_size - 4}
    }
    enough = [found.sample_size > 170, (found.power or 0) >= 0.9, (validated.design(smaller).power or 1) < 0.9]
    yield Row("a reassessment that costs power is allowed for, and no more", {}, [True] * 3, enough)
    with tempfile.TemporaryDirectory() as folder:
        found = validated.design(unsized(reassessment={"effect": "design", "minimum": 170}), out=Path(folder, "d"))
        written = Path(folder, "d", "plan.toml").read_text(encoding="utf-8")
        yield Row("the plan that is written", {}, found._plan.content(), tomllib.loads(written))
        words = (
            "# Filled in by `validated design`: assumptions.experimental = 1.5\n … sample_size = 170 … maximum = 340"
        )
        yield Row("its head", {}, words, said(words, written))
        words = "is intact … of a draft or of pilot data"
        yield Row("its record", {}, words, said(words, validated.verify(Path(folder, "d")).summary()))
    words = "Filled in: assumptions.experimental = 1.5; design.sample_size = 170; reassessment.maximum = 340. These"
    yield Row("the warning", {}, ["completed", words], [found.warnings[0].code, said(words, found.warnings[0].message)])
    assumed = validated.design(unsized(stated | {"dropout": 0.0}), pilot=data)._plan.assumptions
    yield Row(
        "what is stated stands",
        {},
        [1.5, 2, 1, 0],
        [assumed.experimental, assumed.control, assumed.sd, assumed.dropout],
    )
    for name, plan, pilot, words in (
        ("no control", unsized({"difference": 1}), None, "PlanError … It needs assumptions.control, or pilot data"),
        ("both", unsized(stated | {"experimental": 1}), None, "PlanError … in place of experimental"),
        ("text", unsized(stated | {"difference": "1"}), None, "PlanError … difference is a number"),
        ("no effect", unsized({}), data, "PlanError … State the effect to detect"),
        ("no table", unsized(3), data, "PlanError … assumptions"),
        ("nine outcomes", unsized(), data[:24], "DataError: Pilot data need 10 outcomes in each arm"),
        ("one value", unsized(), data.assign(Y=1), "DataError … some that differ"),
    ):
        yield Row("a refusal", {"draft": name}, words, outcome(partial(validated.design, plan, pilot=pilot), words))
    gaps = data.assign(Z=data.Z.mask(data.index < 7))
    notes = [
        each.message
        for each in validated.design(unsized() | {"baseline": {"model": "Z + N"}}, pilot=gaps).warnings
        if each.code == "data"
    ]
    yield Row(
        "a filled predictor",
        {},
        ["2 of the pilot's subjects with an outcome lack Z. For R² they are given its mean."],
        notes,
    )
    alone = unsized() | {"baseline": {"model": "Z"}}
    sparse = pd.concat([data.assign(Y=data.Z), *(data.assign(Y=np.nan, ID=data.ID + 100 * k) for k in range(1, 12))])
    assumed = validated.design(alone, pilot=sparse)._plan.assumptions
    yield Row("the most dropout and R²", {}, [0.9, [0.99]], [assumed.dropout, assumed.r_squared])
    found = validated.design(unsized(reassessment={"effect": "design"}, futility={"rule": "obrien-fleming"}))
    again = validated.design(
        found._plan.content()
        | {
            "design": found._plan.design.model_dump() | {"sample_size": found.sample_size - 4},
            "reassessment": {"effect": "design", "maximum": 2 * found.sample_size - 8},
        }
    )
    yield Row(
        "the least size, with twice it as the maximum",
        {},
        [True, True],
        [(found.power or 0) >= 0.9, (again.power or 1) < 0.9],
    )
    yield Row("ten outcomes", {}, 20, getattr(validated.design(unsized(), pilot=data[:25]).pilot, "outcomes", None))


def _report(_: Context) -> Iterator[Row]:
    found = validated.design(_draft({"difference": 0.4, "per_day": 1}), pilot=_data())
    (document,) = documents(found, FACTS).values()
    page, result = Page(to_html(document).encode()), found.to_dict()
    labels = "Subjects", "With an outcome", "Mean, experimental", "Mean, control", "SD", "Dropout"
    pairs = zip(labels, result["pilot"].values(), page.table(*labels, "Recruited a day", "R²").rows[0], strict=False)
    for quantity, *compared in chain(lists(page, result), *(cell(*each) for each in pairs)):
        yield Row(quantity, {}, *compared)


def _reading(_: Context) -> Iterator[Row]:
    def read(sections: dict[str, Any], data: Any, names: list[str]) -> list[Any]:
        subjects = load_pilot(validated.load_plan(simple_plan(**sections)), data, names)
        return [subjects.variables["Y"].values, subjects.calendar is not None, *(note[:24] for note in subjects.notes)]

    table, as_is = (
        pd.DataFrame({"ID": [3, 2, 1], "ARM": [1, 0, 2], "Y": [1, 0, 0], "V": [4, 6, 7]}),
        "The pilot's Y is taken a",
    )
    long = pd.DataFrame({"ID": [1, 1, 2, 2], "AVISIT": ["a", "b"] * 2, "AVAL": [1, 0, 0, 1], "Y": 1})
    rule, linked = (
        {"columns": {"Y": {"value": "V", "responder": "> 5"}}},
        {"columns": {"Y": {"dataset": "q", "visit": "b"}}},
    )
    others, flagged = {"subjects": {"other_arms": {"2": 0.3}}}, {"subjects": {"population": "F"}}
    dated, days = {"subjects": {"randomized": "R"}, "endpoint": {"day": 1}}, table.assign(R="2024-01-01")
    for name, sections, data, expected in (
        ("in the order of the ids", {}, table, [[0, 0, 1], False]),
        ("no ids", {}, table[["Y"]], [[1, 0, 0], False]),
        ("repeated ids", {}, table.assign(ID=[1, 1, 2]), [[1, 0, 0], False, "The pilot's ID is repeat"]),
        ("other arms", others, table, [[0, 1], False, "1 subjects in 2 are left"]),
        ("no arms", others, table[["ID", "Y"]], [[0, 0, 1], False]),
        ("a population", flagged, table.assign(F=["Y", "Y", ""]), [[0, 1], False, "1 subjects are outside t"]),
        ("no flag", flagged, table, [[0, 0, 1], False, "The pilot has no F, so a"]),
        ("a rule", rule, table, [[1, 1, 0], False]),
        ("derived already", rule, table[["ID", "Y"]], [[0, 0, 1], False, as_is]),
        ("neither", rule, table[["ID", "ARM"]], "DataError … has no column V"),
        ("under its own name", {"columns": {"Y": {"responder": "> 5"}}}, table, [[0, 0, 1], False, as_is]),
        ("a rule for flags", {"columns": {"Y": {"responder": "== 0"}}}, table, [[1, 1, 0], False]),
        ("a long frame", linked, long, [[0, 1], False, "The subjects are the 2 w"]),
        ("with its table", linked, {"adsl": table[1:], "q": long}, [[0, 1], False]),
        (
            "a frame beside a file",
            linked,
            {"adsl": table.assign(ID=1), "q": "absent.csv"},
            "DataError … absent.csv cannot be read",
        ),
        ("without its dataset", linked, table, [[0, 0, 1], False, as_is]),
        ("dates", dated, days, [[0, 0, 1], True]),
        ("none", dated, table, [[0, 0, 1], False]),
        ("not all of them", dated | {"endpoint": {"day": 1, "date": "D"}}, days, [[0, 0, 1], False]),
        ("nor all the columns", dated | {"baseline": {"model": "V"}}, days, [[0, 0, 1], False]),
    ):
        yield Row(
            "Y, dates and notes", {"pilot": name}, expected, outcome(partial(read, sections, data, ["Y"]), expected)
        )
    words = "DataError … '2' in row 3"
    yield Row("an unknown arm", {}, words, outcome(partial(read, {}, table, ["Y", "ARM"]), words))


def checks() -> Iterator[Check]:
    source = "E14, by refitting without each subject, and by arithmetic"
    for name, title, run, tolerance in (
        ("summary", "What pilot data say of a plan and its predictors", _summary, REFITS),
        ("suggestions", "Suggested models", _suggestions, REFITS),
        ("survival", "A pilot with a time to an event", _survival, REFITS),
        ("drafts", "Completing a draft", _drafts, EXACT),
        ("report", "The pilot's tables in the design's report", _report, PRINTED),
        ("reading", "Reading pilot data", _reading, EXACT),
    ):
        yield Check(f"pilots.{name}", title, source, tolerance, run, (), ["R-38", "R-39"], apart=True)
