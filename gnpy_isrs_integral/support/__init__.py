"""Caches, files, progress, interrupts and array types. Nothing here knows JAX, GNPy or optics."""
