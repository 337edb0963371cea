"""Keeps each request inside its transceiver's tuning range when spectrum is assigned. GNPy ignores that range.

GNPy divides the spectrum of a section, which it calls an OMS, into slices of 6.25 GHz. A slot has its centre at slice
`n`, and is `m` times 12.5 GHz wide. Only a request that uses the plugin has `tunable_slots`.
"""

from typing import TypeAlias

from gnpy.topology import request
from gnpy.topology import spectrum_assignment as assignment
from gnpy.topology.request import Disjunction, PathRequest
from gnpy.topology.spectrum_assignment import OMS, BitmapValue

from ...gnpy_types import Element
from ...messages import warn_each
from ...network import tunable_range
from ..table import Original, patch

# The `n` and the `m` of each slot that a request is given, and the `m` that it still lacks.
AssignedSlots: TypeAlias = tuple[list[int], list[int], int]


@patch(request, "compare_reqs")
def requests_are_merged_only_if_they_can_be_served_as_one(
    original: Original[bool], req1: PathRequest, req2: PathRequest, disjlist: list[Disjunction]
) -> bool:
    """Keep two like requests apart if only one is two-way, or if they do not fit in the tuning range together.

    GNPy merges requests with equal ends and modes. It serves or blocks them as one, in the directions of one of them.
    """
    are_alike = original(req1, req2, disjlist)
    if not are_alike or not hasattr(req1, "tunable_slots") or req1.bit_rate is None:
        return are_alike
    return req1.bidir == req2.bidir and tunable_range.fit_together(req1, req2)


def _way_back_to_reserve(req: PathRequest, way_back: list[Element], oms_list: list[OMS]) -> list[Element]:
    """Return a request's way back, or an empty one if the request is one-way and could not use it."""
    if req.bidir or not way_back or not hasattr(req, "tunable_slots"):
        return way_back
    sections = [oms_list[index] for index in assignment.build_path_oms_id_list(way_back)]
    return way_back if tunable_range.side_by_side(req, sections, tunable_range.AMPLIFIED) else []


@patch(assignment, "pth_assign_spectrum")
def assignment_of_a_one_way_request_needs_no_band_on_the_way_back(
    original: Original[None],
    pths: list[list[Element]],
    rqs: list[PathRequest],
    oms_list: list[OMS],
    rpths: list[list[Element]],
    **options: object,
) -> None:
    """Skip a one-way request's way back where that does not amplify its range. GNPy reserves it for every request."""
    ways_back = [_way_back_to_reserve(req, way_back, oms_list) for req, way_back in zip(rqs, rpths, strict=True)]
    original(pths, rqs, oms_list, ways_back, **options)


def _section_within_reach(req: PathRequest, sections: list[OMS]) -> OMS:
    """Return one section that stands for the whole path, and has only the slices that the request can use."""
    stand_in = assignment.aggregate_oms_bitmap(range(len(sections)), sections)
    free = tunable_range.usable(req, sections, tunable_range.FREE)
    spectrum = stand_in.spectrum_bitmap
    spectrum.bitmap = [BitmapValue.FREE if n in free else BitmapValue.UNUSABLE for n in spectrum.freq_index]
    return stand_in


@patch(assignment, "compute_n_m")
def slots_are_chosen_inside_the_tuning_range(
    original: Original[AssignedSlots],
    required_m: int,
    rq: PathRequest,
    path_oms: list[int],
    oms_list: list[OMS],
    *args: object,
    **options: object,
) -> AssignedSlots:
    """Let GNPy choose only among the slices that the transceiver can reach, and say why if they are too few."""
    if not hasattr(rq, "tunable_slots"):
        return original(required_m, rq, path_oms, oms_list, *args, **options)
    sections = [oms_list[index] for index in path_oms]
    slices = sections[0].spectrum_bitmap.freq_index
    if all(n in slices for n, _ in tunable_range.pinned_slots(rq)):
        stand_in = _section_within_reach(rq, sections)
        slots = original(required_m, rq, [0], [stand_in], *args, **options)
    else:  # a slot that is pinned outside the network's spectrum would make GNPy end the run
        slots = ([], [], required_m)
    _, _, lacking_m = slots
    if lacking_m > 0:
        warn_each(f"request {rq.request_id}", f"blocked: {tunable_range.why_no_spectrum(rq, sections)}")
    return slots
