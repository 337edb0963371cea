"""What a fibre is: curves over frequency, from a table, a datasheet, a preset, the mode solver or a hollow core.

Nothing here knows GNPy.
"""
