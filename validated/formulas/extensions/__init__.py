"""Formulas that go beyond the paper. specs/extensions.md derives them. They are not part of the public interface."""
