"""The formulas that exist in the code, whatever the specification says."""

import inspect
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import Any

from validated import formulas


@cache
def formula_functions() -> dict[str, Callable[..., Any]]:
    modules = [import_module(each.name) for each in walk_packages(formulas.__path__, "validated.formulas.")]
    return {
        name: function
        for module in modules
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and name[0] != "_" and "._" not in module.__name__
    }
