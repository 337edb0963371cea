"""Sends a fibre's power profile and NLI to the chosen solver, and refuses a result that cannot be right.

GNPy's `Fiber.propagate` asks `RamanSolver` for the power profile, and then `NliSolver` for the nonlinear interference
(NLI). These two calls are where the plugin's model enters GNPy.
"""

import numpy as np
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import SimParams
from gnpy.core.science_utils import NliSolver, RamanSolver, StimulatedRamanScattering
from gnpy.core.utils import lin2db
from numpy.typing import ArrayLike

from ....errors import ModelError
from ....inputs import Floats, check_channel_count
from ....model.settings import Settings
from ....support.progress import advance
from ....units import THZ
from ...config.solver_options import IntegralOptions, refuse_modulation
from ...elements.pumps import pumps_in
from ...elements.setup import setup_of, solver_of, uses_plugin
from ...messages import about, name_of, warn
from ...propagation.modulation import symbols_of
from ...propagation.spectrum_state import spectrum_state_of, update_spectrum_state
from ..table import Original, patch
from .gnpy_nli_methods import gnpy_nli, plain_nli

WIDEST_PERTURBATIVE_BAND = 12e12  # Hz; GNPy's default Raman solver holds for the C and L bands together
STRONG_NLI = 0.2  # of a channel's power, in one span; more than this gets a warning
STRONG_GAIN = 4  # over the launch power, anywhere in a span; above it, strong NLI is blamed on the pumps
TINY_POWER = 1e-300  # W; it stands for a dark channel's power in a division


def _needs_our_profile(spectral_info: SpectralInformation, fiber: Fiber) -> bool:
    """Return whether a fibre's power profile comes from our Raman solver.

    It always does with a solver that is not GNPy's. With one of GNPy's NLI methods, it does where GNPy's profile would
    fail or be poor: for a wideband fibre or load, for pumps with `raman_params.flag` off, and at zero length.
    """
    choice = solver_of(fiber)
    if choice and choice.solver:
        return True
    if not uses_plugin(fiber):
        return False
    raman_is_on = SimParams().raman_params.flag
    is_wide = setup_of(fiber).wideband is not None or np.ptp(spectral_info.frequency) > WIDEST_PERTURBATIVE_BAND
    if isinstance(fiber, RamanFiber):
        return is_wide or not raman_is_on
    return raman_is_on and (is_wide or fiber.params.length == 0)


@patch(RamanSolver, "calculate_stimulated_raman_scattering")
def power_profile_comes_from_our_raman_solver(
    original: Original[StimulatedRamanScattering], spectral_info: SpectralInformation, fiber: Fiber
) -> StimulatedRamanScattering:
    """Solve the Raman equations in place of GNPy's solver, whose default method is dBs off on a wide band."""
    if not _needs_our_profile(spectral_info, fiber):
        return original(spectral_info, fiber)
    from ...propagation.span_cache import SolvedProfile  # not at the top, as plain input must not load JAX

    choice = solver_of(fiber)
    settings = getattr(choice.solver, "settings", None) if choice else None
    with about(name_of(fiber)):
        if not isinstance(settings, Settings):  # the solver is GNPy's, or another package's
            settings = Settings()
        return SolvedProfile(spectral_info, fiber, settings)


def _remedy_for_strong_nli(srs: StimulatedRamanScattering, channel: int, fiber: Fiber) -> str:
    """Return advice on which power to lower: that of the pumps, or that of the channels."""
    peak_gain = srs.loss_profile[channel].max()
    if pumps_in(fiber) and peak_gain > STRONG_GAIN:
        return f"the pumps raise that channel by {lin2db(peak_gain):.0f} dB, so lower the pump power"
    return "lower the launch power"


def _checked_nli(
    result: ArrayLike, spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber
) -> Floats:
    """Return a solver's result as an array. Refuse it if it cannot be right, and warn if it is doubtful."""
    nli = np.asarray(result, float)
    if nli.shape != spectral_info.frequency.shape or not np.isfinite(nli).all():
        raise ModelError("the NLI solver did not give one finite value for each channel")
    if nli.min() < 0 and spectrum_state_of(spectral_info).pending is None:  # only a span's field can cancel another's
        raise ModelError("the NLI solver gave a negative power")
    share = nli / np.maximum(spectral_info.pch, TINY_POWER)
    worst = share.argmax()
    if share[worst] <= STRONG_NLI:
        return nli
    where = f"at {spectral_info.frequency[worst] / THZ:.4f} THz, launched at {spectral_info.pch_dbm[worst]:.1f} dBm"
    remedy = _remedy_for_strong_nli(srs, worst, fiber)
    if share[worst] >= 1:
        raise ModelError(f"the NLI exceeds the signal {where}; {remedy}")
    message = f"the NLI is {share[worst]:.0%} of the power {where}; the model is not reliable there; {remedy}"
    warn(name_of(fiber), message)
    return nli


@patch(NliSolver, "compute_nli")
def nli_comes_from_the_chosen_solver(
    original: Original[Floats], spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber
) -> Floats:
    """Return each channel's NLI in W, from the solver that the fibre's type, `Span` or `SimParams` names.

    GNPy alone has only its own methods, and does not check their result: it gives a GSNR of NaN for zero dispersion,
    zero length, or NLI above the channel's power.
    """
    choice = solver_of(fiber)
    solver = choice.solver if choice else None  # None for one of GNPy's own methods
    with about(name_of(fiber)):
        if not isinstance(solver, IntegralOptions):
            refuse_modulation(symbols_of(spectral_info), choice.name if choice else None)
        if not uses_plugin(fiber):
            return plain_nli(original, spectral_info, srs, fiber)
        check_channel_count(spectral_info.number_of_channels)
        if fiber.params.length == 0:  # it adds nothing, and a coherent sum goes on past it
            update_spectrum_state(spectral_info, pending=spectrum_state_of(spectral_info).fields)
            return np.zeros(spectral_info.number_of_channels)
        if solver:
            return _checked_nli(solver.compute_nli(spectral_info, srs, fiber), spectral_info, srs, fiber)
        return _checked_nli(gnpy_nli(original, spectral_info, srs, fiber), spectral_info, srs, fiber)


@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def propagate_carries_the_coherent_sum_on(
    original: Original[None], self: Fiber, spectral_info: SpectralInformation
) -> None:
    """Keep the sum of the spans' NLI fields with the light. GNPy adds NLI as power, and remembers no span.

    Asking for a span's NLI must change nothing, so the solver leaves the new sum as `pending`. It counts only here,
    once the light has passed through. An incoherent span leaves none, and so ends the sum.
    """
    if not uses_plugin(self) and not hasattr(spectral_info, "_isrs"):
        original(self, spectral_info)
        return
    update_spectrum_state(spectral_info, pending=None)
    original(self, spectral_info)
    update_spectrum_state(spectral_info, fields=spectrum_state_of(spectral_info).pending, pending=None)
    advance("spans")
