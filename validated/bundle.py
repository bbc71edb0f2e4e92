"""Where the specifications and the evidence are: inside an installed package, or beside a checked-out one."""

from pathlib import Path

PACKAGE = Path(__file__).parent
BUNDLE = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
SPECS = BUNDLE / "specs"
VALIDATION = BUNDLE / "validation"
QUALIFICATION = BUNDLE / "qualification"
EXAMPLE = PACKAGE / "example"
