"""Put the drafted sections together as a commented plan."""

from pathlib import Path

from validated.data.draft import conventions
from validated.data.draft.choices import Choices
from validated.data.draft.endpoint import Primary
from validated.data.draft.predictors import Predictors, term
from validated.data.draft.study import Study
from validated.data.draft.subjects import Roles
from validated.data.draft.timing import Timing, draft_timing
from validated.data.draft.toml import TO_DO, blank, blanks, line, listed, quoted

_HEAD = "# A DRAFT. Check every line, and fix the plan before anyone is unblinded."
_UNSIZED = "# sample_size is left for `validated design` to find"
_DESIGN = """\
[design]  # CHECK: these are placeholders; copy them from the protocol
{size}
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

[committee]  # the sponsor is told the committee's decision, and not the rule's advice"""


def lay_out(study: Study, roles: Roles, primary: Primary, predictors: Predictors, choices: Choices) -> str:
    timing = draft_timing(study, primary, predictors.short_term, choices)
    columns = [*predictors.covariates, *predictors.short_term, *filter(None, [primary.found]), *primary.status]
    size = max(4, 2 * round(int(roles.members.sum()) * roles.compared))
    used = roles.taken | {each.name for each in columns}
    margin = "# margin = 0.1  # for non-inferiority, in the endpoint's units"
    stated = line("sample_size", size, "both arms together")
    sections = [
        ["format = 1", line("trial", Path(study.source).stem.strip() or "trial")],
        ["[subjects]", *roles.lines, timing.randomized],
        ["[endpoint]", *primary.lines, *timing.endpoint, margin],
        *_models(predictors, timing, choices),
        *([f"[columns.{quoted(each.name)}]", *each.lines] for each in columns if each.lines),
        _missing(primary, predictors, timing, choices),
        _estimator(primary),
        [_DESIGN.format(size=stated if choices.difference is None else _UNSIZED, maximum=2 * size)],
        *_assumptions(choices),
        [
            *(each for file in study.files for each in file.contents()),
            *study.comments,
            f"# Other columns: {listed((name for name in study.columns if name not in used), 200)}",
        ],
    ]
    body = "\n\n".join("\n".join(section) for section in sections)
    left = [f"Fill in the blanks: {', '.join(keys)}."] if (keys := blanks(body)) else []
    tasks = [*left, *study.to_do, *roles.to_do, *(task for each in columns for task in each.to_do)]
    return "\n".join([_HEAD, *(TO_DO + task for task in tasks), body, ""])


def _models(predictors: Predictors, timing: Timing, choices: Choices) -> list[list[str]]:
    terms = [term(each) for each in predictors.covariates]
    note = "only what is known at randomization"
    if late := [each.name for each in predictors.covariates if each.name in conventions.AFTER_BASELINE]:
        note = f"CHECK: {note}; by its name, {listed(late)} may not be"
    elif not choices.covariates:
        note = f"CHECK: {note}; chosen by name, so add others with --covariate"
    fallback = [line("fallback", ["1"], "simpler models, tried in order if that one cannot be fitted")]
    sections = [["[baseline]", line("model", " + ".join(terms) or "1", note), *(fallback if terms else [])]]
    for each, due in zip(predictors.short_term, timing.short_term, strict=True):
        terms.insert(0, term(each))
        sections.append(
            [
                "[[short_term]]  # one for each earlier endpoint, in time order",
                line("column", each.name, "" if choices.short_term else "CHECK: earlier in the endpoint's series"),
                line("model", " + ".join(terms)),
                line("fallback", [*terms[: len(terms) > 1], "1"]),
                *due,
            ]
        )
    return sections


def _assumptions(choices: Choices) -> list[list[str]]:
    meanings = {"difference": "to detect: experimental minus control", "per_day": "subjects recruited"}
    given = {name: value for name in meanings if (value := getattr(choices, name)) is not None}
    head = "[assumptions]  # `validated design --pilot` supplies control, sd, dropout and r_squared; or state them"
    return [[head, *(line(name, float(value), meanings[name]) for name, value in given.items())]] if given else []


def _estimator(primary: Primary) -> list[str]:
    """The options that best keep the level. Without them a plan is the paper's method."""
    test = "corrected-t" if primary.type == "continuous" else "corrected-score"
    note = '"corrected-score" for a proportion or probability; "corrected-t" for a mean or restricted mean'
    guard = [line("events_per_term", 3, "with fewer, a logistic model gives way to its fallback")] * ("score" in test)
    return ["[estimator]  # recommended", line("test", test, note), line("variance", "small-sample"), *guard]


def _missing(primary: Primary, predictors: Predictors, timing: Timing, choices: Choices) -> list[str]:
    """A rule for a predictor is drafted if the data need one. The rule for the endpoint is the user's alone."""
    lines = ["[missing]  # without a rule, a value that should be there and is not is refused"]
    if choices.missing:
        lines.append(line("primary", choices.missing))
        if choices.missing == "failure" and primary.type == "continuous":
            lines.append(blank("failure_value", "the outcome that a failure is given"))
    elif primary.type != "survival":
        lines.append('# primary = "missing-at-random"  # or "failure"; needed once an outcome is overdue')
    missed = predictors.missed_visits or (timing.dated and predictors.short_term_gaps)
    for name, needed in (("short_term", missed), ("covariate", predictors.covariate_gaps)):
        rule = line(name, "mean", "CHECK: some values are missing; " * needed + 'or "indicator"')
        lines.append(rule if needed else f"# {rule}")
    return lines
