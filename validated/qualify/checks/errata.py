"""Records that version 0.1.0 wrote. They recompute as they were, and name the errata that concern them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import validated
from validated.bundle import VALIDATION
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._phrases import outcome, said
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.records.errata import (
    Correction,
    corrections,
    design_as_released,
    design_corrections,
    errata_of,
    reread,
    took_unit_as_found,
)
from validated.records.recomputation import Recomputed

RECORDS = VALIDATION / "records" / "0.1.0"
DATA, DROPOUT = RECORDS / "data", "information-with-dropout"
CONCERNED = {
    "early-visits/final/previous": (["complete-by-outcome"], []),
    "early-visits/monitor": (["complete-by-outcome"], []),
    "failure-undated/final/previous": (["failure-without-dates"], []),
    "finished/final/previous": ([DROPOUT], []),
    "weighted-dropout/final/previous": ([DROPOUT], []),
    "adtte-weeks/monitor": ([DROPOUT], ["survival-cut-off", "threshold-noise"]),
    "looks-hwang-shih-decani/final": (["final-bound", "look-by-count"], []),
    "just-due-monitor": (["due-by-noise"], []),
    "responder-float-final": ([], ["threshold-noise"]),
}
"""By specs/errata.toml: those that change the record's values, and those that only its source files can show."""


def _named(_: Context) -> Iterator[Row]:
    for name, expected in CONCERNED.items():
        found = validated.verify(RECORDS / name)
        named = [sorted({each.erratum for each in found.errata if each.confirmed == sure}) for sure in (True, False)]
        yield Row("problems, and errata", {"record": name}, [[], *expected], [found.problems, *named])
        marked = bool(expected[0]) and not name.endswith("monitor")
        yield Row("marked as unblinded", {"record": name}, marked, "UNBLINDED" in found.summary())
    words = "Erratum threshold-noise may concern result.json. … give them to `verify` with --data."
    yield Row("an erratum of reading", {}, words, said(words, found.summary()))


def _both_values(_: Context) -> Iterator[Row]:
    look = validated.open_record(folder := RECORDS / "adtte/final/previous")
    assert isinstance(look, validated.InterimResult)
    found = validated.verify(folder, data=DATA)
    words = (
        f"survival-cut-off concerns closed/result.json. … Corrected: estimate was {look.estimate:.4f} … and is … more."
    )
    yield Row("against the source files", {}, words, said(words, found.summary()))
    words = "RecordError: Those are not the files that the record was made from"
    yield Row(
        "against others",
        {},
        words,
        outcome(partial(validated.verify, RECORDS / "failure-undated/monitor", data=DATA), words),
    )
    sound = validated.verify(RECORDS / "early-visits/final/previous", data=DATA).errata
    yield Row("a sound reading", {}, [], [e for e in sound if e.erratum != "complete-by-outcome"])
    words = "z was … and is refused, refusal was n/a and is the recorded table cannot be analysed"
    summary = validated.verify(RECORDS / "failure-undated/final/previous").summary()
    yield Row("a look that would now be refused", {}, words, said(words, summary))


def _served(_: Context) -> Iterator[Row]:
    for name in ("adtte-weeks", "early-visits"):
        then = validated.open_record(RECORDS / name / "final")
        assert isinstance(then, validated.FinalResult) and then.z is not None
        now = validated.final(then._plan, DATA, interim=RECORDS / name / "final/previous")
        yield Row("the final Z", {"record": name}, then.z, now.z)
        words = "concerns look 1, which stands as it was recorded"
        yield Row("its first warning", {"record": name}, words, said(words, now.warnings[0].message))


def _designs(_: Context) -> Iterator[Row]:
    """Designs as 0.1.0 would have made them. With no looks, 86 subjects have 85.4% power and 94 have 88.3%."""
    several: dict[str, Any] = {
        "sequential": {"looks": [0.5], "efficacy": "none"},
        "futility": {"rule": "conditional-power", "threshold": 0.5},
    }
    for size, sections, version, expected in (
        (86, {}, "0.1.0", ["power"]),
        (94, {}, "0.1.0", []),
        (86, {}, "0.2.0", []),
        (94, several, "0.1.0", ["power", "inflation_factor"]),
        (200, several, "0.1.0", ["inflation_factor"]),
    ):
        assumed = {"experimental": 0.65, "control": 0, "sd": 1}
        plan = simple_plan("continuous", design={"sample_size": size}, assumptions=assumed, **sections)
        now = validated.design(plan).model_copy(update={"version": version})
        then = design_as_released(now).model_copy(update={"version": version})
        then._plan = now._plan
        found = list(design_corrections(then, ""))
        yield Row(
            "what is corrected",
            {"size": size, "version": version},
            expected,
            [value.field for each in found for value in each.values],
        )
        yield Row(
            "by which erratum",
            {"size": size, "version": version},
            ["design-power"] * bool(expected),
            [each.erratum for each in found],
        )


def _concerned(_: Context) -> Iterator[Row]:
    """Results of this version, relabelled as 0.1.0's."""
    base = two_arms([0, 1, 1, 0], [0, 1, 0, 0], G=[1, 2] * 4, H=[0.5, 1] * 4, T=["a", "b"] * 4, R="2020-01-01")
    continuous = {"endpoint": {"type": "continuous"}}
    for sections, expected in (
        ({}, ["missed-separation"]),
        (continuous | {"baseline": {"model": "C(G) + H + C(T)"}}, []),
        (continuous | {"baseline": {"model": "C(H)"}}, ["threshold-noise"]),
        (continuous | {"estimator": {"strata": ["H"]}, "data": {"decimal": "."}}, ["threshold-noise", "misread-files"]),
        (continuous | {"columns": {"Y": {"responder": ["1"], "non_responder": ["0"]}}}, []),
        (continuous | {"amendments": [{"reason": "any"}]}, ["amendment-breaks-level"]),
        ({"endpoint": {"type": "continuous", "day": 1}, "subjects": {"randomized": "R"}}, ["complete-by-outcome"]),
        ({"missing": {"primary": "failure"}}, ["failure-without-dates", "missed-separation"]),
    ):
        result = validated.monitor(simple_plan(**sections), base).model_copy(update={"version": "0.1.0"})
        observed = [each.id for step in ("analysis", "reading") for each in errata_of(result, step)]
        yield Row("the errata that may concern it", sections, sorted([*expected, "due-by-noise"]), sorted(observed))


def _words(_: Context) -> Iterator[Row]:
    """Both values go to the second digit of a tenth of their difference. Eight are shown, the leading ones first."""
    values = [Recomputed(field="other", stored=1, recomputed=2)] * 8
    values += [Recomputed(field="z", stored=0.5, recomputed=0.50105)]
    words = (
        f"Erratum e concerns f. A. Corrected: z was 0.50000 and is 0.50105{', other was 1 and is 2' * 7} and 1 more. B."
    )
    correction = Correction(erratum="e", file="f", confirmed=True, fault="A.", remedy="B.", values=tuple(values))
    yield Row("nine values", {}, words, correction.describe())


def _read_again(_: Context) -> Iterator[Row]:
    """A source is read as its analysis read it."""
    data = two_arms([0, 1, 1, 0], [0, 1, 0, 0], R=["2020-01-01"] * 7 + ["2020-01-09"])
    dated, blinded = simple_plan(subjects={"randomized": "R"}, endpoint={"day": 1}), data.drop(columns="ARM")
    for name, result, source in (
        ("with no arm, to a cut-off", validated.monitor(dated, blinded, cutoff="2020-01-05"), blinded),
        ("with no cut-off", validated.interim(dated, data), data),
        ("with no predictor", validated.final(simple_plan(baseline={"model": "X"}), data), data),
    ):
        yield Row("values that differ", {"read": name}, [], reread(result, source))
    weeks = validated.open_record(RECORDS / "adtte-weeks/monitor")
    assert isinstance(weeks, validated.MonitorResult)
    yield Row("weeks that the plan did not state", {}, False, "refusal" in [each.field for each in reread(weeks, DATA)])
    plan = simple_plan("continuous")
    misread = validated.monitor(plan, data.assign(Y=2 * data.Y))
    misread._subjects = replace(misread._subjects, inputs=validated.monitor(plan, data)._subjects.inputs)
    for version, expected in (("0.1.0", ["misread-files"]), ("0.2.0", [])):
        found = corrections(misread.model_copy(update={"version": version}), "result.json", data)
        yield Row("a table that is not its source's", {"version": version}, expected, [each.erratum for each in found])
    look = validated.interim(simple_plan(columns={"Y": {"responder": "> 0"}}), data)
    settled = took_unit_as_found(look.model_copy(update={"version": "0.1.0"}))
    yield Row("another erratum of reading settles no unit", {}, False, settled)


def checks() -> Iterator[Check]:
    source = "validation/records/0.1.0, and specs/errata.toml"
    for name, title, run in (
        ("named", "Old records name their errata", _named),
        ("concerned", "Which plans an erratum may concern", _concerned),
        ("designs", "An old design's power is corrected", _designs),
        ("values", "An erratum gives both values", _both_values),
        ("words", "How an erratum words its values", _words),
        ("sources", "Source files are read again as they first were", _read_again),
    ):
        yield Check(f"errata.{name}", title, source, EXACT, run, (), ["R-28"], apart=True)
    title, fits = "An old look serves its final analysis", Tolerance("Fits are iterated.", absolute=1e-8)
    yield Check("errata.served", title, source, fits, _served, (), ["R-28"], apart=True)
