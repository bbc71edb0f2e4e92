"""Draft a plan from a file's columns."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np

from validated.data.read import Library, TableSource
from validated.data.table import Cells
from validated.data.values import is_absent, is_blank, read_answers, read_numbers
from validated.errors import DataError
from validated.plan.grammar import Factor
from validated.plan.sources import FileOptions

MOST_TERMS = 5
_NO_ROLE = re.compile(r"(?i)^(trt|arm|actarm)|(id|dt|dtc|date|fl)$")
_TEMPLATE = """\
# A DRAFT, guessed from the columns of a file. Check every line, and fix the plan before anyone is unblinded.
format = 1
trial = {trial}

[subjects]
id = {id}
arm = {arm}
experimental = {experimental}  # CHECK: swapping the arms reverses the conclusion
control = {control}
{other_arms}# randomized = "RANDDT"  # dates allow --cutoff; each endpoint then needs day, and may have date and window

[endpoint]
column = {endpoint}  # CHECK: guessed as the column with the most empty cells
type = "{kind}"
better = "higher"  # CHECK: or "lower"
# margin = 0.1  # for non-inferiority, in the endpoint's units

[baseline]
model = {baseline}  # only what is known at randomization
fallback = ["1"]  # simpler models, tried in order if that one cannot be fitted
{short_term}
[design]  # CHECK: copy these from the protocol
sample_size = {size}  # both arms together
allocation = 0.5  # the experimental arm's share
alpha = 0.025  # one-sided
power = 0.9
information_fraction = 0.5  # when the interim is due

[futility]
rule = "obrien-fleming"  # or "conditional-power" with a threshold, or "none"

# [reassessment]
# effect = "design"  # or "trend"
# maximum = {maximum}
# step = 50  # so that the new size does not give the effect away

# [missing]  # without a rule, a value that should be there and is not is refused
# primary = "missing-at-random"  # or "failure"
# short_term = "mean"  # or "indicator"
# covariate = "mean"

# Columns not used above: {unused}
"""


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _first(columns: list[Cells], pattern: str) -> Cells | None:
    return next((each for each in columns if re.search(pattern, each.name, re.IGNORECASE)), None)


def draft_plan(data: TableSource) -> str:
    table = Library(data, FileOptions()).table([])
    columns = [table.cells(name) for name in table.names if name and not table.problem_with(name) and "`" not in name]
    if len(columns) < 2 or len(table.frame) < 2:
        raise DataError(f"{table.source} needs one row a subject, with at least an id and an endpoint.")
    levels = {each.name: Counter(text for text in each.texts if not is_blank(text)) for each in columns}
    unique = [each for each in columns if len(levels[each.name]) == len(table.frame)]
    subject = _first(unique, "^usubjid$") or _first(unique or columns, "id|subj|patient") or (unique or columns)[0]
    arm = _first([each for each in columns if 2 <= len(levels[each.name]) <= 6], "^(arm|trt|treat|group|therapy|rx)")
    labels = sorted(levels[arm.name]) if arm else ["Control", "Experimental"]
    labels.sort(key=lambda label: not re.search(r"(?i)placebo|control|ref|standard|^(0|n|no)$", label))

    terms, empty, binary = {}, {}, set()
    for each in columns:
        if each is subject or each is arm or _NO_ROLE.search(each.name) or len(levels[each.name]) < 2:
            continue
        reading = read_numbers(each)
        values = min(reading.point, reading.comma, read_answers(each), key=lambda found: int(np.isinf(found).sum()))
        numeric = not np.isinf(values).any()
        if numeric or len(levels[each.name]) <= 10:
            terms[each.name] = str(Factor(each.name, categorical=not numeric))
            empty[each.name] = sum(map(is_absent, each.texts)) if numeric else 0
            binary |= {each.name} if np.isin(values[~np.isnan(values)], (0, 1)).all() else set()
    if not terms:
        raise DataError(f"{table.source} has no column that could be an endpoint.")
    *others, endpoint = sorted(terms, key=empty.__getitem__)
    early = [name for name in others if empty[name]][-MOST_TERMS:]
    covariates = [name for name in others if not empty[name]][:MOST_TERMS]
    model, sections = [terms[name] for name in covariates], ""
    baseline = " + ".join(model) or "1"
    for name in early:
        model.insert(0, terms[name])
        sections += (
            f"\n[[short_term]]  # one for each earlier endpoint, in time order\ncolumn = {_quoted(name)}\n"
            f"model = {_quoted(' + '.join(model))}\nfallback = [{_quoted(terms[name])}]\n"
        )
    used = {subject.name, arm.name if arm else "", endpoint, *early, *covariates}
    rest = ", ".join(f"{_quoted(label)} = {1 / len(labels):.4f}" for label in labels[2:])
    return _TEMPLATE.format(
        trial=_quoted(Path(table.source).stem),
        id=_quoted(subject.name),
        arm=_quoted(arm.name if arm else "ARM"),
        experimental=_quoted(labels[1]),
        control=_quoted(labels[0]),
        other_arms=f"other_arms = {{ {rest} }}  # CHECK: left out; each with its planned share\n" * bool(rest),
        endpoint=_quoted(endpoint),
        kind="binary" if endpoint in binary else "continuous",
        baseline=_quoted(baseline),
        short_term=sections,
        size=2 * len(table.frame),
        maximum=4 * len(table.frame),
        unused=", ".join(_quoted(name) for name in table.names if name not in used) or "none",
    )
