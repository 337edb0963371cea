"""The `gnpy-isrs` command. It reads arguments, calls the package's functions, and shows their results.

`main.py` chooses the subcommand, each of which is a module of `commands/`. They share `options.py` (arguments),
`project.py` (from files to a designed network), `tables/` and `figures/` (the results), `out_folder.py` (writing them)
and `hints.py` (what to run next). Calculations belong in the packages below this one, where Python users get them too.
"""
