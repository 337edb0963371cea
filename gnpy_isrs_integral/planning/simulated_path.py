"""A span or a path of a GNPy network, as the simulator takes it, and what the models give for the same."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, Roadm
from gnpy.core.parameters import TransceiverRole
from scipy.constants import c

from ..errors import ModelError
from ..inputs import Channels, Floats
from ..model.coherent.field_sum import solve_coherent
from ..model.settings import Settings
from ..model.solve import solve_span
from ..model.split_step.size import Path, simulation_size
from ..plugin.elements.data_check import check_data
from ..plugin.messages import about, name_of
from ..plugin.propagation.to_model import span_input_of, span_of
from ..units import NM

MOST_WORK = 3e10  # samples × steps: about ten minutes on two cores
MOST_BINS = 1 << 21


def chosen_fibres(path: list[Any], uid: str | None, whole: bool) -> list[Fiber]:
    fibres = {element.uid: element for element in path if isinstance(element, Fiber)}
    if uid is not None and uid not in fibres:
        raise ModelError(f"the path has no fibre {uid!r}; its fibres are {', '.join(fibres)}")
    return list(fibres.values()) if whole else [fibres[uid or next(iter(fibres))]]


def _inputs(path: list[Any], light: Any, fibres: list[Fiber]) -> Iterator[Channels]:
    """The channels just inside each of `fibres`. The light goes no further than the last one asked for."""
    light = path[0](light, role=TransceiverRole.EMITTER)
    for before, element, after in zip(path, path[1:], path[2:], strict=False):
        if element in fibres:
            with about(name_of(element)):
                channels = span_input_of(light, element).channels
            yield channels.with_power(channels.power * 10 ** (-(element.params.con_in + element.params.att_in) / 10))
        light = element(light, after.uid, before.uid) if isinstance(element, Roadm) else element(light)


def _sub_band(channels: Channels, count: int, centre_nm: float | None) -> Channels:
    wavelength_nm, count = c / channels.frequency / NM, min(count, len(channels))
    if centre_nm is not None and not wavelength_nm[-1] - 1 <= centre_nm <= wavelength_nm[0] + 1:
        raise ModelError(
            f"--centre-nm must lie among the channels, {wavelength_nm[-1]:.1f} to {wavelength_nm[0]:.1f} nm"
        )
    middle = len(channels) // 2 if centre_nm is None else int(np.argmin(abs(wavelength_nm - centre_nm)))
    first = min(max(middle - count // 2, 0), len(channels) - count)
    part = slice(first, first + count)
    symbols = channels.modulation and channels.modulation[part]
    return Channels(
        channels.frequency[part], channels.baud_rate[part], channels.roll_off[part], channels.power[part], symbols
    )


def _check_size(lit: Channels, path: Path, centre_nm: float | None, symbols: int) -> None:
    def fits(count: int) -> bool:
        size = simulation_size([(_sub_band(lit, count, centre_nm), span) for _, span in path], symbols)
        return size.work <= MOST_WORK and size.bins <= MOST_BINS

    wanted = len(path[0][0])
    if fits(wanted):
        return
    low, high = 0, wanted
    while high - low > 1:
        low, high = ((low + high) // 2, high) if fits((low + high) // 2) else (low, (low + high) // 2)
    if not low:
        shorter = ", or one --span" * (len(path) > 1)
        raise ModelError(f"{symbols:,} symbols are too many to simulate; give fewer --symbols{shorter}")
    middle_nm = centre_nm or c / lit.frequency[len(lit) // 2] / NM
    raise ModelError(
        f"{wanted} channels are too wide a band to simulate. Try a sub-band: "
        f"--channels {low} --centre-nm {middle_nm:.1f} takes up to about ten minutes, and fewer channels far less"
    )


def path_to_simulate(
    path: list[Any], light: Any, fibres: list[Fiber], count: int | None, centre_nm: float | None, symbols: int
) -> Path:
    """`count` channels about `centre_nm`, with the powers that they have in each of `fibres` when all are lit."""
    inputs, spans = _inputs(path, light, fibres), []
    lit = next(inputs)
    with about(name_of(fibres[0])):
        first = _sub_band(lit, count or len(lit), centre_nm)
    for fiber in fibres:
        with about(name_of(fiber)):
            spans.append(span_of(fiber, first))
            check_data(fiber, first.frequency)
    # Before the rest of the path is propagated, so that a refusal comes at once.
    _check_size(lit, [(first, span) for span in spans], centre_nm, symbols)
    return [(first, spans[0]), *((_sub_band(next(inputs), len(first), centre_nm), span) for span in spans[1:])]


def model_shares(path: Path) -> dict[str, Floats]:
    """NLI / power. `matched` has the channels' modulation; the others are for Gaussian signals."""
    gaussian = [(Channels(lit.frequency, lit.baud_rate, lit.roll_off, lit.power), span) for lit, span in path]
    shares = {
        "matched": solve_coherent(path, Settings("high", "matched")),
        "centre": solve_coherent(gaussian, Settings("high")),
        "closed_form": sum(solve_span(lit, span, Settings(closed_form=True)).nli / lit.power for lit, span in gaussian),
    }
    return {name: np.asarray(share) for name, share in shares.items()}
