"""Which of GNPy's 6.25 GHz slices a request's transceiver can use, and why a request finds no room in them.

GNPy numbers the slices as the flexible grid does: slice n starts at 193.1 THz + n × 6.25 GHz. A slot with the centre N
and the half-width M covers the slices from N − M to N + M − 1. GNPy calls each section an OMS (optical multiplex
section), and keeps a bitmap of its slices.

Our patches add two attributes that are read here. A request has `tunable_slots`, the outer edges in Hz of the slots
that its transceiver can tune to. An OMS has `joints`, the slices at which one amplifier's band meets the next.
"""

from itertools import groupby
from math import ceil, floor

from gnpy.topology.request import PathRequest, compute_spectrum_slot_vs_bandwidth
from gnpy.topology.spectrum_assignment import DEFAULT_GRID, OMS, BitmapValue, m_to_freq, nvalue_to_frequency

from ...units import GHZ
from ..messages import frequency_range

# The states of a slice in which it is free, and those in which it is amplified, whether or not it is taken.
FREE = (BitmapValue.FREE,)
AMPLIFIED = (BitmapValue.FREE, BitmapValue.OCCUPIED)


def _centres(request: PathRequest) -> tuple[float, float]:
    """Return the lowest and the highest centre frequency in Hz that the request's transceiver tunes to."""
    low_edge, high_edge = request.tunable_slots
    return low_edge + request.spacing / 2, high_edge - request.spacing / 2


def _m_of_a_channel(request: PathRequest) -> int:
    """Return M, the half-width in slices, of a slot for one of the request's channels."""
    _, m = compute_spectrum_slot_vs_bandwidth(1, request.spacing, 1)  # a bandwidth equal to the bit rate is one channel
    return m


def reach(request: PathRequest) -> range:
    """Return the slices that a channel can cover while its centre is inside the transceiver's range."""
    lowest, highest = _centres(request)
    origin = nvalue_to_frequency(0)
    lowest_n = ceil((lowest - origin) / DEFAULT_GRID)
    highest_n = floor((highest - origin) / DEFAULT_GRID)
    m = _m_of_a_channel(request)
    return range(lowest_n - m, highest_n + m)


def pinned_slots(request: PathRequest) -> list[tuple[int, int]]:
    """Return N and M of each slot whose place the request gives. A slot with no M is one channel wide."""
    return [(n, m or _m_of_a_channel(request)) for n, m in zip(request.N, request.M, strict=True) if n is not None]


def out_of_reach(request: PathRequest) -> list[tuple[int, int]]:
    """Return N and M of each pinned slot that the transceiver cannot tune to."""
    slices = reach(request)
    return [(n, m) for n, m in pinned_slots(request) if n - m not in slices or n + m - 1 not in slices]


def fit_together(*requests: PathRequest) -> bool:
    """Return whether requests of one mode could be served as one on an empty line, as far as the transceiver goes."""
    first = requests[0]
    bandwidth = sum(request.path_bandwidth for request in requests)
    _, total_m = compute_spectrum_slot_vs_bandwidth(bandwidth, first.spacing, first.bit_rate)
    pinned: list[int] = []
    for request in requests:
        for n, m in pinned_slots(request):
            pinned += range(n - m, n + m)
    has_room = 2 * total_m <= len(reach(first))
    slots_overlap = len(set(pinned)) < len(pinned)
    return has_room and not slots_overlap and not any(out_of_reach(request) for request in requests)


def usable(request: PathRequest, lines: list[OMS], states: tuple[BitmapValue, ...]) -> set[int]:
    """Return the slices within the transceiver's reach that are in one of `states` on every one of `lines`."""
    slices = set(reach(request))
    # No channel may lie across the joint of two amplifiers, so the slice below a joint stays empty.
    joints = {joint for line in lines for joint in getattr(line, "joints", ())}
    slices -= {joint - 1 for joint in joints if {joint - 1, joint} <= slices}
    for line in lines:
        first = line.spectrum_bitmap.n_min
        bitmap = line.spectrum_bitmap.bitmap
        slices = {n for n in slices if 0 <= n - first < len(bitmap) and bitmap[n - first] in states}
    return slices


def side_by_side(request: PathRequest, lines: list[OMS], states: tuple[BitmapValue, ...]) -> int:
    """Return how many of the request's channels fit in the longest run of usable slices."""
    spectrum = lines[0].spectrum_bitmap
    slices = sorted(
        n for n in usable(request, lines, states) if spectrum.freq_index_min <= n <= spectrum.freq_index_max
    )
    # Along a run of adjacent slices, a slice's number less its place in the list stays the same.
    offsets = (n - place for place, n in enumerate(slices))
    longest_run = max((len(list(run)) for _, run in groupby(offsets)), default=0)
    return longest_run // (2 * _m_of_a_channel(request))


def _slot_name(n: int, m: int) -> str:
    return f"its slot N={n}, M={m} ({frequency_range(m_to_freq(n, m))})"


def why_no_spectrum(request: PathRequest, lines: list[OMS]) -> str:
    """Say why GNPy has found no spectrum for a request. The causes that would block it on an empty line come first.

    `lines` are the sections of its path and of the way back, as GNPy reserves both for every request.
    """
    in_range = f'the range of transceiver "{request.tsp}", {frequency_range(_centres(request))}'
    needed, _ = compute_spectrum_slot_vs_bandwidth(request.path_bandwidth, request.spacing, request.bit_rate)
    channels = "channels" if needed > 1 else "channel"
    wanted = f"it needs {needed} {channels} of {request.spacing / GHZ:g} GHz"

    unreachable = out_of_reach(request)
    if unreachable:
        return f"{_slot_name(*unreachable[0])} is outside {in_range}"
    most = side_by_side(request, lines, AMPLIFIED)
    if not most:
        return f"no channel in {in_range}, is amplified all along its path and the way back"
    if needed > most:
        return f"{wanted}, but only {most} fit in {in_range}"

    free = usable(request, lines, FREE)
    for n, m in pinned_slots(request):
        if not free.issuperset(range(n - m, n + m)):
            return f"{_slot_name(n, m)} is taken, or is not amplified, on its path or the way back"
    left = side_by_side(request, lines, FREE)
    if needed > left:
        return f"{wanted}, but only {left} side by side are still free in {in_range}"
    return f"{wanted}, but its slots overlap, leave too little room, or lie in the amplifiers' guard band"
