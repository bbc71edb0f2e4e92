"""A plan as a file: its draft, encodings, limits and hash; and the other ways to give it data."""

import hashlib
import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import tomli_w

import validated
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._records import folder_of

UNSURE = "is not UTF-8, so … may not be what was written"


def _named(trial: str) -> str:
    return tomli_w.dumps(simple_plan() | {"trial": trial})


def _encodings(_: Context) -> Iterator[Row]:
    western, plain = "Étude Zürich – été, 5 µg", _named("a").encode()
    files: dict[str, tuple[bytes, object]] = {
        **{name: (_named(western).encode(name), [western]) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
        "Cyrillic in a comment": ("# Испытание\r\n".encode("cp1251") + plain, ["a"]),
        "Cyrillic": (_named("Испытание").encode("cp1251"), UNSURE),
        "a lone letter of it": (_named("Arm Б " + "c " * 36 + "deX").encode("cp1251"), "de' may not be"),
        "Czech": (_named("Léčba").encode("cp1250"), UNSURE),
        "three accents in a row": (_named("abcdééé").encode("cp1252"), UNSURE),
        "a third of plain letters": (_named("éaé").encode("cp1252"), ["éaé"]),
        "a quarter": (_named("ééaé").encode("cp1252"), UNSURE),
        "an accent in a key": (plain + "[columns.'è']".encode("cp1252"), UNSURE),
        "one in a list": (plain + "[estimator]\nstrata = ['è']".encode("cp1252"), UNSURE),
        "a stray byte after a mark of UTF-8": (b"\xef\xbb\xbf" + _named("é").encode("cp1252"), UNSURE),
        "plain TOML, broken": (b"[", "is not valid TOML … document). ∎"),
        "binary data": (plain + b"\0a", "is not text (it holds binary data)"),
        "curly quotes": ("a = “b”".encode(), 'is not valid TOML … Replace curly quotes with straight ones ("). ∎'),
        "a no-break space": (
            "a\xa0= 1".encode(),
            "is not valid TOML … ). Replace no-break spaces with ordinary ones. ∎",
        ),
        "a million bytes": (plain.ljust(10**6), ["a"]),
        "one more": (plain.ljust(10**6 + 1), "is over 1,000,000 bytes"),
    }
    with folder_of({name: content for name, (content, _) in files.items()}) as folder:
        for name, (_content, expected) in (files | {"no file": (b"", "cannot be read")}).items():
            observed = outcome(lambda name=name: [validated.load_plan(folder / name).trial], expected)  # type: ignore[misc]
            yield Row("the trial's name, or the refusal", {"file": name}, expected, observed)


def _hash(_: Context) -> Iterator[Row]:
    content = (
        '{"design": {"allocation": 0.5, "alpha": 0.025, "information_fraction": 0.5, "power": 0.9, "sample_size": 100},'
        ' "endpoint": {"better": "higher", "column": "Y", "type": "binary"}, "format": 1, '
        '"subjects": {"arm": "ARM", "control": "0", "experimental": "1", "id": "ID"}, "trial": "qualification"}'
    )
    same = simple_plan(design={"alpha": np.float32(0.025), "sample_size": np.int64(100)}, endpoint={"margin": 0})
    for name, plan in (("as it is", simple_plan()), ("with a default stated, and NumPy's numbers", same)):
        yield Row(
            "the hash", {"plan": name}, hashlib.sha256(content.encode()).hexdigest(), validated.load_plan(plan).hash
        )


def _spelling(_: Context) -> Iterator[Row]:
    endpoint = validated.load_plan(simple_plan(endpoint={"better": "lower"})).endpoint
    yield Row("a null of no difference has no sign", {"better": "lower"}, "0.0", str(endpoint.null))
    yield Row("a time in words", {}, "day 365", endpoint.moment(365))


def _sum(count: int) -> str:
    return "+".join(f"X{i}" for i in range(count))


def _limits(_: Context) -> Iterator[Row]:
    def accepted(sections: dict[str, Any]) -> str:
        validated.load_plan(simple_plan(**sections))
        return "accepted"

    models = {
        "5,000 characters": ("X" * 5000, "accepted"),
        "5,001": ("X" * 5001, "longer than 5000 characters"),
        "200 terms": (_sum(200), "accepted"),
        "201": (_sum(201), "more than 200 terms"),
        "59 brackets": ("(" * 59 + "X" + ")" * 59, "accepted"),
        "60": ("(" * 60 + "X" + ")" * 60, "nested too deeply"),
        "70 pairs of brackets in a row": ("+".join(f"(X{i})" for i in range(70)), "accepted"),
        "a pair, and then 60": ("(X)+" + "(" * 60 + "X" + ")" * 60, "nested too deeply"),
        "70 minus signs": ("I(" + "-" * 70 + "X)", "nested too deeply"),
    }
    cases = {name: ({"baseline": {"model": model}}, words) for name, (model, words) in models.items()}
    for length, words in ((5000, "accepted"), (5001, "longer than 5000")):
        cases[f"a derivation of {length}"] = ({"columns": {"Y": {"formula": "X" * length}}}, words)  # type: ignore[dict-item]
    for name, (sections, words) in cases.items():
        yield Row("a formula", {"with": name}, words, outcome(partial(accepted, sections), words))
    for levels, words in ((201, "fell back"), (202, "has 201 columns on these data, and the limit is 200")):
        plan = simple_plan(baseline={"model": "C(G)", "fallback": ["1"]})
        data = two_arms([0, 1, *[None] * (levels - 2)], [], G=range(levels))
        observed = outcome(lambda p=plan, d=data: "fell back" * validated.monitor(p, d).models[0].fallback, words)  # type: ignore[misc]
        yield Row("a factor", {"levels": levels}, words, observed)


def _mappings(_: Context) -> Iterator[Row]:
    plan, data = simple_plan(columns={"Y": {"dataset": "adqs", "value": "Y"}}), two_arms([0, 1, 1], [0, 1])
    for name, tables, expected in (
        ("both tables", {"ADQS": data, "adsl": data[["ID", "ARM"]]}, 2 / 3),
        ("one missing", {"ADSL": data}, "No table is named adqs"),
        ("a frame alone", data, "so pass a mapping"),
    ):
        observed = outcome(lambda each=tables: validated.final(plan, each).mean_experimental, expected)  # type: ignore[misc]
        yield Row("data frames by name", {"given": name}, expected, observed)


def _other_commands(_: Context) -> Iterator[Row]:
    data = two_arms([0, 1, 1], [0, 0, 1])
    with folder_of({}) as folder:
        draft = partial(validated.init, data, endpoint="Y", better="higher", out=folder / "plan.toml")
        yield Row("the draft is written", {}, draft(), (folder / "plan.toml").read_text(encoding="utf-8"))
        yield Row("and never over another", {}, "cannot be written", outcome(draft, "cannot be written"))
    demo = validated.demo()
    steps = json.loads(demo.to_json())
    yield Row("the demonstration's steps", {}, ["design", "monitor", "interim", "decide", "final"], list(steps))
    yield Row("its summary ends with the last", {}, True, demo.summary().endswith(demo.final.summary()))


def checks() -> Iterator[Check]:
    for name, title, run in (
        ("encodings", "Plans as editors save them", _encodings),
        ("hash", "The plan's hash is of its content alone", _hash),
        ("spelling", "How a plan's numbers are written", _spelling),
        ("limits", "The limits on a model", _limits),
        ("commands", "A draft, and the demonstration", _other_commands),
        ("mappings", "Datasets given as data frames", _mappings),
    ):
        yield Check(f"plans.{name}", title, "docs/plan.md and docs/files.md", EXACT, run, (), ["R-12"])
