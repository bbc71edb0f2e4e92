"""The part of a plan that says where its values are found, and how files are to be read."""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from validated.plan.document import Conflicts, Label, Section, Share
from validated.plan.grammar import parse_arithmetic
from validated.text import key

COMPARISON = re.compile(r"(<=|>=|==|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+))")


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except LookupError:
        raise ValueError("it is not a known text encoding; try cp1252, cp1250 or shift_jis") from None
    return codecs.lookup(name).name


class FileOptions(Section):
    """Needed only for what a file leaves ambiguous."""

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """For text that is neither UTF-8 nor UTF-16."""
    decimal: Literal[".", ","] | None = None
    dates: Literal["dmy", "mdy", "ymd", "sas", "excel"] | None = None
    sheet: Label | None = None


class SubjectColumns(Section):
    id: Label
    arm: Label
    experimental: Label
    control: Label
    other_arms: dict[Label, Share] = Field(default_factory=dict)
    """Arms that are left out, each with its planned share of all subjects."""
    population: Label | None = None
    randomized: Label | None = None


class Source(Section):
    """A column of the plan that is not simply a column of the subject table."""

    dataset: Annotated[Label, Field(pattern=r"^[^/\\]+$")] | None = None
    value: Label | None = None
    formula: Annotated[str, AfterValidator(lambda text: str(parse_arithmetic(text)))] | None = None
    """Arithmetic on the columns of one row, in place of ``value``."""
    parameter: Label | None = None
    visit: Label | None = None
    where: dict[Label, Label | Literal[""]] = Field(default_factory=dict)
    derived: Literal["exclude"] | tuple[Label, ...] | None = None
    """What to do with rows that have a DTYPE: leave them all out, or keep only those listed."""
    responder: str | tuple[Label, ...] | None = None
    non_responder: tuple[Label, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.dataset is None and (self.parameter or self.visit or self.where or self.derived):
            raise Conflicts("parameter, visit, where and derived select rows of a dataset, so name one.")
        if self.value and self.formula:
            raise Conflicts("give value or formula, not both.")
        if isinstance(self.responder, str) and not COMPARISON.fullmatch(self.responder.strip()):
            raise Conflicts('responder is a comparison such as "<= 4", or a list of values.')
        if isinstance(self.responder, tuple) != bool(self.non_responder):
            raise Conflicts("a list for responder and one for non_responder go together, so that no value is assumed.")
        if {key(each) for each in self.non_responder} & {key(each) for each in self.responder or ()}:
            raise Conflicts("a value cannot be in both responder and non_responder.")
        return self

    @property
    def selection(self) -> dict[str, str]:
        named = {"PARAMCD": self.parameter, "AVISIT": self.visit}
        return {column: value for column, value in named.items() if value} | self.where

    def inputs(self, name: str) -> tuple[str, ...]:
        """The columns of its table that the plan's column ``name`` is made from."""
        if self.formula:
            return parse_arithmetic(self.formula).columns
        return (self.value or ("AVAL" if self.dataset else name),)
