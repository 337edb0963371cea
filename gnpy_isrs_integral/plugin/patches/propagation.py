"""Sends a fibre's power profile and NLI to the chosen solver, and refuses a result that cannot be right."""

from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.parameters import SimParams
from gnpy.core.science_utils import NliSolver, RamanSolver
from gnpy.core.utils import lin2db

from ...errors import ModelError
from ...inputs import Floats, check_channel_count
from ...model.settings import Settings
from ...support.progress import advance
from ..config.solver_options import IntegralOptions, refuse_modulation
from ..elements.pumps import pumps_in
from ..elements.setup import setup_of, solver_of, uses_plugin
from ..messages import about, name_of, warn
from ..propagation.modulation import symbols_of
from ..propagation.spectrum_state import spectrum_state_of, update_spectrum_state
from .gnpy_methods import gnpy_nli, plain_nli
from .table import patch

WIDEST_PERTURBATIVE_BAND = 12e12  # Hz; GNPy's default Raman solver holds for the C and L bands together
STRONG_NLI = 0.2  # of a channel's power, in one span
STRONG_GAIN = 4  # over the launch power, anywhere in a span


def _needs_our_profile(spectral_info: Any, fiber: Fiber) -> bool:
    choice, flag = solver_of(fiber), SimParams().raman_params.flag
    if choice and choice.solver:
        return True
    if not uses_plugin(fiber):
        return False
    wide = setup_of(fiber).wideband is not None or np.ptp(spectral_info.frequency) > WIDEST_PERTURBATIVE_BAND
    if isinstance(fiber, RamanFiber):
        return wide or not flag
    return flag and (wide or fiber.params.length == 0)


@patch(RamanSolver, "calculate_stimulated_raman_scattering")
def profile_is_ours(original: Any, spectral_info: Any, fiber: Fiber) -> Any:
    if not _needs_our_profile(spectral_info, fiber):
        return original(spectral_info, fiber)
    from ..propagation.span_cache import SolvedProfile

    choice = solver_of(fiber)
    settings = getattr(choice and choice.solver, "settings", None)
    with about(name_of(fiber)):
        return SolvedProfile(spectral_info, fiber, settings if isinstance(settings, Settings) else Settings())


def _remedy(srs: Any, channel: int, fiber: Fiber) -> str:
    peak = srs.loss_profile[channel].max()
    if pumps_in(fiber) and peak > STRONG_GAIN:
        return f"the pumps raise that channel by {lin2db(peak):.0f} dB, so lower the pump power"
    return "lower the launch power"


def _checked(nli: Any, spectral_info: Any, srs: Any, fiber: Fiber) -> Floats:
    nli = np.asarray(nli, float)
    if nli.shape != spectral_info.frequency.shape or not np.isfinite(nli).all():
        raise ModelError("the NLI solver did not give one finite value for each channel")
    if nli.min() < 0 and spectrum_state_of(spectral_info).pending is None:  # only a span's field can cancel another's
        raise ModelError("the NLI solver gave a negative power")
    share = nli / np.maximum(spectral_info.pch, 1e-300)
    worst = share.argmax()
    if share[worst] <= STRONG_NLI:
        return nli
    where = f"at {spectral_info.frequency[worst] / 1e12:.4f} THz, launched at {spectral_info.pch_dbm[worst]:.1f} dBm"
    remedy = _remedy(srs, worst, fiber)
    if share[worst] >= 1:
        raise ModelError(f"the NLI exceeds the signal {where}; {remedy}")
    warn(
        name_of(fiber), f"the NLI is {share[worst]:.0%} of the power {where}; the model is not reliable there; {remedy}"
    )
    return nli


@patch(NliSolver, "compute_nli")
def nli_comes_from_the_chosen_solver(original: Any, spectral_info: Any, srs: Any, fiber: Fiber) -> Floats:
    choice = solver_of(fiber)
    with about(name_of(fiber)):
        if not (choice and isinstance(choice.solver, IntegralOptions)):
            refuse_modulation(symbols_of(spectral_info), choice.name if choice else None)
        if not uses_plugin(fiber):
            return plain_nli(original, spectral_info, srs, fiber)
        check_channel_count(spectral_info.number_of_channels)
        if fiber.params.length == 0:
            update_spectrum_state(spectral_info, pending=spectrum_state_of(spectral_info).fields)
            return np.zeros(spectral_info.number_of_channels)
        if choice and choice.solver:
            return _checked(choice.solver.compute_nli(spectral_info, srs, fiber), spectral_info, srs, fiber)
        return _checked(gnpy_nli(original, spectral_info, srs, fiber), spectral_info, srs, fiber)


@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def coherent_sum_moves_with_the_light(original: Any, self: Any, spectral_info: Any) -> None:
    """Asking for a span's NLI changes nothing; passing through it does. An incoherent span ends the sum."""
    if not uses_plugin(self) and not hasattr(spectral_info, "_isrs"):
        original(self, spectral_info)
        return
    update_spectrum_state(spectral_info, pending=None)
    original(self, spectral_info)
    update_spectrum_state(spectral_info, fields=spectrum_state_of(spectral_info).pending, pending=None)
    advance("spans")
