"""Runs GNPy's own NLI methods with parameters for one fibre, and refuses the cases that they cannot compute.

GNPy reads its method from the global `SimParams`, but `nli_solver` may name another for each fibre type.
`propagation.py` calls `plain_nli` and `gnpy_nli`, each with GNPy's own `compute_nli`.
"""

from contextvars import ContextVar
from copy import copy

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import NLIParams, SimParams
from gnpy.core.science_utils import StimulatedRamanScattering

from ....errors import ModelError
from ....inputs import Floats
from ...elements.setup import solver_of
from ...messages import name_of, warn
from ...network.background_load import current_background_load
from ...scope import in_our_command, setting
from ..table import Original, patch

LOW_DISPERSION = 1e-27  # |β2| in s²/m, under 1 ps/(nm km); below it, GNPy's methods get a warning

# The parameters that stand in for the global ones while GNPy computes one fibre's NLI.
_nli_params: ContextVar[NLIParams | None] = ContextVar("nli_params", default=None)


def _choose_among_own_channels(params: NLIParams, frequency: Floats, own_frequency: Floats) -> None:
    """Set the channels that the GGN models compute, counted among a request's own and not the load beside them.

    `frequency` is that of all the lit channels. GNPy numbers channels from 1.
    """
    own_numbers = np.searchsorted(frequency, own_frequency) + 1
    count = len(own_frequency)
    if params.computed_channels is not None:
        params.computed_channels = [own_numbers[number - 1] for number in params.computed_channels if number <= count]
    elif params.computed_number_of_channels is not None:
        evenly_spaced = np.linspace(0, count - 1, params.computed_number_of_channels).round().astype(int)
        params.computed_channels = own_numbers[evenly_spaced]


def _compute_with_params(
    compute_nli: Original[Floats],
    params: NLIParams,
    spectral_info: SpectralInformation,
    srs: StimulatedRamanScattering,
    fiber: Fiber,
) -> Floats:
    """Run GNPy's method with a copy of its parameters. The last channel stands for any listed one beyond it."""
    if params.computed_channels is not None and len(params.computed_channels):
        count = spectral_info.number_of_channels
        numbers = [min(number, count) for number in params.computed_channels]
        params.computed_channels = list(dict.fromkeys(numbers))  # each once, in order
    with setting(_nli_params, params):
        return compute_nli(spectral_info, srs, fiber)


def plain_nli(
    compute_nli: Original[Floats], spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber
) -> Floats:
    """Return GNPy's own NLI in W, for a fibre that does not use the plugin.

    Our commands try modes on wider grids, which have fewer channels than `SI`. So inside them, `computed_channels` is
    cut to the channels that there are.
    """
    if not in_our_command():
        return compute_nli(spectral_info, srs, fiber)
    return _compute_with_params(compute_nli, copy(SimParams().nli_params), spectral_info, srs, fiber)


def _check_method_applies(method: str, spectral_info: SpectralInformation, fiber: Fiber) -> None:
    """Refuse a case in which GNPy's method would crash or give no NLI, and warn where it is poor."""
    beta2 = np.atleast_1d(fiber.beta2(spectral_info.frequency))
    if method != "gn_model_analytic" and spectral_info.number_of_channels == 1:
        raise ModelError(f"GNPy's {method} cannot take a single channel; use isrs_gn_integral")
    if not beta2.all() or ("ggn_spectrally_separated" in method and beta2.min() < 0 < beta2.max()):
        raise ModelError(f"GNPy's {method} has no answer at zero dispersion; use isrs_gn_integral")
    if abs(beta2).min() < LOW_DISPERSION:
        warn(name_of(fiber), f"GNPy's {method} can be several dB off near zero dispersion; use isrs_gn_integral")


def gnpy_nli(
    compute_nli: Original[Floats], spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber
) -> Floats:
    """Return the NLI in W of one of our fibres, by the method of GNPy that it or `SimParams` names."""
    params = copy(SimParams().nli_params)
    choice = solver_of(fiber)
    if choice:
        params.method = choice.name
    _check_method_applies(params.method, spectral_info, fiber)
    background = current_background_load.get()
    if background and background.is_lit:
        _choose_among_own_channels(params, spectral_info.frequency, background.own)
    return _compute_with_params(compute_nli, params, spectral_info, srs, fiber)


@patch(SimParams, "nli_params", when=_nli_params.get)
def nli_params_are_the_fibres_own_in_this_thread(original: Original[NLIParams], self: SimParams) -> NLIParams:
    """Show GNPy the parameters for the fibre at hand. Its global ones stay as they are, for other threads."""
    return _nli_params.get()
