"""What every result has in common: it is read-only, and can say what each of its fields means."""

import html
import json
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field

from validated._version import __version__
from validated.plan import Plan


def about(title: str, description: str) -> Any:
    return Field(title=title, description=description)


def added(title: str, description: str, default: object = None) -> Any:
    """A field that the records of earlier versions lack."""
    return Field(default, title=title, description=description)


def show(value: object) -> str:
    """A value as reports print it: four significant digits, or more to the left of the point."""
    if value is None:
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:#.4g}"
    return str(value)


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))

    def flatten(self, prefix: str = "") -> Iterator[tuple[str, object, str]]:
        """Path, value and description of every plain value inside."""
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            items = {f"{name}[{i}]": v for i, v in enumerate(value)} if isinstance(value, tuple) else {name: value}
            for path, item in items.items():
                if isinstance(item, Part):
                    yield from item.flatten(f"{prefix}{path}.")
                else:
                    yield prefix + path, item, field.description or ""


class Note(Part):
    code: str = about("Code", "A stable name for this kind of warning.")
    message: str = about("Message", "What happened, and what was done about it.")


class Result(Part):
    headline: ClassVar[tuple[str, ...]] = ()
    marking: ClassVar = ""
    """Who may see it, if not everyone."""

    format: int = Field(default=1, title="Format", description="The version of this layout.")
    analysis: str = about("Analysis", "The command that gave this result.")
    trial: str = about("Trial", "The plan's name for the trial.")
    version: str = about("Version", "The version of validated that computed it.")
    plan_hash: str = about("Plan hash", "SHA-256 of the plan's content.")
    warnings: tuple[Note, ...] = about("Warnings", "Everything out of the ordinary.")

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        """The same text for the same inputs: it holds no time and no path."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    @classmethod
    def describe(cls) -> dict[str, str]:
        """What each field means."""
        return {name: field.description or "" for name, field in cls.model_fields.items()}

    def summary(self) -> str:
        """A short account for the terminal."""
        fields = type(self).model_fields
        rows = [
            (fields[name].title or name, show(v)) for name in self.headline if (v := getattr(self, name)) is not None
        ]
        blocks = [self.marking, f"{self.trial}: {self.analysis}", align(rows), *self._details()]
        blocks += [
            "\n".join(
                f"{'Note' if note.code == 'data' else 'Warning'} ({note.code}): {note.message}"
                for note in self.warnings
            )
        ]
        return "\n\n".join(filter(None, blocks))

    def _details(self) -> list[str]:
        return []

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


def align(rows: Sequence[Sequence[str]]) -> str:
    """A plain-text table: labels to the left, values to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  " + "  ".join(cell.rjust(widths[j]) if j else cell.ljust(widths[j]) for j, cell in enumerate(row))
        for row in rows
    )


def stamp(plan: Plan, analysis: str) -> dict[str, Any]:
    return {"analysis": analysis, "trial": plan.trial, "version": __version__, "plan_hash": plan.hash}


def scalar(value: ArrayLike) -> float:
    """The figure of a batch of one."""
    return float(np.asarray(value).item())


def optional(value: ArrayLike | None) -> float | None:
    """The figure of a batch of one, or None where it does not exist."""
    return None if value is None or not np.isfinite(value).all() else scalar(value)
