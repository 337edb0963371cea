"""The report on one path: each channel's SNRs and transceiver mode, and where the noise is made."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.topology.request import PathRequest, propagate

from ..errors import ModelError
from ..hook import require_patches
from ..inputs import Floats
from ..plugin.elements.amplifiers import fresh_copies
from ..plugin.gnpy_types import Element, Equipment
from ..plugin.network.choice import NO_MODE, NOT_CHOSEN, limited_by
from ..plugin.network.path_modes import PathModes, judge_path, warn_of_implausible_path
from ..plugin.network.performance import Performance, measure
from ..plugin.network.route_modes import BandResult
from ..plugin.network.section_transfer import scope_of
from ..plugin.public_errors import model_errors
from ..support.progress import progress
from .span_budget import SpanRow, span_rows, with_monitors


class BandModes(NamedTuple):
    """What one band of a path carries, on the grid that carries most.

    Attributes:
        capacity: The sum of the bit rates of the modes that close, in bit/s.
        margin_db: The margin in dB of the worst channel that is offered a mode. It is NaN if no transceiver fits.
        mode: The name of the mode that carries most, or `"none"`.
        spacing: The spacing of that mode's grid in Hz, or None if no mode closes.
        channels: The number of channels that have a mode.
        failing_channels: The number of channels that are offered a mode, but on which none closes.
        is_wide: Whether the grid is wider than that of the report's channels.
        limited_by: What stops the next faster mode, or every mode: `"gsnr"`, `"dispersion"`, `"pmd"`, `"pdl"` or
            `"received power"`. It is empty if the fastest mode closes, or if no transceiver fits.
    """

    capacity: float
    margin_db: float
    mode: str
    spacing: float | None
    channels: int
    failing_channels: int
    is_wide: bool
    limited_by: str


@dataclass(frozen=True, eq=False)
class PathReport:
    """The result of `report_path`.

    `transceiver`, `mode`, `bit_rate` and `margin_db` have an entry for each channel of `channels`. They describe the
    best mode that fits that channel's own slot. `bands` and `capacity` also consider wider grids.

    Attributes:
        channels: Each channel's powers and SNRs, and Shannon's limit.
        transceiver: The name of each channel's transceiver type, which is empty where no mode closes.
        mode: The name of each channel's mode, or `"none"`.
        bit_rate: That mode's bit rate in bit/s, of the shape `(channels,)`. It is 0 where no mode closes.
        margin_db: That mode's margin in dB, of the shape `(channels,)`. Where no mode closes, it is the margin of the
            mode that comes nearest. It is −∞ outside that mode's limits, and NaN where no transceiver fits.
        spans: A row for each band in each fibre, with its loss and its share of the noise.
        bands: What each band carries on the grid that carries most, by the band's letter.
        too_wide: The modes that were left out, because they fit no slot of the request's spectrum.
    """

    channels: Performance
    transceiver: list[str]
    mode: list[str]
    bit_rate: Floats
    margin_db: Floats
    spans: list[SpanRow]
    bands: dict[str, BandModes] = field(default_factory=dict)
    too_wide: list[str] = field(default_factory=list)

    @property
    def capacity(self) -> float:
        """What the real modes carry, in bit/s. It is more than the sum of `bit_rate` if a wider grid carries more."""
        return sum(band.capacity for band in self.bands.values())


def _band_modes(result: BandResult) -> BandModes:
    """Summarise a band's modes on the grid that carries most."""
    choice = result.best
    name = choice.in_use[0].offer.name if choice.in_use else None
    return BandModes(
        capacity=choice.capacity,
        margin_db=float(np.fmin.reduce(choice.margin_db)),
        mode=name.mode if name else NO_MODE,
        spacing=name.spacing if name else None,
        channels=int(np.count_nonzero(choice.bit_rate)),
        failing_channels=int(np.count_nonzero(choice.margin_db < 0)),
        is_wide=choice.is_wide,
        limited_by=limited_by(result.trials, choice),
    )


def _report(channels: Performance, modes: PathModes, spans: list[SpanRow]) -> PathReport:
    """Gather the bands' modes on the load's own grid into one list of channels."""
    count = len(channels.frequency)
    transceivers = [""] * count
    names = [NO_MODE] * count
    bit_rate = np.zeros(count)
    margin_db = np.full(count, np.nan)
    for result in modes.bands.values():
        choice = result.choices[0]  # on the load's own grid
        bit_rate[result.channels] = choice.bit_rate[result.channels]
        margin_db[result.channels] = choice.margin_db[result.channels]
        for channel in np.flatnonzero(choice.chosen != NOT_CHOSEN):
            name = choice.trials[choice.chosen[channel]].offer.name
            transceivers[channel] = name.transceiver
            names[channel] = name.mode
    bands = {band: _band_modes(result) for band, result in modes.bands.items()}
    return PathReport(channels, transceivers, names, bit_rate, margin_db, spans, bands, modes.too_wide)


@model_errors()
def report_path(
    path: list[Element], request: PathRequest, equipment: Equipment, transceiver_snr_db: float | None = None
) -> PathReport:
    """Propagate one path, and find each channel's SNRs, its best transceiver mode, and where its noise is made.

    This is the work of `gnpy-isrs report`. It takes the arguments of GNPy's `propagate`, and uses whichever NLI solver
    the input chooses. The path is left as it is.

    Args:
        path: The elements of a designed network from one transceiver to another, as GNPy's `compute_constrained_path`
            gives them.
        request: The request that GNPy's `designed_network` returns. It lights its `initial_spectrum` if it has one, and
            a mode must then fit those slots. Otherwise it lights the default `SI`, and wider modes are tried too.
        equipment: The equipment library, from GNPy's `load_equipment`. Its transceivers give the modes.
        transceiver_snr_db: A transceiver's back-to-back SNR, in dB. It counts in `channels.snr_db` and in Shannon's
            limit, and not in the modes' margins.

    Returns:
        The channels' performance and modes, each band's capacity, and a row for each span.

    Raises:
        ModelError: If the path has no fibre, the request names a transceiver, `transceiver_snr_db` is not a usable
            number, or the channels cannot be propagated.

    Examples:
        >>> from gnpy.tools import json_io, worker_utils
        >>> from gnpy.topology.request import compute_constrained_path
        >>> from gnpy_isrs_integral import report_path
        >>> equipment = json_io.load_equipment(json_io.DEFAULT_EQPT_CONFIG)
        >>> topology = json_io.DEFAULT_EQPT_CONFIG.with_name("meshTopologyExampleV2.json")
        >>> network = json_io.load_network(topology, equipment)
        >>> network, request, _ = worker_utils.designed_network(equipment, network, "trx Brest_KLA", "trx Vannes_KBE")
        >>> report = report_path(compute_constrained_path(network, request), request, equipment)
        >>> round(float(report.channels.gsnr_db.min()), 1)
        21.0
        >>> report.bands["C"].mode, round(report.capacity / 1e12, 1)  # Tb/s
        ('mode 2', 20.4)
    """
    require_patches()
    if not any(isinstance(element, Fiber) for element in path):
        raise ModelError("there is no fibre on the path")
    if request.tsp:
        raise ModelError("the request must be the one that GNPy's designed_network gives, with no transceiver")
    lit_path = fresh_copies(path)
    monitored_path, monitors = with_monitors(lit_path)
    with scope_of(path), progress("Propagating", "spans"):
        light = propagate(monitored_path, request, equipment)
        channels = measure(lit_path, light, transceiver_snr_db)
        modes = judge_path(path, request, light, equipment, keep_slots=bool(request.initial_spectrum))
    warn_of_implausible_path(lit_path, light.frequency, modes)
    spans = list(span_rows(lit_path, monitors, channels))
    return _report(channels, modes, spans)
