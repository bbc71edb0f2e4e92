"""Lines of TOML in which a user's text stays text, and the blanks among them."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from validated.errors import some

BLANK = ""
"""No required key of a plan accepts this, so a draft that holds one is refused by the key's name."""
TO_DO = "# TO DO: "
Value: TypeAlias = str | float | list[str] | Mapping[str, str] | Mapping[str, float]


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    if "\ud800" <= character <= "\udfff":  # a byte of a file's name that is not text
        return "\ufffd"
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def quoted(text: str) -> str:
    """Safe as a value, as a key and in a comment."""
    return '"' + "".join(map(_escaped, text)) + '"'


def listed(texts: Iterable[str], limit: int = 30) -> str:
    return some([quoted(text) for text in texts], limit) or "none"


def _spell(value: Value) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, list):
        return f"[{', '.join(map(quoted, value))}]"
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{quoted(name)} = {_spell(each)}" for name, each in value.items()) + " }"
    return str(value).removesuffix(".0")


def line(name: str, value: Value, comment: str = "") -> str:
    return f"{name} = {_spell(value)}" + f"  # {comment}" * bool(comment)


def blank(name: str, hint: str) -> str:
    return line(name, BLANK, f"REQUIRED: {hint}")


def _blanks(content: Any, path: str) -> Iterator[str]:
    if isinstance(content, dict):
        for name, each in content.items():
            yield from _blanks(each, f"{path}.{name if name.isidentifier() else quoted(name)}")
    elif isinstance(content, list):
        for number, each in enumerate(content, start=1):
            yield from _blanks(each, f"{path}[{number}]")
    elif content == BLANK:
        yield path[1:]


def blanks(text: str) -> list[str]:
    """The keys that a draft leaves blank."""
    return list(_blanks(tomllib.loads(text), ""))


def to_do(text: str) -> list[str]:
    """What a draft says must be done before it can be used."""
    return [each.removeprefix(TO_DO) for each in text.split("\n") if each.startswith(TO_DO)]
