"""The fibre model `table`: measured values in a CSV or .xlsx file, or in columns given inline.

A table is read as people really save it, with titles, other names and units, and rows in the place of columns.
docs/fibre-models.md says what is accepted. `curves.table` is the way in, and a file passes through these steps:

    encoding.py   from a text file's bytes to its characters
    sheet.py      from a file to its rows of cells
    layout.py     from rows to series; a series is one column, or one row of a table that runs across
    selection.py  which of the series are used
    curves.py     from those series to checked numbers, and on to `FibreCurves`

The last three use `cells.py`, which reads one header or one number.
"""
