"""What every result has in common: it is read-only, and can say what each of its fields means."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field

from validated._version import __version__
from validated.errors import PlanError, suggestion
from validated.plan import Plan
from validated.printing import WHOLE, align, shorten, show, show_chance, show_p

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


Printed: TypeAlias = Literal["number", "p", "chance", "effect", "own", "whole"]
"""An effect is in the endpoint's units. A part's own numbers, such as variances, are in units that only they show."""


def about(title: str, description: str, printed: Printed = "number") -> Any:
    return Field(title=title, description=description, json_schema_extra={"printed": printed})


def added(title: str, description: str, default: object = None, *, printed: Printed = "number") -> Any:
    """A field that the records of earlier versions lack."""
    return Field(default, title=title, description=description, json_schema_extra={"printed": printed})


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

    def _title(self, name: str) -> str:
        return type(self).model_fields[name].title or name

    def _printed(self, name: str) -> object:
        extra = type(self).model_fields[name].json_schema_extra
        return isinstance(extra, dict) and extra["printed"]

    def _shown(self, name: str, precision: float | None = None) -> str:
        """A field as it is printed. ``precision`` is that of an effect."""
        value, printed = getattr(self, name), self._printed(name)
        if isinstance(value, tuple):
            return ", ".join(show(each, WHOLE if printed == "whole" else None) for each in value)
        if value is None or printed == "number":
            return show(value)
        if printed == "whole":
            precision = WHOLE
        if printed == "own":
            precision = max(abs(each or 0) for field, each in self if self._printed(field) == "own") / 10
        return (
            show_p(value) if printed == "p" else show_chance(value) if printed == "chance" else show(value, precision)
        )


def frame(rows: Sequence[Part], kind: type[Part]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([dict(each) for each in rows], columns=list(kind.model_fields))


class Note(Part):
    code: str = about("Code", "A stable name for this kind of warning.")
    message: str = about("Message", "What happened, and what was done about it.")


class Shown(Part):
    """It has a report, whose opening a notebook shows."""

    def plot(self) -> "Figure":
        """The result's main figure, as its report has it.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. It is not known to pyplot, so a script saves it with ``savefig``.

        Examples
        --------
        >>> figure = validated.interim("plan.toml", "interim.csv").plot()
        >>> len(figure.axes)
        2
        >>> figure.savefig("look.png")
        """
        from validated.reports.notebook import main_figure

        return main_figure(self)

    def _repr_html_(self) -> str:
        from validated.reports.notebook import view

        return view(self)


class Result(Shown):
    """What every command gives: read-only fields, each with a description."""

    headline: ClassVar[tuple[str, ...]] = ()
    brief: ClassVar[tuple[str, ...]] = ()
    """The fields of its summary, and of its repr."""
    marking: ClassVar = ""
    """Who may see it, if not everyone."""

    format: int = Field(default=1, title="Format", description="The version of this layout.")
    analysis: str = about("Analysis", "The command that gave this result.")
    trial: str = about("Trial", "The plan's name for the trial.")
    version: str = about("Version", "The version of validated that computed it.")
    plan_hash: str = about("Plan hash", "SHA-256 of the plan's content.")
    warnings: tuple[Note, ...] = about("Warnings", "Everything out of the ordinary.")

    def to_dict(self) -> dict[str, Any]:
        """Every field, as plain data."""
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
        rows = [
            (self._title(name), self._shown(name, self._precision))
            for name in self.headline
            if getattr(self, name) is not None
        ]
        blocks = [self.marking, f"{self.trial}: {self.analysis}", align(rows), *self._details()]
        blocks += [
            "\n".join(
                f"{'Note' if note.code == 'data' else 'Warning'} ({note.code}): {note.message}"
                for note in self.warnings
            )
        ]
        return "\n\n".join(filter(None, blocks))

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The result, or one of its tables, as a DataFrame.

        Parameters
        ----------
        table : str, optional
            A name in `tables`. Without one, it is one row with a column for each single value; for `simulate` a row
            for each figure, and for `stress` one for each null.

        Examples
        --------
        >>> look = validated.interim("plan.toml", "interim.csv")
        >>> look.to_frame()[["estimate", "z", "decision"]].round(3)
           estimate      z  decision
        0     0.054  0.933  continue
        >>> look.to_frame("cohorts")[["arm", "complete", "recruited"]]
               arm  complete  recruited
        0   Active       122        227
        1  Placebo       136        251
        """
        if table is None:
            return self._main_table()
        if table not in (tables := self._tables()):
            raise PlanError(f"This result has no table {table!r}. {suggestion(str(table), tables)}")
        return tables[table]()

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `to_frame` takes."""
        return tuple(self._tables())

    def _main_table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([{path: value for path, value, _ in self.flatten() if "[" not in path}])

    def _tables(self) -> dict[str, Callable[[], "pd.DataFrame"]]:
        return {
            name: partial(frame, getattr(self, name), get_args(field.annotation)[0])
            for name, field in type(self).model_fields.items()
            if get_origin(field.annotation) is tuple and get_args(field.annotation)[0] is not str
        }

    @property
    def _precision(self) -> float | None:
        """What its effects are printed to."""
        return None

    def _details(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        figures = [f"{name}={self._shown(name, self._precision)}" for name in self.brief]
        return f"<{type(self).__name__} of {shorten(self.trial, 40)!r}: {', '.join(figures)}>"

    def __str__(self) -> str:
        return self.summary()


def stamp(plan: Plan, analysis: str) -> dict[str, Any]:
    return {"analysis": analysis, "trial": plan.trial, "version": __version__, "plan_hash": plan.hash}


def scalar(value: ArrayLike) -> float:
    """The figure of a batch of one."""
    return float(np.asarray(value).item())


def optional(value: ArrayLike | None) -> float | None:
    """The figure of a batch of one, or None where it does not exist."""
    return None if value is None or not np.isfinite(value).all() else scalar(value)
