"""GNPy copies each request's path before it propagates. Most of that work is for what a propagation never touches."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from gnpy.topology import request

from ..elements.amplifiers import amplifiers_of
from ..scope import plugin_is_active
from .table import patch


def _read_only(path: list[Any]) -> Iterator[Any]:
    for section in {element.oms for element in path if hasattr(element, "oms")}:
        yield from (section.spectrum_bitmap, getattr(section, "reversed_oms", None))
    for element in path:
        yield from getattr(element, "roadm_paths", ())
    for amplifier in amplifiers_of(path):
        yield from (amplifier.params.dgt, amplifier.params.nf_model)


class _Path(list):
    """Its copy shares with the network what a propagation does not change."""

    def __deepcopy__(self, memo: dict[int, Any]) -> list[Any]:
        memo.update({id(part): part for part in _read_only(self)})
        return [deepcopy(element, memo) for element in self]


@patch(request, "compute_path_with_disjunction", when=plugin_is_active)
def a_paths_copy_shares_what_does_not_change(
    original: Any, network: Any, equipment: Any, pathreqlist: list[Any], pathlist: list[Any], **options: Any
) -> Any:
    return original(network, equipment, pathreqlist, [*map(_Path, pathlist)], **options)
