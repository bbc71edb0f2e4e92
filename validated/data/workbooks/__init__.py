"""Spreadsheets. calamine reads the values; it shows an error as an empty cell, so each sheet is surveyed first."""

from validated.data.workbooks.sheets import read_workbook

__all__ = ["read_workbook"]
