"""Read a TOML document into a pydantic model, and report everything wrong with it at once."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError, model_validator
from pydantic_core import ErrorDetails

from validated.errors import PlanError, suggestion
from validated.plain import plain
from validated.text import UNDECODED, WESTERN, decode_as, marked_encoding

MAX_BYTES = 1_000_000
_UNMISTAKABLE = frozenset("ÁÂÄÇÉËÍÎÓÔÖÚÜÝßáâäçéëíîóôöúüý\xa0§©«®°±µ·»×÷–—’“”€")
"""What the Western and the Central European code page both mean by a byte."""


def _label(value: object) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


Label = Annotated[str, BeforeValidator(_label), Field(min_length=1)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Size = Annotated[int, Field(strict=True, ge=4, le=100_000_000)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Conflicts(ValueError):
    """Raised by a validator that has several things to say."""


class Document(Section):
    rules: ClassVar[tuple[Callable[[Any], Iterator[str]], ...]] = ()
    """Each yields the conflicts that it finds between keys."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [problem for rule in self.rules for problem in rule(self)]:
            raise Conflicts(*problems)
        return self


Kind = TypeVar("Kind", bound=Document)


def read_toml(path: str | PathLike[str]) -> tuple[dict[str, Any], str]:
    """A file's content, and its text."""
    try:
        with Path(path).open("rb") as file:
            return parse_toml(file.read(MAX_BYTES + 1), path)
    except OSError as error:
        raise PlanError(f"{path} cannot be read: {error.strerror}.") from None


def parse_toml(raw: bytes, path: str | PathLike[str]) -> tuple[dict[str, Any], str]:
    try:
        if len(raw) > MAX_BYTES:
            raise PlanError(f"{path} is over {MAX_BYTES:,} bytes, too large for a plan. Is it the data file?")
        marked = marked_encoding(raw)
        text = decode_as(raw, marked or "utf-8")
        if "\x00" in text:
            raise UnicodeError("it holds binary data")
    except UnicodeError as error:
        raise PlanError(f"{path} is not text ({error}). Save it as UTF-8.") from None
    if not UNDECODED.search(text):
        return _parse(path, text), text
    with suppress(PlanError):
        if not any(map(UNDECODED.search, _strings(content := _parse(path, text)))):
            return content, text  # only comments are affected
    text = text if marked else decode_as(raw, WESTERN)
    content = _parse(path, text)
    if doubtful := next((each for each in _strings(content) if not _surely_western(each)), None):
        raise PlanError(
            f"{path} is not UTF-8, so {doubtful[:80]!r} may not be what was written. Save it as UTF-8, as TOML must be."
        )
    return content, text


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.items() if isinstance(value, dict) else value:
            yield from _strings(each)


def _surely_western(text: str) -> bool:
    """Other alphabets, read as Western, give runs of accents, and words with hardly a plain letter."""
    words = [word for word in re.findall(r"[^\W\d_µ]+", text) if not word.isascii()]
    return (
        all(letter.isascii() or letter in _UNMISTAKABLE for letter in text)
        and all(len(re.findall("[A-Za-z]", word)) >= len(word) / 3 for word in words)
        and not re.search(r"[^\x00-\x7f]{3}|Â[^\x00-\x7f]", text)
    )


def _parse(path: str | PathLike[str], text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ' Replace curly quotes with straight ones (").' if set(text) & set("“”‘’") else ""
        hint += " Replace no-break spaces with ordinary ones." * ("\xa0" in text)
        raise PlanError(f"{path} is not valid TOML: {error}.{hint}") from None


def validate(model: type[Kind], content: Mapping[str, Any], source: str) -> Kind:
    content = plain(content)
    version = content.get("format")
    if isinstance(version, int) and version > 1:
        raise PlanError(f"{source} has format {version}, and this version reads format 1. Upgrade validated.")
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = [problem for detail in error.errors() for problem in _explain(model, detail)]
        problems += _conflicts_among_sound_sections(model, content)
        raise PlanError(f"{source} cannot be used:", dict.fromkeys(problems)) from None


@cache
def _adapter(model: type[Document], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[name].rebuild_annotation())


def _conflicts_among_sound_sections(model: type[Document], content: Mapping[str, Any]) -> list[str]:
    """Pydantic stops before the rules if any key is wrong. Run those that do not need a faulty section."""
    partial = model.model_construct()
    for name in model.model_fields:
        if name in content:
            partial.__dict__.pop(name, None)
            with suppress(ValidationError):
                partial.__dict__[name] = _adapter(model, name).validate_python(content[name])
    problems: list[str] = []
    for rule in model.rules:
        with suppress(AttributeError):
            problems.extend(rule(partial))
    return problems


def _sections(annotation: object) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _keys_at(model: type[Section], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        if part in model.model_fields:
            model = next(_sections(model.model_fields[str(part)].annotation), model)
    return list(model.model_fields)


def _explain(model: type[Section], detail: ErrorDetails) -> list[str]:
    location = detail["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, Conflicts):
        return [f"{key}: {problem}" if key else problem for problem in cause.args]
    if detail["type"] == "extra_forbidden":
        return [f"{key} is not a known key. {suggestion(str(location[-1]), _keys_at(model, location[:-1]))}"]
    if detail["type"] == "missing":
        return [f"{key} is required."]
    if detail["input"] == "":
        return [f"{key} is blank. Fill it in."]
    reason = str(cause or detail["msg"]).replace("Input should", "it should").replace("a valid tuple", "a list")
    return [f"{key} = {str(detail['input'])[:80]!r}: {reason}."]
