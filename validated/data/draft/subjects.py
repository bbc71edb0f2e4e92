"""The `[subjects]` section. The arm is read for its labels, and is never set against an outcome."""

from dataclasses import dataclass

import numpy as np

from validated.data.adam import matching
from validated.data.draft import conventions
from validated.data.draft.choices import Choices, pick
from validated.data.draft.column import Column
from validated.data.draft.study import Study
from validated.data.draft.toml import blank, line, listed
from validated.errors import PlanError
from validated.formulas._domain import Bools

MOST_ARMS = 12


@dataclass(frozen=True)
class Roles:
    lines: list[str]
    to_do: list[str]
    taken: set[str]
    """The id, the population's flag and every column that tells the arm. None can be an endpoint or a covariate."""
    members: Bools
    compared: float
    """The share of the members that is planned for the two arms."""


def draft_subjects(study: Study, choices: Choices) -> Roles:
    arm, arm_line = _arm(study, choices)
    outside = _not_arms(list(arm.levels)) if arm else []
    armless = arm.empty | matching(arm.cells, outside) if arm and arm.levels else np.zeros(study.size, dtype=bool)
    flag = _population(study, armless, choices)
    members = flag.values == 1 if flag else np.ones(study.size, dtype=bool)
    labels = sorted(arm.among(members & ~armless).levels) if arm else []
    label_lines, compared = _labels(arm, labels, choices)
    lines, to_do = [_id(study), arm_line, *label_lines], []
    if flag:
        lines.append(line("population", flag.name, f"CHECK: only Y is analysed; {(~members).sum()} rows are left out"))
    if left := int((armless & members).sum()):
        to_do.append(
            f"{left} rows have no arm ({listed(outside) + ' or ' if outside else ''}empty), and monitor would count "
            "them. Leave them out: remove the rows, or add a flag that is Y for the randomized, and name it as "
            "subjects.population."
        )
    arms = study.named(conventions.PLANNED_ARMS + conventions.ACTUAL_ARMS)
    taken = {each.name for each in (arm, flag, *arms) if each} | {study.id or ""}
    return Roles(lines, to_do, taken, members & ~armless, compared)


def _id(study: Study) -> str:
    if study.id:
        return line("id", study.id)
    if unique := [name for name, each in study.columns.items() if each.unique]:
        return blank("id", f"--id; these differ in every row: {listed(unique)}")
    return blank("id", "no column differs in every row; add one that names the subject")


def _arm(study: Study, choices: Choices) -> tuple[Column | None, str]:
    few = [each for each in study.columns.values() if 2 <= len(each.levels) <= MOST_ARMS]
    actual = study.named(conventions.ACTUAL_ARMS) + [each for each in few if each.name in conventions.AS_TREATED]
    planned = [each for each in study.named(conventions.PLANNED_ARMS) if each.levels][:1]
    found = planned or [each for each in few if each.name in conventions.ARM] or actual[:1]
    if choices.arm:
        found = [study.column("--arm", choices.arm)]
    if len(found) != 1:
        likely = [each.name for each in few if each.name in conventions.LIKE_AN_ARM] or [each.name for each in few]
        return None, blank("arm", f"--arm, the arm as randomized; perhaps {listed(likely)}")
    (arm,) = found
    if arm.name in [each.name for each in actual]:
        return arm, line("arm", arm.name, "CHECK: this is the arm as treated; the analysis needs it as randomized")
    return arm, line("arm", arm.name, "" if planned or choices.arm else "CHECK: it must be the arm as randomized")


def _not_arms(labels: list[str]) -> list[str]:
    outside = [label for label in labels if label in conventions.NOT_AN_ARM]
    return outside + [label for label in labels if label in conventions.UNTREATED and len(labels) - len(outside) > 2]


def _population(study: Study, armless: Bools, choices: Choices) -> Column | None:
    """The first standard flag that leaves out everyone without an arm, or failing that the first."""
    if choices.population:
        flag = study.column("--population", choices.population)
        if not flag.binary:
            raise PlanError(f"--population {flag.name!r} must hold Y, N or nothing, and has {listed(flag.levels, 5)}.")
        return flag
    flags = [each for each in study.named(conventions.POPULATIONS) if each.binary and (each.values == 1).any()]
    return min(flags, key=lambda each: bool((each.values[armless] == 1).any()), default=None)


def _only(labels: list[str]) -> str | None:
    return labels[0] if len(labels) == 1 else None


def _labels(arm: Column | None, labels: list[str], choices: Choices) -> tuple[list[str], float]:
    given = {"experimental": choices.experimental, "control": choices.control}
    chosen = {
        role: pick(f"--{role}", label, labels, f"an arm in {arm.name}") if arm and labels else label
        for role, label in given.items()
        if label is not None
    }
    if len(set(chosen.values())) < len(chosen):
        raise PlanError("--experimental and --control must be different arms.")
    for role, convention in (("control", conventions.CONTROL), ("experimental", conventions.EXPERIMENTAL)):
        if label := _only([each for each in labels if each in convention and each not in chosen.values()]):
            chosen.setdefault(role, label)
    rest = [label for label in labels if label not in chosen.values()]
    if len(chosen) == 1 and len(rest) == 1:
        chosen["control" if "experimental" in chosen else "experimental"] = rest.pop()
    check = "CHECK: told by the labels; swapping the arms reverses the conclusion"
    lines = [
        line(role, chosen[role], "" if given[role] is not None else check)
        if role in chosen
        else blank(role, f"--{role}" + f", one of {listed(rest)}" * bool(rest))
        for role in given
    ]
    if len(labels) <= 2:
        return lines, 1.0
    share = round(1 / len(labels), 4)
    if len(chosen) == 2:
        lines.append(line("other_arms", dict.fromkeys(rest, share), "CHECK: left out; each with its planned share"))
    else:
        lines.append(f"# other_arms = {{ LABEL = {share} }}  # each arm left out, with its planned share")
    return lines, 2 / len(labels)
