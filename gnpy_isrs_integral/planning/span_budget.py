"""Where a path's noise is made: each span's loss, launch power, tilt, and share of the ASE and the NLI.

GNPy's `propagate` returns only the light at the end of a path. To see the noise on the way, we put a `NoiseMonitor`
after each fibre and each amplifier. The rise from one monitor to the next is what that element has added.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.utils import dbm2watt, lin2db, watt2dbm

from ..inputs import Floats
from ..plugin.elements.amplifiers import amplifiers_in
from ..plugin.gnpy_types import Element
from ..plugin.network.performance import Performance, power_into_dbm
from ..plugin.network.routes import is_node
from ..support.array_types import Float, Host
from ..support.decibels import slope_of
from ..units import KM

# The ASE in the first row and the NLI in the second, each over the signal.
NoiseRatios: TypeAlias = Float[Host, "2 channel"]


class SpanRow(NamedTuple):
    """One band in one fibre of a path. This is a row of `spans.csv`.

    An amplifier's noise counts for the fibre before it, and a booster's for the fibre after it. A tilt is the rise of
    the best straight line, from the band's lowest channel to its highest.

    Attributes:
        span: The fibre's name.
        band: The band's letter.
        length_km: The fibre's length, in km.
        loss_db: The band's power into the fibre over its power out of it, in dB.
        launch_dbm: The mean power of a channel into the fibre, in dBm.
        tilt_db: The tilt of the loss, in dB. It is positive if the higher frequencies lose more.
        ase_share: The span's share of the band's ASE on the path, from 0 to 1, or None if the path has no ASE.
        nli_share: The span's share of the band's NLI on the path, or None if the path has no NLI.
        launch_tilt_db: The tilt of the power into the fibre, in dB.
    """

    span: str
    band: str
    length_km: float
    loss_db: float
    launch_dbm: float
    tilt_db: float
    ase_share: float | None
    nli_share: float | None
    launch_tilt_db: float


class NoiseMonitor:
    """A stand-in for a path element, which notes the noise on the light and passes that light on unchanged.

    GNPy's `propagate` calls each item of a path with the light, so a monitor needs no more than to be callable.
    """

    noise: NoiseRatios  # set once light has passed

    def __init__(self, after: Element) -> None:
        # A ROADM knows its input by the name of the item before it, so the monitor takes its element's name.
        self.uid = after.uid

    def __call__(self, light: SpectralInformation) -> SpectralInformation:
        self.noise = np.array([light.ase, light.nli]) / light.signal
        return light


def with_monitors(path: list[Element]) -> tuple[list[Element | NoiseMonitor], dict[int, NoiseMonitor]]:
    """Return the path with a monitor after each fibre and amplifier, and those monitors by their element's index."""
    monitored: list[Element | NoiseMonitor] = []
    monitors = {}
    for index, element in enumerate(path):
        monitored.append(element)
        if isinstance(element, Fiber) or amplifiers_in(element):
            monitors[index] = NoiseMonitor(element)
            monitored.append(monitors[index])
    return monitored, monitors


def _noise_by_span(path: list[Element], monitors: dict[int, NoiseMonitor]) -> dict[int, NoiseRatios]:
    """Return the noise that each span adds, by the index of its fibre in the path.

    An amplifier's noise counts for the fibre before it. A booster follows a node, and counts for the fibre after it.
    """
    fibres = [index for index, element in enumerate(path) if isinstance(element, Fiber)]
    so_far = np.zeros_like(monitors[fibres[0]].noise)
    noise = dict.fromkeys(fibres, so_far)
    for index, monitor in monitors.items():
        owner = max((fibre for fibre in fibres if fibre <= index), default=fibres[0])
        is_booster = any(is_node(element) for element in path[owner:index])
        if is_booster:
            owner = min((fibre for fibre in fibres if fibre > index), default=owner)
        noise[owner] = noise[owner] + monitor.noise - so_far
        so_far = monitor.noise
    return noise


def _tilt_db(frequency: Floats, values_db: Floats) -> float:
    """Return the rise of the best straight line through some values, from the lowest frequency to the highest."""
    return slope_of(values_db, frequency) * float(np.ptp(frequency))


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def span_rows(path: list[Element], monitors: dict[int, NoiseMonitor], channels: Performance) -> Iterator[SpanRow]:
    """Give a row for each band in each fibre of a path, which has been propagated with its `monitors` in place."""
    total = monitors[max(monitors)].noise
    for index, added in _noise_by_span(path, monitors).items():
        fibre = path[index]
        into_dbm = power_into_dbm(path, index)
        for band, inside in channels.bands().items():
            frequency = channels.frequency[inside]
            launch_dbm = into_dbm[inside]
            output_dbm = fibre.pch_out_dbm[inside]
            mean_launch = dbm2watt(launch_dbm).mean()
            mean_output = dbm2watt(output_dbm).mean()
            added_ase, added_nli = added[:, inside].sum(axis=1)
            total_ase, total_nli = total[:, inside].sum(axis=1)
            yield SpanRow(
                span=fibre.uid,
                band=band,
                length_km=fibre.params.length / KM,
                loss_db=float(lin2db(mean_launch / mean_output)),
                launch_dbm=float(watt2dbm(mean_launch)),
                tilt_db=_tilt_db(frequency, launch_dbm - output_dbm),
                ase_share=_share(added_ase, total_ase),
                nli_share=_share(added_nli, total_nli),
                launch_tilt_db=_tilt_db(frequency, launch_dbm),
            )
