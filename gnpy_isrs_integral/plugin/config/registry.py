"""Finds solvers and fibre models by their entry points.

Ours are registered in `pyproject.toml`, as those of any other package would be. To add one, add a line there.
"""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ...errors import ModelError

# The two groups of entry points. A solver is a class that is built from its options, and has a method `compute_nli`. A
# fibre model is a function that takes its value and the equipment file's folder, and returns `FibreCurves`.
SOLVERS = "gnpy.nli_solvers"
FIBRE_MODELS = "gnpy.fiber_models"


@cache
def _scan(group: str) -> dict[str, EntryPoint]:
    """Search the installed packages for a group's entry points, and return them in order of name."""
    points = sorted(entry_points(group=group), key=lambda point: point.name)
    return {point.name: point for point in points}


def registered(group: str, wanted: str | None = None) -> dict[str, EntryPoint]:
    """Return a group's entry points by name.

    If `wanted` is not among them, the packages are searched again, because it may have been installed since.
    """
    if wanted is not None and wanted not in _scan(group):
        _scan.cache_clear()
    return _scan(group)


def load(group: str, name: str) -> Callable[..., Any]:
    """Import and return the class or function that is registered under `name`."""
    point = registered(group)[name]
    try:
        return point.load()
    except Exception as error:  # another package's import can fail in any way
        raise ModelError(f"{name} is registered as {point.value}, which does not load: {error!r}") from None
