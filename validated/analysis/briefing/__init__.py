"""What the reports add to a result, from its own plan and table. None of it decides anything (E13)."""
