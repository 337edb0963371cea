"""The value of `modulation`, and which one each lit channel has."""

from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, Roadm

from ...constellation import Constellation
from ...errors import ModelError
from ..config.modulation import Modulation
from ..elements.setup import solver_of
from ..messages import warn
from .spectrum_state import column, set_column

Symbols = tuple[Constellation | None, ...]


def _parsed(value: Any) -> Modulation | None:
    return value if value is None or isinstance(value, Modulation) else Modulation(value)


def set_modulation(light: Any, value: Any) -> Any:
    """Give `light` one value of `modulation`, or a list with one for each channel. None leaves it to the solver."""
    count = light.number_of_channels
    each = [*map(_parsed, value)] if isinstance(value, list) else [_parsed(value)] * count
    if len(each) != count:
        raise ModelError(f"modulation needs one value or {count}, not {len(each)}")
    set_column(light, "modulation", np.array(each, object))
    return light


def modulations_of(light: Any) -> list[Any]:
    """Each channel's own `modulation`, as a file has it. None where the solver decides."""
    own = column(light, "modulation")
    return [None] * light.number_of_channels if own is None else [item and item.value for item in own]


def symbols_of(light: Any, default: Constellation | None = None) -> Symbols | None:
    """Each channel's own constellation, or else `default`. None if every channel is Gaussian."""
    own = column(light, "modulation")
    if own is None:
        return (default,) * light.number_of_channels if default else None
    each = tuple(item.symbols if item else default for item in own)
    return each if any(each) else None


def warn_of_roadms(path: list[Any], light: Any) -> None:
    """For the light that has taken `path`."""
    choices = {solver_of(element) for element in path if isinstance(element, Fiber)}
    defaults = {getattr(choice and choice.solver, "symbols", None) for choice in choices}
    if any(symbols_of(light, default) for default in defaults) and any(isinstance(e, Roadm) for e in path):
        warn(
            "modulation",
            "the path has a ROADM, and the correction assumes that a channel's neighbours were launched with it. One "
            "that arrives already dispersed is closer to Gaussian, and makes more noise. For the safe figure, give the "
            "modulation to your own partition alone. A path request has no partition, so there leave it out",
        )
