"""The patches that mend GNPy's own bugs.

Each is named by a test in `tests/plugin/test_gnpy_bugs.py`, which shows the bug in plain GNPy. When that test fails,
GNPy has mended the bug, and the patch can go. If some part of a patch must stay even then, its docstring says which.
"""
