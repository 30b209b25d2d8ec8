"""Shops as planners keep them: a workbook, a flat export or a matrix. See docs/tables.md."""
