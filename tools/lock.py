"""Write qualification/lock.txt from this environment: the runtime dependencies and theirs."""

import platform
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from validated.bundle import QUALIFICATION
from validated.environment import dependencies

if __name__ == "__main__":
    pending, versions = dependencies(), {}
    while pending:
        name = canonicalize_name(pending.pop().name)
        if name not in versions:
            versions[name] = metadata.version(name)
            needs = map(Requirement, metadata.requires(name) or [])
            pending += [each for each in needs if each.marker is None or each.marker.evaluate({"extra": ""})]
    head = (
        f"# The versions that the authors qualified, on Python {platform.python_version()}. Written by `make lock`.\n"
    )
    (QUALIFICATION / "lock.txt").write_text(head + "".join(f"{name}=={versions[name]}\n" for name in sorted(versions)))
