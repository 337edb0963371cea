"""Which of GNPy's 6.25 GHz slices a request's transceiver can use, and why a request finds no room in them."""

from itertools import groupby
from math import ceil, floor
from typing import Any

from gnpy.topology.request import compute_spectrum_slot_vs_bandwidth
from gnpy.topology.spectrum_assignment import DEFAULT_GRID, BitmapValue, m_to_freq, nvalue_to_frequency

from ..messages import frequency_range

FREE = (BitmapValue.FREE,)
AMPLIFIED = (BitmapValue.FREE, BitmapValue.OCCUPIED)


def _centres(rq: Any) -> tuple[float, float]:
    return rq.tunable_slots[0] + rq.spacing / 2, rq.tunable_slots[1] - rq.spacing / 2


def _m_of_a_channel(rq: Any) -> int:
    return compute_spectrum_slot_vs_bandwidth(1, rq.spacing, 1)[1]


def reach(rq: Any) -> range:
    """The slices in which a channel has its centre inside the transceiver's range."""
    low, high = ((centre - nvalue_to_frequency(0)) / DEFAULT_GRID for centre in _centres(rq))
    return range(ceil(low) - _m_of_a_channel(rq), floor(high) + _m_of_a_channel(rq))


def pinned_slots(rq: Any) -> list[tuple[int, int]]:
    """N and M of each slot whose place is given."""
    return [(n, m or _m_of_a_channel(rq)) for n, m in zip(rq.N, rq.M, strict=True) if n is not None]


def out_of_reach(rq: Any) -> list[tuple[int, int]]:
    slices = reach(rq)
    return [(n, m) for n, m in pinned_slots(rq) if n - m not in slices or n + m - 1 not in slices]


def fit_together(*requests: Any) -> bool:
    """Whether requests of one mode could be served as one on an empty line, as far as the transceiver goes."""
    first = requests[0]
    bandwidth = sum(rq.path_bandwidth for rq in requests)
    m = compute_spectrum_slot_vs_bandwidth(bandwidth, first.spacing, first.bit_rate)[1]
    pinned = [index for rq in requests for n, half in pinned_slots(rq) for index in range(n - half, n + half)]
    return 2 * m <= len(reach(first)) and len(set(pinned)) == len(pinned) and not any(map(out_of_reach, requests))


def usable(rq: Any, lines: list[Any], states: tuple[BitmapValue, ...]) -> set[int]:
    """The slices within reach that are in one of `states` on every one of `lines`."""
    slices = set(reach(rq))
    # No channel may lie across the joint of two amplifiers, so the slice below one stays empty.
    slices -= {n - 1 for line in lines for n in getattr(line, "joints", ()) if {n - 1, n} <= slices}
    for line in lines:
        first, bitmap = line.spectrum_bitmap.n_min, line.spectrum_bitmap.bitmap
        slices = {n for n in slices if 0 <= n - first < len(bitmap) and bitmap[n - first] in states}
    return slices


def side_by_side(rq: Any, lines: list[Any], states: tuple[BitmapValue, ...]) -> int:
    """How many of its channels lie in the longest run of usable slices."""
    spectrum = lines[0].spectrum_bitmap
    slices = sorted(n for n in usable(rq, lines, states) if spectrum.freq_index_min <= n <= spectrum.freq_index_max)
    runs = (len(list(run)) for _, run in groupby(enumerate(slices), lambda pair: pair[1] - pair[0]))
    return max(runs, default=0) // (2 * _m_of_a_channel(rq))


def why_no_spectrum(rq: Any, lines: list[Any]) -> str:
    """`lines` are the sections of its path and of the way back, as GNPy reserves both for every request."""
    in_range = f'the range of transceiver "{rq.tsp}", {frequency_range(_centres(rq))}'
    needed = compute_spectrum_slot_vs_bandwidth(rq.path_bandwidth, rq.spacing, rq.bit_rate)[0]
    wanted = f"it needs {needed} channel{'s' * (needed > 1)} of {rq.spacing / 1e9:g} GHz"

    def slot(n: int, m: int) -> str:
        return f"its slot N={n}, M={m} ({frequency_range(m_to_freq(n, m))})"

    for n, m in out_of_reach(rq):
        return f"{slot(n, m)} is outside {in_range}"
    most = side_by_side(rq, lines, AMPLIFIED)
    if not most:
        return f"no channel in {in_range}, is amplified all along its path and the way back"
    if needed > most:
        return f"{wanted}, but only {most} fit in {in_range}"
    free = usable(rq, lines, FREE)
    for n, m in pinned_slots(rq):
        if not free.issuperset(range(n - m, n + m)):
            return f"{slot(n, m)} is taken, or is not amplified, on its path or the way back"
    left = side_by_side(rq, lines, FREE)
    if needed > left:
        return f"{wanted}, but only {left} side by side are still free in {in_range}"
    return f"{wanted}, but its slots overlap, leave too little room, or lie in the amplifiers' guard band"
