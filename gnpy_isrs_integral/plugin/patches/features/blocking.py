"""Blocks a request that its path cannot carry, with the reason. GNPy would end the whole run."""

from functools import partial

import numpy as np
from gnpy.core.elements import Fiber, Roadm
from gnpy.core.exceptions import ParametersError
from gnpy.core.utils import automatic_nch
from gnpy.topology import request
from gnpy.topology.request import PathRequest

from ....errors import ModelError
from ....inputs import Floats, check_band, check_channel_count
from ...elements.fibre import valid_band
from ...gnpy_types import Element, Equipment, Network
from ...messages import about, frequency_range, name_of
from ...network.design_load import inside_bands
from ...scope import plugin_is_active
from ..request_tools import without_blocked
from ..table import Original, Result, patch

ROADM_IMPAIRMENTS = ("roadm-maxloss", "roadm-pmd", "roadm-pdl", "roadm-osnr")


def _obstacle(path: list[Element], centres: Floats, spacing: float, equipment: Equipment) -> str | None:
    """Say why a path cannot carry a transceiver's channels, or return None if it can.

    Its amplifiers must pass some of the channels, and each fibre's data and each ROADM's profile must cover those.
    """
    bands = request.find_elements_common_range(path, equipment)
    amplified = centres[inside_bands(centres, spacing, bands)]
    if not amplified.size:
        return f"it does not amplify any channel of the transceiver, at {frequency_range(centres)}"
    try:
        for before, element, after in zip(path, path[1:], path[2:], strict=False):
            if isinstance(element, Fiber):
                check_band(amplified[[0, -1]], valid_band(element), "channels", f"the data of {name_of(element)}")
            elif isinstance(element, Roadm) and element.roadm_path_impairments:
                for impairment in ROADM_IMPAIRMENTS:
                    element.get_impairment(impairment, amplified, before.uid, after.uid)  # our patch raises on a gap
    except (ModelError, ParametersError) as error:
        return str(error)
    return None


def _why_blocked(req: PathRequest, path: list[Element], equipment: Equipment) -> str | None:
    """Say why a request cannot take its path or, if it is two-way, the way back. Return None if it can."""
    count = automatic_nch(req.f_min, req.f_max, req.spacing)
    with about(f"request {req.request_id}"):
        check_channel_count(count)
    centres = req.f_min + req.spacing * np.arange(count)
    directions = {"path": path}
    if req.bidir:
        directions["way back"] = request.find_reversed_path(path)
    for name, elements in directions.items():
        obstacle = _obstacle(elements, centres, req.spacing, equipment)
        if obstacle:
            return f"blocked on its {name}: {obstacle}"
    return None


@patch(request, "compute_path_with_disjunction", when=plugin_is_active)
def a_path_that_cannot_carry_a_request_blocks_it_alone(
    original: Original[Result],
    network: Network,
    equipment: Equipment,
    pathreqlist: list[PathRequest],
    pathlist: list[list[Element]],
    **options: object,
) -> Result:
    """Block such requests before GNPy propagates them, as the first error there would end the run for all."""
    paths = without_blocked(pathreqlist, pathlist, partial(_why_blocked, equipment=equipment), "NO_COMPUTED_SNR")
    return original(network, equipment, pathreqlist, paths, **options)
