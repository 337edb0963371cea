"""General tools: caches, files, workbooks, progress, interrupts and array types. None of them loads JAX or GNPy.

This file and `forks.py` are loaded at the start of every Python process, by the start-up hook. So this file must import
nothing.
"""
