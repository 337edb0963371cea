"""Speeds up the deep copy that GNPy makes of each request's path before it propagates."""

from collections.abc import Iterator
from copy import deepcopy

from gnpy.topology import request
from gnpy.topology.request import PathRequest

from ...elements.amplifiers import amplifiers_of
from ...gnpy_types import Element, Equipment, Network
from ...scope import plugin_is_active
from ..table import Original, Result, patch


def _read_only_parts(path: list[Element]) -> Iterator[object]:
    """Yield the large objects that a path refers to, and that a propagation never changes."""
    sections = {element.oms for element in path if hasattr(element, "oms")}
    for section in sections:
        yield section.spectrum_bitmap
        yield getattr(section, "reversed_oms", None)
    for element in path:
        yield from getattr(element, "roadm_paths", ())
    for amplifier in amplifiers_of(path):
        yield amplifier.params.dgt
        yield amplifier.params.nf_model


class _QuicklyCopiedPath(list):
    """A path whose deep copy shares with the network what a propagation does not change."""

    def __deepcopy__(self, memo: dict[int, object]) -> list[Element]:
        # `deepcopy` takes what it finds in `memo` for a copy that it has made already.
        memo.update({id(part): part for part in _read_only_parts(self)})
        return [deepcopy(element, memo) for element in self]


@patch(request, "compute_path_with_disjunction", when=plugin_is_active)
def path_copies_share_what_does_not_change(
    original: Original[Result],
    network: Network,
    equipment: Equipment,
    pathreqlist: list[PathRequest],
    pathlist: list[list[Element]],
    **options: object,
) -> Result:
    """Hand GNPy paths that are quick to copy. Alone, it spends most of a copy on what no propagation touches."""
    paths = [_QuicklyCopiedPath(path) for path in pathlist]
    return original(network, equipment, pathreqlist, paths, **options)
