"""The closed grammar of model formulas. Text is parsed here and nowhere evaluated.

model    = product {"+" product}
product  = crossing {"*" crossing}          a*b is a + b + a:b
crossing = atom {":" atom}
atom     = "1" | column | "C(" column ")" | function "(" arithmetic ")" | "(" model ")"

Arithmetic has numbers, columns, the functions, parentheses and ``+ - * / ^`` (or ``**``).
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

FUNCTIONS = ("I", "abs", "exp", "log", "log10", "log1p", "log2", "sqrt")
MAX_CHARACTERS = 5000
MAX_DEPTH = 60
MAX_TERMS = 200

_TOKEN = re.compile(r"\s*(`[^`]+`|[^\W\d][\w.]*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\*\*|[-+*/^:()])")


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Expression", ...]


Expression: TypeAlias = Operation | str | float
"""An operation, a column's name or a constant."""


@dataclass(frozen=True)
class Factor:
    expression: Expression
    categorical: bool = False

    def __str__(self) -> str:
        if self.categorical:
            return f"C({_spell(self.expression)})"
        return _spell(self.expression)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_columns(self.expression)))


Term: TypeAlias = tuple[Factor, ...]


@dataclass(frozen=True)
class Model:
    """The terms of a formula, main effects first. The intercept is always there and is not listed."""

    terms: tuple[Term, ...]

    def __str__(self) -> str:
        return " + ".join(":".join(map(str, term)) for term in self.terms) or "1"

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(dict.fromkeys(factor for term in self.terms for factor in term))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.columns))

    def contains(self, term: Term) -> bool:
        return not term or any(set(term) == set(own) for own in self.terms)


def _columns(expression: Expression) -> list[str]:
    if isinstance(expression, Operation):
        return [name for operand in expression.operands for name in _columns(operand)]
    return [expression] if isinstance(expression, str) else []


def _spell(expression: Expression, bracket: bool = False) -> str:
    if isinstance(expression, str):
        return expression if re.fullmatch(r"[^\W\d][\w.]*", expression) else f"`{expression}`"
    if not isinstance(expression, Operation):
        return repr(expression).removesuffix(".0")
    if expression.name in FUNCTIONS:
        return f"{expression.name}({_spell(expression.operands[0])})"
    text = f" {expression.name} ".join(_spell(operand, bracket=True) for operand in expression.operands)
    return f"({text})" if bracket else text


def _distinct(terms: list[Term]) -> list[Term]:
    kept: dict[frozenset[Factor], Term] = {}
    for term in terms:
        kept.setdefault(frozenset(term), term)
    if len(kept) > MAX_TERMS:
        raise ValueError(f"it expands to more than {MAX_TERMS} terms")
    return list(kept.values())


def _cross(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct([tuple(dict.fromkeys(a + b)) for a in left for b in right])


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = []
        self.depth = 0
        position, text = 0, text.strip()
        while position < len(text):
            match = _TOKEN.match(text, position)
            if not match:
                character = text[position:].lstrip()[0]
                hint = " (write only the right-hand side)" if character == "~" else ""
                raise ValueError(f"{character!r} is not allowed{hint}")
            self.tokens.append(match[1])
            position = match.end()
        self.tokens.reverse()

    def take(self, *options: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in options else None

    def next(self) -> str:
        if not self.tokens:
            raise ValueError("it ends too soon (for no covariates write 1)")
        return self.tokens.pop()

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError("it is nested too deeply")

    def close(self) -> None:
        if not self.take(")"):
            raise ValueError(f"')' is expected before {self.tokens[-1]!r}" if self.tokens else "a ')' is missing")

    def model(self) -> list[Term]:
        terms = self.product()
        while self.take("+"):
            terms = _distinct(terms + self.product())
        return terms

    def product(self) -> list[Term]:
        terms = self.crossing()
        while self.take("*"):
            right = self.crossing()
            terms = _distinct(terms + right + _cross(terms, right))
        return terms

    def crossing(self) -> list[Term]:
        terms = self.atom()
        while self.take(":"):
            terms = _cross(terms, self.atom())
        return terms

    def atom(self) -> list[Term]:
        if self.take("1"):
            return [()]
        if self.take("("):
            self.deeper()
            terms = self.model()
            self.close()
            self.depth -= 1
            return terms
        if self.tokens[-2:] == ["(", "C"]:
            del self.tokens[-2:]
            factor = Factor(self.column(self.next()), categorical=True)
            self.close()
            return [(factor,)]
        depth = self.depth
        factor = Factor(self.operand())
        self.depth = depth
        if not factor.columns:
            raise ValueError(f"the term {factor} names no column (every model has an intercept)")
        return [(factor,)]

    def column(self, token: str) -> str:
        if token[0] == "`":
            return token[1:-1].strip()
        if not re.match(r"[^\W\d]", token):
            raise ValueError(f"a column is expected before {token!r}")
        return token

    def operand(self) -> Expression:
        self.deeper()
        token = self.next()
        if token[0] in "0123456789.":
            if float(token) > 1e100:
                raise ValueError(f"{token} is too large")
            return float(token)
        if token == "(":
            inner = self.sum()
            self.close()
            return inner
        name = self.column(token)
        if not self.take("("):
            return name
        if token not in FUNCTIONS:
            raise ValueError(f"{token}() is not one of C(), {', '.join(f'{known}()' for known in FUNCTIONS)}")
        call = Operation(token, (self.sum(),))
        self.close()
        return call

    def sum(self) -> Expression:
        value = self.scaled()
        while operator := self.take("+", "-"):
            value = Operation(operator, (value, self.scaled()))
        return value

    def scaled(self) -> Expression:
        value = self.power()
        while operator := self.take("*", "/"):
            value = Operation(operator, (value, self.power()))
        return value

    def power(self) -> Expression:
        if self.take("-"):
            self.deeper()
            return Operation("-", (0.0, self.power()))
        value = self.operand()
        return Operation("^", (value, self.power())) if self.take("^", "**") else value


@lru_cache(maxsize=512)
def parse_model(text: str) -> Model:
    """Parse a formula, or raise ``ValueError`` with the reason."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"it is longer than {MAX_CHARACTERS} characters")
    parser = _Parser(text)
    terms = parser.model()
    if parser.tokens:
        token = parser.tokens[-1]
        hint = "; put arithmetic inside I(), as in I(AGE^2)" if token in ("-", "/", "^", "**") else ""
        raise ValueError(f"{token!r} is not expected there{hint}")
    return Model(tuple(sorted((term for term in terms if term), key=len)))


@lru_cache(maxsize=512)
def parse_arithmetic(text: str) -> Factor:
    """Parse what may stand inside ``I()``, or raise ``ValueError`` with the reason."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"it is longer than {MAX_CHARACTERS} characters")
    parser = _Parser(text)
    factor = Factor(parser.sum())
    if parser.tokens:
        raise ValueError(f"{parser.tokens[-1]!r} is not expected there")
    if not factor.columns:
        raise ValueError("it names no column")
    return factor
