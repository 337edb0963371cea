"""What several patches of path requests share: blocking one request, and undoing what a trial did to the gains."""

from collections.abc import Callable

from gnpy.topology.request import PathRequest

from ..elements.amplifiers import amplifiers_of
from ..gnpy_types import Element
from ..messages import warn_each


def without_blocked(
    requests: list[PathRequest],
    paths: list[list[Element]],
    why_blocked: Callable[[PathRequest, list[Element]], str | None],
    code: str,
) -> list[list[Element]]:
    """Return `paths`, with an empty one for each request that `why_blocked` has a reason for.

    The reason is logged, and the request gets `code`, which is one of GNPy's reasons for blocking.
    """
    kept: list[list[Element]] = []
    for request, path in zip(requests, paths, strict=True):
        reason = why_blocked(request, path) if path else None
        if reason:
            warn_each(f"request {request.request_id}", reason)
            request.blocking_reason = code
            kept.append([])
        else:
            kept.append(path)
    return kept


class SavedGains:
    """The gains that a path's amplifiers have now.

    When a load saturates an amplifier, GNPy lowers its gain and keeps the lower one. So the gains must be restored
    before the same path carries another load.
    """

    def __init__(self, path: list[Element]) -> None:
        self._gains_db = [(amplifier, amplifier.effective_gain) for amplifier in amplifiers_of(path)]

    def restore(self) -> None:
        """Give each amplifier the gain that it had."""
        for amplifier, gain_db in self._gains_db:
            amplifier.effective_gain = gain_db
