"""GNPy's own NLI methods on our fibres."""

from contextvars import ContextVar
from copy import copy
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.parameters import SimParams

from ...errors import ModelError
from ...inputs import Floats
from ..elements.setup import solver_of
from ..messages import name_of, warn
from ..network.background_load import current_background_load
from ..scope import in_our_command, setting
from .table import patch

LOW_DISPERSION = 1e-27  # |β2| in s²/m, under 1 ps/(nm km)

_nli_params: ContextVar[Any] = ContextVar("nli_params", default=None)


def _count_own_channels(params: Any, frequency: Floats, own: Floats) -> None:
    """The channels that the GGN models compute are counted among a request's own, not among the load beside them."""
    numbers = np.searchsorted(frequency, own) + 1
    if params.computed_channels is not None:
        params.computed_channels = [numbers[number - 1] for number in params.computed_channels if number <= len(own)]
    elif params.computed_number_of_channels is not None:
        params.computed_channels = numbers[
            np.linspace(0, len(own) - 1, params.computed_number_of_channels).round().astype(int)
        ]


def _with_params(original: Any, params: Any, spectral_info: Any, srs: Any, fiber: Fiber) -> Floats:
    """Run GNPy's method with a copy of its parameters. The last channel stands for any listed one beyond it."""
    if params.computed_channels is not None and len(params.computed_channels):
        count = spectral_info.number_of_channels
        params.computed_channels = list(dict.fromkeys(min(number, count) for number in params.computed_channels))
    with setting(_nli_params, params):
        return original(spectral_info, srs, fiber)


def plain_nli(original: Any, spectral_info: Any, srs: Any, fiber: Fiber) -> Floats:
    """GNPy's own NLI on a plain fibre. Our commands try modes on wider grids, which have fewer channels than `SI`."""
    if not in_our_command():
        return original(spectral_info, srs, fiber)
    return _with_params(original, copy(SimParams().nli_params), spectral_info, srs, fiber)


def gnpy_nli(original: Any, spectral_info: Any, srs: Any, fiber: Fiber) -> Floats:
    choice, params = solver_of(fiber), copy(SimParams().nli_params)
    method = params.method = choice.name if choice else params.method
    beta2 = np.atleast_1d(fiber.beta2(spectral_info.frequency))
    if method != "gn_model_analytic" and spectral_info.number_of_channels == 1:
        raise ModelError(f"GNPy's {method} cannot take a single channel; use isrs_gn_integral")
    if not beta2.all() or ("ggn_spectrally_separated" in method and beta2.min() < 0 < beta2.max()):
        raise ModelError(f"GNPy's {method} has no answer at zero dispersion; use isrs_gn_integral")
    if abs(beta2).min() < LOW_DISPERSION:
        warn(name_of(fiber), f"GNPy's {method} can be several dB off near zero dispersion; use isrs_gn_integral")
    if (background := current_background_load.get()) and background.is_lit:
        _count_own_channels(params, spectral_info.frequency, background.own)
    return _with_params(original, params, spectral_info, srs, fiber)


@patch(SimParams, "nli_params", when=_nli_params.get)
def a_fibres_own_method_is_for_its_thread_alone(_: Any, self: Any) -> Any:
    return _nli_params.get()
