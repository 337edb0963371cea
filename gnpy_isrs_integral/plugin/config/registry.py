"""Solvers and fibre models, found by entry point. Ours are registered as anyone else's would be."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ...errors import ModelError

SOLVERS = "gnpy.nli_solvers"
FIBRE_MODELS = "gnpy.fiber_models"


@cache
def _scan(group: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=group), key=lambda point: point.name)}


def registered(group: str, wanted: str | None = None) -> dict[str, EntryPoint]:
    """The group's entry points by name. If `wanted` is not among them, it may have been installed since."""
    if wanted is not None and wanted not in _scan(group):
        _scan.cache_clear()
    return _scan(group)


def load(group: str, name: str) -> Any:
    point = registered(group)[name]
    try:
        return point.load()
    except Exception as error:  # another package's import can fail in any way
        raise ModelError(f"{name} is registered as {point.value}, which does not load: {error!r}") from None
