"""Spectrum assignment: bands may touch, and each request stays inside its transceiver's range."""

from itertools import pairwise
from types import SimpleNamespace
from typing import Any

from gnpy.core.elements import Multiband_amplifier
from gnpy.topology import request
from gnpy.topology import spectrum_assignment as assignment
from gnpy.topology.spectrum_assignment import BitmapValue, frequency_to_n, nvalue_to_frequency

from ..messages import warn_each
from ..network import tunable_range
from ..scope import plugin_is_active
from .table import patch


@patch(assignment, "create_oms_bitmap", when=plugin_is_active)
def bands_may_touch(original: Any, oms: Any, equipment: Any, f_min: float, f_max: float, grid: float) -> Any:
    """GNPy gives a band the slot that starts at its upper edge, which the next band needs."""
    bands = request.find_elements_common_range(oms.el_list, equipment)
    oms.joints = []
    for lower, upper in pairwise(bands):
        if frequency_to_n(lower["f_max"], grid) >= (joint := frequency_to_n(upper["f_min"], grid)):
            lower["f_max"] = nvalue_to_frequency(joint - 1, grid)
            oms.joints.append(joint)
    stand_in = Multiband_amplifier(uid="bands", params={"bands": bands}, amplifiers=[])
    return original(SimpleNamespace(el_list=[stand_in]), equipment, f_min, f_max, grid)


@patch(request, "compare_reqs")
def a_merge_hides_no_requests_fate(original: Any, req1: Any, req2: Any, disjlist: Any) -> bool:
    """GNPy serves or blocks merged requests as one, in the directions of one of them."""
    alike = original(req1, req2, disjlist)
    if not alike or not hasattr(req1, "tunable_slots") or req1.bit_rate is None:
        return alike
    return req1.bidir == req2.bidir and tunable_range.fit_together(req1, req2)


@patch(assignment, "pth_assign_spectrum")
def a_one_way_request_needs_no_band_on_the_way_back(
    original: Any, pths: list[Any], rqs: list[Any], oms_list: list[Any], rpths: list[Any], **options: Any
) -> None:
    """GNPy reserves the way back for every request."""

    def to_reserve(rq: Any, back: list[Any]) -> list[Any]:
        if rq.bidir or not back or not hasattr(rq, "tunable_slots"):
            return back
        lines = [oms_list[index] for index in assignment.build_path_oms_id_list(back)]
        return back if tunable_range.side_by_side(rq, lines, tunable_range.AMPLIFIED) else []

    original(pths, rqs, oms_list, [to_reserve(rq, back) for rq, back in zip(rqs, rpths, strict=True)], **options)


def _within_reach(rq: Any, lines: list[Any]) -> Any:
    """One section that stands for the path, and has only the slices that the request can use."""
    oms = assignment.aggregate_oms_bitmap(range(len(lines)), lines)
    spectrum, free = oms.spectrum_bitmap, tunable_range.usable(rq, lines, tunable_range.FREE)
    spectrum.bitmap = [BitmapValue.FREE if n in free else BitmapValue.UNUSABLE for n in spectrum.freq_index]
    return oms


@patch(assignment, "compute_n_m")
def a_request_gets_slots_within_its_reach_or_is_told_why_not(
    original: Any, required_m: int, rq: Any, path_oms: list[int], oms_list: list[Any], *args: Any, **options: Any
) -> Any:
    if not hasattr(rq, "tunable_slots"):
        return original(required_m, rq, path_oms, oms_list, *args, **options)
    lines = [oms_list[index] for index in path_oms]
    result: Any = [], [], required_m
    if all(n in lines[0].spectrum_bitmap.freq_index for n, _ in tunable_range.pinned_slots(rq)):  # or GNPy ends the run
        result = original(required_m, rq, [0], [_within_reach(rq, lines)], *args, **options)
    if result[2] > 0:
        warn_each(f"request {rq.request_id}", f"blocked: {tunable_range.why_no_spectrum(rq, lines)}")
    return result
