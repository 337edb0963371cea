"""The transceiver modes that close on one path, where each channel is judged alone."""

from copy import copy
from typing import NamedTuple

from gnpy.core.elements import Roadm
from gnpy.core.info import SpectralInformation
from gnpy.topology.request import PathRequest, propagate

from ...inputs import Floats
from ..elements.amplifiers import fresh_copies
from ..elements.receiver import Arrival
from ..gnpy_types import Element, Equipment
from .comb import Comb, carrier
from .full_load import FullLoad
from .modes import Modes
from .performance import power_into_dbm
from .received_power import implausible_power_dbm, warn_of_received_power
from .ripple import ripples_along, warn_of_ripple
from .route_modes import Measurements, RouteResult, band_results
from .routes import route_of
from .section_transfer import added_noise


class PathModes(NamedTuple):
    """The modes on one path."""

    bands: RouteResult
    too_wide: list[str]  # the modes that were left out, because they fit no slot of the user's spectrum


def _arrival(path: list[Element], light: SpectralInformation, equipment: Equipment) -> Arrival:
    """Return `light` as the path's receiver sees it, with the noise of the ROADMs' add and drop ports."""
    roadm_noise: Floats | float = 0.0
    for before, element, after in zip(path, path[1:], path[2:], strict=False):
        if isinstance(element, Roadm):
            roadm_noise = roadm_noise + added_noise(element, light.frequency, before.uid, after.uid)
    return Arrival(path[-1], light, roadm_noise, equipment)


def _lit_comb(request: PathRequest, light: SpectralInformation) -> Comb:
    """Return the request's channels that have reached the receiver, as they left the transmitter."""
    plain = carrier(request.baud_rate, request.spacing, request.roll_off, request.tx_osnr, request.tx_power)
    given = request.initial_spectrum or {}
    return Comb({frequency: given.get(frequency, plain) for frequency in light.frequency})


def judge_path(
    path: list[Element], request: PathRequest, light: SpectralInformation, equipment: Equipment, keep_slots: bool
) -> PathModes:
    """Try every mode on a path, by GNPy's own propagation. The path is left as it is.

    `light` is what GNPy's `propagate` has given for `request` on a copy of the path. With `keep_slots`, a mode must fit
    the slots of the request's spectrum. Otherwise a wider mode is tried on its own grid.
    """
    own = _lit_comb(request, light)
    load = FullLoad(equipment, request.initial_spectrum if keep_slots else None)
    modes = Modes(route_of(path), own, load, as_requested=False)
    arrival = _arrival(path, light, equipment)

    def arrive(comb: Comb) -> Arrival:
        """Propagate one mode's load along the path, unless it is the load that has been propagated already."""
        if comb.key == own.key:
            return arrival
        in_mode = copy(request)
        in_mode.initial_spectrum = comb.carriers
        return _arrival(path, propagate(fresh_copies(path), in_mode, equipment), equipment)

    measured = Measurements.of(arrival)
    trials = modes.try_all(arrive)
    bands = band_results(modes, own, measured, trials, whole_band=False)
    return PathModes(bands, modes.too_wide)


def warn_of_implausible_path(lit_path: list[Element], frequency: Floats, modes: PathModes) -> None:
    """Warn of ripple and of the received power, on a path that channels at `frequency` have just crossed."""
    source = lit_path[0].uid
    destination = lit_path[-1].uid
    subject = f"{source} to {destination}"
    ripples = []
    for section in route_of(lit_path):
        if section.line:
            launch_dbm = power_into_dbm(lit_path, lit_path.index(section.line[0]))
            ripples.append(ripples_along(section.line, frequency, launch_dbm))
    warn_of_ripple(subject, ripples)
    powers_dbm = (implausible_power_dbm(result) for result in modes.bands.values())
    warn_of_received_power(subject, [(source, destination, dbm) for dbm in powers_dbm if dbm is not None])
