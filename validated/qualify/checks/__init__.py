"""Every check of the qualification. Each module's ``checks()`` yields its own."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from validated.qualify.check import Check


@cache
def all_checks() -> tuple[Check, ...]:
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__) if module.name[0] != "_"]
    return tuple(check for module in modules for check in module.checks())
