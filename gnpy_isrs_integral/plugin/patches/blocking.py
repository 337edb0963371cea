"""A request that its path cannot carry is blocked alone, with the reason. GNPy would end the whole run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, Roadm
from gnpy.core.exceptions import ParametersError
from gnpy.core.utils import automatic_nch
from gnpy.topology import request

from ...errors import ModelError
from ...inputs import Floats, check_band, check_channel_count
from ..elements.fibre import valid_band
from ..messages import about, frequency_range, name_of, warn_each
from ..network.design_load import inside_bands
from ..scope import plugin_is_active
from .table import patch

ROADM_IMPAIRMENTS = ("roadm-maxloss", "roadm-pmd", "roadm-pdl", "roadm-osnr")


def _obstacle(path: list[Any], centres: Floats, spacing: float, equipment: Any) -> str | None:
    bands = request.find_elements_common_range(path, equipment)
    own = centres[inside_bands(centres, spacing, bands)]
    if not own.size:
        return f"it does not amplify any channel of the transceiver, at {frequency_range(centres)}"
    try:
        for before, element, after in zip(path, path[1:], path[2:], strict=False):
            if isinstance(element, Fiber):
                check_band(own[[0, -1]], valid_band(element), "channels", f"the data of {name_of(element)}")
            elif isinstance(element, Roadm) and element.roadm_path_impairments:
                for impairment in ROADM_IMPAIRMENTS:
                    element.get_impairment(impairment, own, before.uid, after.uid)
    except (ModelError, ParametersError) as error:
        return str(error)
    return None


def _why_blocked(item: Any, path: list[Any], equipment: Any) -> str | None:
    with about(f"request {item.request_id}"):
        check_channel_count(count := automatic_nch(item.f_min, item.f_max, item.spacing))
    centres = item.f_min + item.spacing * np.arange(count)
    ways = {"path": path} | ({"way back": request.find_reversed_path(path)} if item.bidir else {})
    found = ((name, _obstacle(way, centres, item.spacing, equipment)) for name, way in ways.items())
    return next((f"blocked on its {name}: {obstacle}" for name, obstacle in found if obstacle), None)


def without_blocked(
    requests: list[Any], paths: list[Any], why_blocked: Callable[[Any, list[Any]], str | None], code: str
) -> list[Any]:
    """Return `paths`, with an empty one for each request that `why_blocked` has a reason for.

    The reason is logged, and the request gets `code`, which is one of GNPy's reasons for blocking.
    """
    kept = list(paths)
    for index, (item, path) in enumerate(zip(requests, paths, strict=True)):
        if path and (reason := why_blocked(item, path)):
            warn_each(f"request {item.request_id}", reason)
            item.blocking_reason = code
            kept[index] = []
    return kept


@patch(request, "compute_path_with_disjunction", when=plugin_is_active)
def a_path_that_cannot_carry_a_request_blocks_it_alone(
    original: Any, network: Any, equipment: Any, pathreqlist: list[Any], pathlist: list[Any], **options: Any
) -> Any:
    paths = without_blocked(pathreqlist, pathlist, partial(_why_blocked, equipment=equipment), "NO_COMPUTED_SNR")
    return original(network, equipment, pathreqlist, paths, **options)
