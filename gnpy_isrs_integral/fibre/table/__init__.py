"""Reads a fibre's table from a CSV or .xlsx file, or from columns given inline. `curves.table` is the way in."""
