"""One path: each channel's mode, and where the noise is made."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.utils import dbm2watt, lin2db, watt2dbm
from gnpy.topology.request import propagate

from ..errors import ModelError
from ..hook import require_patches
from ..inputs import Floats
from ..plugin.elements.amplifiers import amplifiers_in, fresh_copies
from ..plugin.network.choice import NO_MODE, limited_by
from ..plugin.network.effects import scope_of
from ..plugin.network.path_modes import PathModes, judge_path, warn_of_implausible_path
from ..plugin.network.performance import Performance, measure, power_into_dbm
from ..plugin.network.route_modes import BandResult
from ..plugin.network.routes import is_node
from ..plugin.public_errors import model_errors
from ..support.decibels import slope_of
from ..support.progress import progress
from ..units import KM


class SpanRow(NamedTuple):
    """A row of `spans.csv`. A share is None if the path has none of that noise."""

    span: str
    band: str
    length_km: float
    loss_db: float
    launch_dbm: float
    tilt_db: float
    ase_share: float | None
    nli_share: float | None
    launch_tilt_db: float


class BandModes(NamedTuple):
    """What one band of a path carries, on the grid that carries most."""

    capacity: float  # bit/s
    margin_db: float  # of the worst channel that is offered a mode; NaN if no transceiver fits
    mode: str  # the one that carries most
    spacing: float | None  # Hz, of that mode
    channels: int  # that have a mode
    failing_channels: int  # that are offered a mode, but on which none closes
    is_wide: bool  # whether the grid is wider than that of the report's channels
    limited_by: str


@dataclass(frozen=True, eq=False)
class PathReport:
    """One path. From `channels` to `margin_db` there is a value for each channel of the load, in its own slot."""

    channels: Performance
    transceiver: list[str]
    mode: list[str]
    bit_rate: Floats  # 0 where no mode closes
    margin_db: Floats  # then that of the nearest mode; NaN where no transceiver fits, and −∞ outside its limits
    spans: list[SpanRow]
    bands: dict[str, BandModes] = field(default_factory=dict)
    too_wide: list[str] = field(default_factory=list)  # the modes that fit no slot of the user's spectrum

    @property
    def capacity(self) -> float:
        """What the real modes carry, in bit/s. It is more than the sum of `bit_rate` if a wider grid carries more."""
        return sum(band.capacity for band in self.bands.values())


class _Tap:
    """Stands in a path after `element`, and notes the ASE and the NLI there, over the signal."""

    def __init__(self, element: Any) -> None:
        self.element, self.uid = element, element.uid  # the next ROADM knows its input by this name

    def __call__(self, light: Any) -> Any:
        self.noise = np.array([light.ase, light.nli]) / light.signal
        return light


def _rise_db(frequency: Floats, values_db: Floats) -> float:
    """Of the best straight line, from the lowest frequency to the highest."""
    return slope_of(values_db, frequency) * float(np.ptp(frequency))


def _noise_by_span(path: list[Any], taps: dict[int, _Tap]) -> dict[int, Floats]:
    """An amplifier's noise is that of the fibre before it, and a booster's that of the fibre after."""
    fibres = [index for index, element in enumerate(path) if isinstance(element, Fiber)]
    noise: dict[int, Any] = dict.fromkeys(fibres, 0.0)
    so_far: Any = 0.0
    for index, tap in taps.items():
        owner = max((fibre for fibre in fibres if fibre <= index), default=fibres[0])
        if any(map(is_node, path[owner:index])):
            owner = min((fibre for fibre in fibres if fibre > index), default=owner)
        noise[owner], so_far = noise[owner] + tap.noise - so_far, tap.noise
    return noise


def _span_rows(path: list[Any], taps: dict[int, _Tap], channels: Performance) -> Iterator[SpanRow]:
    noise = _noise_by_span(path, taps)
    total = taps[max(taps)].noise
    for index, made in noise.items():
        fibre, into_dbm = path[index], power_into_dbm(path, index)
        for band, inside in channels.bands().items():
            frequency, launch_dbm, out_dbm = channels.frequency[inside], into_dbm[inside], fibre.pch_out_dbm[inside]
            launch, out = dbm2watt(launch_dbm).mean(), dbm2watt(out_dbm).mean()
            sums = zip(made[:, inside].sum(1), total[:, inside].sum(1), strict=True)
            ase, nli = (float(part / whole) if whole else None for part, whole in sums)
            powers = float(lin2db(launch / out)), float(watt2dbm(launch)), _rise_db(frequency, launch_dbm - out_dbm)
            yield SpanRow(fibre.uid, band, fibre.params.length / KM, *powers, ase, nli, _rise_db(frequency, launch_dbm))


def _band_modes(result: BandResult) -> BandModes:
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
        choice = result.choices[0]
        bit_rate[result.channels] = choice.bit_rate[result.channels]
        margin_db[result.channels] = choice.margin_db[result.channels]
        for channel in np.flatnonzero(choice.chosen >= 0):
            name = choice.trials[choice.chosen[channel]].offer.name
            transceivers[channel] = name.transceiver
            names[channel] = name.mode
    bands = {band: _band_modes(result) for band, result in modes.bands.items()}
    return PathReport(channels, transceivers, names, bit_rate, margin_db, spans, bands, modes.too_wide)


@model_errors()
def report_path(
    path: list[Any], request: Any, equipment: dict[str, Any], transceiver_snr_db: float | None = None
) -> PathReport:
    """As GNPy's `propagate`, with the request that its `designed_network` gives. The path is left as it is."""
    require_patches()
    if not any(isinstance(element, Fiber) for element in path):
        raise ModelError("there is no fibre on the path")
    if request.tsp:
        raise ModelError("the request must be the one that GNPy's designed_network gives, with no transceiver")
    used = fresh_copies(path)
    taps = {index: _Tap(e) for index, e in enumerate(used) if isinstance(e, Fiber) or amplifiers_in(e)}
    tapped = [item for index, element in enumerate(used) for item in (element, taps.get(index)) if item]
    with scope_of(path), progress("Propagating", "spans"):
        light = propagate(tapped, request, equipment)
        channels = measure(used, light, transceiver_snr_db)
        modes = judge_path(path, request, light, equipment, keep_slots=bool(request.initial_spectrum))
    warn_of_implausible_path(used, light.frequency, modes)
    return _report(channels, modes, list(_span_rows(used, taps, channels)))
