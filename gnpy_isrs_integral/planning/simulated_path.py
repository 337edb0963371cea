"""A span or a path of a GNPy network as the split-step simulator takes it, and the models' NLI for the same input.

`gnpy-isrs validate` compares the two: see docs/validation.md. A simulation's cost grows quickly with its bandwidth, so
it may take a sub-band of the channels, at the powers that they have when all are lit.
"""

from collections.abc import Iterator

import numpy as np
from gnpy.core.elements import Fiber, Roadm
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import TransceiverRole
from scipy.constants import c

from ..errors import ModelError
from ..inputs import Channels, Floats
from ..model.coherent.field_sum import solve_coherent
from ..model.settings import Settings
from ..model.solve import solve_span
from ..model.split_step.size import simulation_size
from ..plugin.elements.data_check import check_data
from ..plugin.gnpy_types import Element
from ..plugin.messages import about, name_of
from ..plugin.propagation.to_model import span_input_of, span_of
from ..runtime.transforms import Links
from ..units import NM

# A larger simulation than these allow is refused, with advice on a sub-band that fits.
MOST_WORK = 3e10  # samples × steps: about ten minutes on two cores
MOST_BINS = 1 << 21  # frequency bins of the simulated field
CENTRE_SLACK_NM = 1  # how far beyond the outer channels a sub-band's centre may be asked for


def chosen_fibres(path: list[Element], uid: str | None, whole: bool) -> list[Fiber]:
    """Return the fibres to simulate: all of them if `whole` is set, else the one named `uid`, else the first."""
    fibres = {element.uid: element for element in path if isinstance(element, Fiber)}
    if uid is not None and uid not in fibres:
        raise ModelError(f"the path has no fibre {uid!r}; its fibres are {', '.join(fibres)}")
    if whole:
        return list(fibres.values())
    first_uid = next(iter(fibres))
    return [fibres[uid or first_uid]]


def _inputs(path: list[Element], light: SpectralInformation, fibres: list[Fiber]) -> Iterator[Channels]:
    """Give the channels just inside each of `fibres`. The light is propagated only as far as the caller reads."""
    light = path[0](light, role=TransceiverRole.EMITTER)
    for before, element, after in zip(path, path[1:], path[2:], strict=False):
        if element in fibres:
            with about(name_of(element)):
                channels = span_input_of(light, element).channels
            input_loss_db = element.params.con_in + element.params.att_in
            yield channels.with_power(channels.power * 10 ** (-input_loss_db / 10))
        light = element(light, after.uid, before.uid) if isinstance(element, Roadm) else element(light)


def _sub_band(channels: Channels, count: int, centre_nm: float | None) -> Channels:
    """Return up to `count` adjacent channels around `centre_nm`, or around the middle channel if that is None."""
    count = min(count, len(channels))
    middle = len(channels) // 2
    if centre_nm is not None:
        wavelength_nm = c / channels.frequency / NM
        shortest_nm = wavelength_nm[-1]
        longest_nm = wavelength_nm[0]
        if not shortest_nm - CENTRE_SLACK_NM <= centre_nm <= longest_nm + CENTRE_SLACK_NM:
            raise ModelError(f"--centre-nm must lie among the channels, {shortest_nm:.1f} to {longest_nm:.1f} nm")
        middle = int(np.argmin(abs(wavelength_nm - centre_nm)))
    first = min(max(middle - count // 2, 0), len(channels) - count)  # near an edge, the sub-band moves inwards
    part = slice(first, first + count)
    modulation = channels.modulation and channels.modulation[part]
    return Channels(
        channels.frequency[part], channels.baud_rate[part], channels.roll_off[part], channels.power[part], modulation
    )


def _check_size(lit: Channels, path: Links, centre_nm: float | None, symbols: int) -> None:
    """Refuse a simulation of `path` that is too large, and say how many of the channels `lit` would fit."""

    def fits(count: int) -> bool:
        size = simulation_size([(_sub_band(lit, count, centre_nm), span) for _, span in path], symbols)
        return size.work <= MOST_WORK and size.bins <= MOST_BINS

    wanted_channels, _ = path[0]
    wanted = len(wanted_channels)
    if fits(wanted):
        return

    # Bisect for the largest number of channels that fits.
    fitting = 0
    too_many = wanted
    while too_many - fitting > 1:
        count = (fitting + too_many) // 2
        if fits(count):
            fitting = count
        else:
            too_many = count

    if not fitting:
        shorter = ", or one --span" if len(path) > 1 else ""
        raise ModelError(f"{symbols:,} symbols are too many to simulate; give fewer --symbols{shorter}")
    middle_nm = centre_nm or c / lit.frequency[len(lit) // 2] / NM
    raise ModelError(
        f"{wanted} channels are too wide a band to simulate. Try a sub-band: "
        f"--channels {fitting} --centre-nm {middle_nm:.1f} takes up to about ten minutes, and fewer channels far less"
    )


def path_to_simulate(
    path: list[Element],
    light: SpectralInformation,
    fibres: list[Fiber],
    count: int | None,
    centre_nm: float | None,
    symbols: int,
) -> Links:
    """Return each of `fibres` as a span, with `count` channels around `centre_nm` as they enter it.

    The channels have the powers that they get when all of `light` is sent along `path`. With no `count`, all are taken.
    `symbols` is the length of the simulation, which is refused if it would be too large.
    """
    inputs = _inputs(path, light, fibres)
    lit = next(inputs)
    with about(name_of(fibres[0])):
        first = _sub_band(lit, count or len(lit), centre_nm)
    spans = []
    for fiber in fibres:
        with about(name_of(fiber)):
            spans.append(span_of(fiber, first))
            check_data(fiber, first.frequency)
    # The size is checked before the rest of the path is propagated, so that a refusal comes at once.
    _check_size(lit, [(first, span) for span in spans], centre_nm, symbols)
    simulated = [(first, spans[0])]
    for span in spans[1:]:
        channels = _sub_band(next(inputs), len(first), centre_nm)
        simulated.append((channels, span))
    return simulated


def model_shares(path: Links) -> dict[str, Floats]:
    """Return each channel's NLI over its power at the end of `path`, by three models.

    `matched` is the integral through the matched filter, with the channels' modulation. `centre` is the integral at
    each channel's centre, for Gaussian signals. Both add the spans as fields. `closed_form` is for Gaussian signals
    too, and adds the spans as powers.
    """
    gaussian = [(Channels(lit.frequency, lit.baud_rate, lit.roll_off, lit.power), span) for lit, span in path]
    shares = {
        "matched": solve_coherent(path, Settings("high", "matched")),
        "centre": solve_coherent(gaussian, Settings("high")),
        "closed_form": sum(solve_span(lit, span, Settings(closed_form=True)).nli / lit.power for lit, span in gaussian),
    }
    return {name: np.asarray(share) for name, share in shares.items()}
