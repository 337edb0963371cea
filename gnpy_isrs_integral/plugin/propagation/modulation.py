"""Gives each channel of GNPy's spectral information a `modulation`, and reads it back.

A channel has its own modulation from its partition of the spectrum or from its transceiver's mode. A channel with none
takes the `modulation` option of each fibre's solver, and with neither it is Gaussian. See docs/qam-terms.md.
"""

from typing import TypeAlias

import numpy as np
from gnpy.core.elements import Fiber, Roadm
from gnpy.core.info import SpectralInformation

from ...constellation import Constellation
from ...errors import ModelError
from ..config.modulation import Modulation
from ..elements.setup import solver_of
from ..gnpy_types import Element, Json
from ..messages import warn
from .spectrum_state import column, set_column

Symbols: TypeAlias = tuple[Constellation | None, ...]  # each channel's constellation, or None for a Gaussian one


def _parsed(value: Json) -> Modulation | None:
    if value is None or isinstance(value, Modulation):
        return value
    return Modulation(value)


def set_modulation(light: SpectralInformation, value: Json) -> SpectralInformation:
    """Give `light` one value of `modulation`, or a list with one for each channel, and return it.

    A value may be parsed already. None leaves the choice to the solver.
    """
    count = light.number_of_channels
    if isinstance(value, list):
        modulations = [_parsed(item) for item in value]
        if len(modulations) != count:
            raise ModelError(f"modulation needs one value or {count}, not {len(modulations)}")
    else:
        modulations = [_parsed(value)] * count
    set_column(light, "modulation", np.array(modulations, object))
    return light


def modulations_of(light: SpectralInformation) -> list[Json]:
    """Return each channel's own `modulation` as a file has it, or None where the solver decides."""
    modulations = column(light, "modulation")
    if modulations is None:
        return [None] * light.number_of_channels
    return [modulation.value if modulation else None for modulation in modulations]


def symbols_of(light: SpectralInformation, default: Constellation | None = None) -> Symbols | None:
    """Return each channel's own constellation, or else `default`. Return None if every channel is Gaussian."""
    modulations = column(light, "modulation")
    if modulations is None:
        return (default,) * light.number_of_channels if default else None
    symbols = tuple(modulation.symbols if modulation else default for modulation in modulations)
    return symbols if any(symbols) else None


def _default_symbols(fiber: Fiber) -> Constellation | None:
    """Return the constellation that a fibre's solver gives to channels with none. Other packages' solvers have none."""
    choice = solver_of(fiber)
    return getattr(choice.solver, "symbols", None) if choice else None


def warn_of_roadms(path: list[Element], light: SpectralInformation) -> None:
    """Warn if `light` has taken a path with a ROADM and has a modulation, as its NLI may then be too low."""
    defaults = {_default_symbols(element) for element in path if isinstance(element, Fiber)}
    is_modulated = any(symbols_of(light, default) for default in defaults)
    if is_modulated and any(isinstance(element, Roadm) for element in path):
        warn(
            "modulation",
            "the path has a ROADM, and the correction assumes that a channel's neighbours were launched with it. One "
            "that arrives already dispersed is closer to Gaussian, and makes more noise. For the safe figure, give the "
            "modulation to your own partition alone. A path request has no partition, so there leave it out",
        )
