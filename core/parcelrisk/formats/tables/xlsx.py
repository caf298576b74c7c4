"""The former place of `is_workbook`."""

from parcelrisk.formats.tables.workbooks.workbook import is_workbook

__all__ = ["is_workbook"]
