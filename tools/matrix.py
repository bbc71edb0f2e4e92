"""Write specs/traceability.md."""

from validated.bundle import SPECS
from validated.qualify.traceability import matrix_page

if __name__ == "__main__":
    (SPECS / "traceability.md").write_text(matrix_page(), encoding="utf-8")
