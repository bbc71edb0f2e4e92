"""Cases computed by R: live through rpy2, or as they were frozen in validation/frozen/."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeAlias

from validated.bundle import VALIDATION
from validated.qualify.check import Check, Context, NotRun, Row, Tolerance

Case: TypeAlias = dict[str, Any]
FROZEN = VALIDATION / "frozen"
REGENERATE = "make freeze"
FREEZABLE: set[str] = set()
"""The R functions that need no outside data."""
REPORTED = ("whole_trials", "hard_trials", "monitoring_trials")
OF_ESTIMANDS = ("contrast_trials", "intercurrent_trials")
"""The results of both serve the golden checks too, so they stay in one process."""


@cache
def _session() -> Any:
    """R with the reference code loaded, or the reason why not."""
    if not (shutil.which("R") or os.environ.get("R_HOME")):
        return "needs R"
    if find_spec("rpy2") is None:
        return "needs rpy2 (the package's r extra)"
    libraries = os.environ.get("LD_LIBRARY_PATH", "")
    try:
        from rpy2 import robjects

        for package in ("rpact", "survival", "nlme"):
            if not robjects.r(f"isTRUE(suppressMessages(requireNamespace('{package}', quietly = TRUE)))")[0]:
                return f"needs the R package {package}"
    except Exception as error:  # rpy2 reports a mismatch with R in several ways
        return f"needs an rpy2 that works with this R ({type(error).__name__})"
    finally:
        # rpy2 puts the system's libraries first, and a worker started later would then load the wrong libpython.
        os.environ["LD_LIBRARY_PATH"] = libraries
    for script in sorted((VALIDATION / "r").glob("*.R")):
        robjects.r["source"](str(script), encoding="UTF-8")
    return robjects


def _python(value: Any) -> Any:
    r = _session().r
    if r["is.list"](value)[0]:
        items = [_python(item) for item in value]
        return items if r["is.null"](r["names"](value))[0] else dict(zip(r["names"](value), items, strict=True))
    items = [None if missing else item for item, missing in zip(value, r["is.na"](value), strict=True)]
    return items[0] if len(items) == 1 else items


def call(function: str, *arguments: str) -> Any:
    session = _session()
    if isinstance(session, str):
        raise NotRun(session)
    return _python(session.r["suppressWarnings"](session.r[function](*arguments)))


def versions() -> dict[str, str]:
    return dict(call("reference_versions"))


def unavailable(context: Context) -> str | None:
    """Why live R cannot run, if it cannot."""
    session = _session() if context.use_r else "needs R, which --no-r set aside"
    return session if isinstance(session, str) else None


def live(context: Context, function: str, *arguments: str) -> list[Case]:
    if reason := unavailable(context):
        raise NotRun(reason)
    cases: list[Case] = context.once(f"live {function}", lambda: call(function, *arguments))
    return cases


@cache
def frozen(function: str) -> dict[str, Any]:
    return dict(json.loads((FROZEN / f"{function}.json").read_bytes()))


def parity(
    name: str,
    title: str,
    function: str,
    compare: Callable[[Context, Case, Case], Iterable[Row]],
    *,
    source: str,
    tolerance: Tolerance,
    functions: Sequence[str] = (),
    requirements: Sequence[str] = (),
    real: str | None = None,
) -> Iterator[Check]:
    """The checks of one comparison: against frozen values, against live R, and live on real trials if R has any."""
    FREEZABLE.add(function)
    origins: dict[str, tuple[str, Callable[[Context], list[Case]]]] = {
        "frozen": (f"frozen in validation/frozen/{function}.json", lambda _: frozen(function)["cases"]),
        "live": (f"run now: {function}()", lambda context: live(context, function)),
    }
    if real:
        origins["real"] = (
            f"run now: {real}()",
            lambda context: live(context, real, str(context.reference("data").parent)),
        )
    for origin, (note, cases) in origins.items():

        def run(context: Context, cases: Callable[[Context], list[Case]] = cases) -> Iterator[Row]:
            for case in cases(context):
                yield from compare(context, case["inputs"], case["expected"])

        is_live = origin != "frozen"
        described = f"{title}, on real trials" if origin == "real" else title
        yield Check(
            f"{name}.{origin}",
            described,
            f"{source}; {note}",
            tolerance,
            run,
            functions,
            requirements,
            is_live,
            is_live,
            apart=function not in REPORTED + OF_ESTIMANDS,
        )
