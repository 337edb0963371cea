"""Opens the files that people have: those written for GNPy 2.x, spreadsheets as they are typed, amplifiers' files.

- `older_files.py` brings a JSON file up to date, with the tables of `known_keys.py`.
- `topology_sheets.py` opens a workbook, with the help of the three `sheet_*.py` modules.
- `amplifier_files.py` finds the amplifiers' measured curves, and `library.py` merges several equipment files.
- `command_files.py` serves GNPy's own two commands.

docs/files.md says what is accepted.
"""
