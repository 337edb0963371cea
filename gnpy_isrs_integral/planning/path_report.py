"""One path: each channel's mode, and where the noise is made."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Fiber, Roadm
from gnpy.core.utils import dbm2watt, lin2db, watt2dbm
from gnpy.topology.request import propagate

from ..errors import ModelError
from ..hook import install
from ..inputs import Floats
from ..plugin.network.comb import Comb, carrier
from ..plugin.network.effects import added_noise, scope_of, unused
from ..plugin.network.modes import Modes
from ..plugin.network.routes import is_node
from ..plugin.performance import Performance, amplifiers_in, measure, power_into_dbm
from ..plugin.receiver import Arrival
from ..progress import progress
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


@dataclass(frozen=True, eq=False)
class PathReport:
    """All but `spans` is per channel."""

    channels: Performance
    transceiver: list[str]
    mode: list[str]
    bit_rate: Floats  # 0 where no mode closes
    margin_db: Floats  # then that of the nearest mode; NaN where no transceiver fits, and −∞ outside its limits
    spans: list[SpanRow]

    @property
    def capacity(self) -> float:
        """bit/s, with real modes."""
        return float(self.bit_rate.sum())


class _Tap:
    """Stands in a path after `element`, and notes the ASE and the NLI there, over the signal."""

    def __init__(self, element: Any) -> None:
        self.element, self.uid = element, element.uid  # the next ROADM knows its input by this name

    def __call__(self, light: Any) -> Any:
        self.noise = np.array([light.ase, light.nli]) / light.signal
        return light


def _rise_db(frequency: Floats, values_db: Floats) -> float:
    """Of the best straight line, from the lowest frequency to the highest."""
    width = np.ptp(frequency)
    return float(np.polyfit((frequency - frequency[0]) / width, values_db, 1)[0]) if width else 0.0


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


def _arrival(path: list[Any], light: Any, equipment: Any) -> Arrival:
    crossings = zip(path, path[1:], path[2:], strict=False)
    noise = sum(added_noise(e, light.frequency, a.uid, b.uid) for a, e, b in crossings if isinstance(e, Roadm))
    return Arrival(path[-1], light, noise, equipment)


def _lit_comb(request: Any, light: Any) -> Comb:
    plain = carrier(request.baud_rate, request.spacing, request.roll_off, request.tx_osnr, request.tx_power)
    return Comb({frequency: (request.initial_spectrum or {}).get(frequency, plain) for frequency in light.frequency})


def report_path(
    path: list[Any], request: Any, equipment: dict[str, Any], transceiver_snr_db: float | None = None
) -> PathReport:
    """As GNPy's `propagate`, with the request that its `designed_network` gives. The path is left as it is."""
    install()
    if not any(isinstance(element, Fiber) for element in path):
        raise ModelError("there is no fibre on the path")
    if request.tsp:
        raise ModelError("the request must be the one that GNPy's designed_network gives, with no transceiver")
    used = [unused(element) for element in path]
    taps = {index: _Tap(e) for index, e in enumerate(used) if isinstance(e, Fiber) or amplifiers_in(e)}
    tapped = [item for index, element in enumerate(used) for item in (element, taps.get(index)) if item]
    with scope_of(path), progress("Propagating", "spans"):
        light = propagate(tapped, request, equipment)
        channels, load = measure(used, light, transceiver_snr_db), _lit_comb(request, light)
        modes = Modes(load, equipment)

        def arrive(comb: Comb) -> Arrival:
            trial = copy(request)
            trial.initial_spectrum = comb.carriers
            arrived = light if comb.key == load.key else propagate(list(map(unused, path)), trial, equipment)
            return _arrival(path, arrived, equipment)

        choice = modes.choose(arrive, np.arange(len(load)))
    transceivers, names = map(list, zip(*map(modes.names, choice.offer), strict=True))
    spans = list(_span_rows(used, taps, channels))
    return PathReport(channels, transceivers, names, choice.bit_rate, choice.margin_db, spans)
