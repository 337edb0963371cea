"""Finds our keys in GNPy's files, checks their values, and parses them into records that never change.

`keys.py` knows where the keys stand. `solver_choice.py`, `wideband.py` and `modulation.py` each parse one key.
`registry.py` finds the solvers and fibre models that those keys may name. Importing this package does not load JAX.
"""
