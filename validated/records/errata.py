"""Which corrections of specs/errata.toml concern a stored result, and what they make of its values."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import PurePath

from validated.analysis.design import POWER_GAP, run_design
from validated.analysis.earlier_looks import looks_to
from validated.analysis.results import DataResult, DesignResult, InterimResult
from validated.analysis.results.base import Note, Part, about
from validated.data.read import DataSource
from validated.data.subjects import load_subjects
from validated.data.variables import Subjects
from validated.errors import AnalysisError, DataError, PlanError, RecordError, some
from validated.printing import show
from validated.records.recomputation import Recomputed, run_again, side_by_side
from validated.specification import Erratum, specification

LEADING = ("decision", "reject", "p_value", "z", "estimate", "information_fraction", "sample_size", "refusal")


def _both(each: Recomputed) -> str:
    """With digits enough to tell them apart."""
    old, new = each.stored, each.recomputed
    precision = abs(old - new) / 10 if isinstance(old, float) and isinstance(new, float) else None
    return f"{each.field} was {show(old, precision)} and is {show(new, precision)}"


class Correction(Part):
    erratum: str = about("Erratum", "Its id in specs/errata.toml.")
    file: str = about("File", "The result that it concerns.")
    confirmed: bool = about("Confirmed", "False if only the source files can show whether the result is affected.")
    fault: str = about("Fault", "What that release did.")
    remedy: str = about("Remedy", "What to do.")
    values: tuple[Recomputed, ...] = about("Values", "Each that differs, as stored and as corrected.")

    def describe(self) -> str:
        if not self.confirmed:
            return (
                f"Erratum {self.erratum} may concern {self.file}. {self.fault} Only the source files can tell: "
                "give them to `verify` with --data."
            )
        ordered = sorted(self.values, key=lambda each: each.field not in LEADING)
        values = list(map(_both, ordered))
        return f"Erratum {self.erratum} concerns {self.file}. {self.fault} Corrected: {some(values, 8)}. {self.remedy}"


def features(result: DataResult) -> set[str]:
    """The words that an erratum's `when` may use."""
    plan, subjects = result._plan, result._subjects
    has = {
        "dates": subjects.calendar,
        "no dates": not subjects.calendar,
        "monitoring": result.analysis == "monitor",
        "visits": not plan.survival,
        "responder": any(isinstance(source.responder, str) for source in plan.columns.values()),
        "numeric levels": any(
            name in plan.categorical and not each.levels and any(each.values % 1 > 0)
            for name, each in subjects.variables.items()
        ),
        "decimal": plan.data.decimal,
        "reassessment": plan.reassesses,
        "several looks": plan.sequential,
        "amendments": plan.amendments,
        "changed data": getattr(result, "changes", ()),
        "logistic models": plan.proportions,
        "not plain text": any(
            PurePath(name).suffix.lower() not in ("", ".csv", ".tsv", ".txt") for name in subjects.inputs
        ),
    }
    stated = {plan.endpoint.type, plan.missing.primary or "", plan.estimator.variance}
    return stated | {word for word, present in has.items() if present}


def errata_of(result: DataResult, step: str) -> list[Erratum]:
    own = features(result)
    return [
        each
        for each in specification().errata
        if each.step == step and result.version in each.versions and any(own >= set(words) for words in each.when)
    ]


def as_released(result: DataResult, subjects: Subjects | None = None) -> DataResult:
    """Computed again with its release's faults, so that an erratum never excuses a value that was tampered with."""
    return run_again(result, before=[each.id for each in errata_of(result, "analysis")], subjects=subjects)


def _differences(stored: DataResult, compute: Callable[[], DataResult]) -> list[Recomputed]:
    try:
        return [each for each in side_by_side(stored, compute()) if not each.agrees]
    except (AnalysisError, DataError, PlanError) as refusal:
        headline = next(name for name in ("z", "information_fraction") if hasattr(stored, name))
        return [
            Recomputed(field=headline, stored=getattr(stored, headline), recomputed="refused"),
            Recomputed(field="refusal", stored=None, recomputed=" ".join(str(refusal).split())),
        ]


def _correction(erratum: Erratum, file: str, values: Sequence[Recomputed]) -> Correction:
    words = {"fault": erratum.fault, "remedy": erratum.remedy}
    return Correction(erratum=erratum.id, file=file, confirmed=bool(values), values=tuple(values), **words)


def corrections(result: DataResult, file: str, data: DataSource | None = None) -> Iterator[Correction]:
    """``data`` are the files that the result was computed from."""
    errata = errata_of(result, "analysis")
    corrected = _differences(result, partial(run_again, result)) if errata else []
    for erratum in errata if corrected else ():
        others = [each.id for each in errata if each is not erratum]
        if not others or _differences(result, partial(run_again, result, before=others)):
            yield _correction(erratum, file, corrected)
    misread = errata_of(result, "reading")
    if data is None:
        yield from (_correction(erratum, file, ()) for erratum in misread)
    elif (misread := misread or _of_any_file(result)) and (values := reread(result, data)):
        yield from (_correction(erratum, file, values) for erratum in misread)


def _of_designs(result: DesignResult) -> list[Erratum]:
    return [each for each in specification().errata if each.step == "design" and result.version in each.versions]


def design_as_released(result: DesignResult) -> DesignResult:
    return run_design(result._plan.before(each.id for each in _of_designs(result)))


def design_corrections(result: DesignResult, file: str) -> Iterator[Correction]:
    """The power that its methods text claimed is a value too."""
    for erratum in _of_designs(result):
        fresh, claimed = run_design(result._plan), result._plan.design.power
        values = [each for each in side_by_side(result, fresh) if not each.agrees]
        if (fresh.power or 0) < claimed - POWER_GAP:
            values.insert(0, Recomputed(field="power", stored=claimed, recomputed=fresh.power))
        if values:
            yield _correction(erratum, file, values)


def _of_any_file(result: DataResult) -> list[Erratum]:
    return [each for each in specification().errata if each.id == "misread-files" and result.version in each.versions]


def reread(result: DataResult, data: DataSource) -> list[Recomputed]:
    """The values that differ when the table is read again from its source files."""

    def compute() -> DataResult:
        calendar, kind = result._subjects.calendar, result.analysis
        cutoff = result.cutoff if calendar and calendar.stated else None
        subjects = load_subjects(
            result._plan, data, blinded=kind == "monitor", final=kind == "final", cutoff=cutoff, unit_is_settled=True
        )
        if sorted(subjects.inputs.values()) != sorted(result._subjects.inputs.values()):
            raise RecordError(
                f"Those are not the files that the record was made from: {some(list(result._subjects.inputs))}."
            )
        return as_released(result, subjects)

    return _differences(result, compute)


def inherited(earlier: InterimResult | None) -> list[Note]:
    """Warnings for an analysis that builds on looks which an erratum concerns. They stand as they were recorded."""
    return [
        Note(code="erratum", message=each.describe())
        for number, look in enumerate(looks_to(earlier), start=1)
        for each in corrections(look, f"look {number}, which stands as it was recorded")
    ]


def took_unit_as_found(earlier: InterimResult | None) -> bool:
    """Whether an earlier look read a survival horizon in the table's unit, whatever that was."""
    return any(each.id == "survival-cut-off" for look in looks_to(earlier) for each in errata_of(look, "reading"))
