"""Adds a span's own noise to the amplified spontaneous emission (ASE).

Raman pumps cause spontaneous Raman scattering, and multi-path interference (MPI) by double Rayleigh scattering. A
hollow core has intermodal interference (IMI), which counts as MPI too. GNPy alone has only the first of the three.
"""

from contextvars import ContextVar
from copy import copy
from typing import cast

from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.info import SpectralInformation
from gnpy.core.science_utils import RamanSolver, StimulatedRamanScattering

from ....inputs import Floats, Span
from ....model.settings import Settings
from ...elements.fibre import is_hollow, model_fibre
from ...elements.setup import solver_of, uses_plugin
from ...messages import about, name_of
from ...propagation.spectrum_state import mpi_of, set_column
from ...scope import setting
from ..table import Original, patch

# The MPI needs the power profile, which GNPy's `propagate` does not return. While this is set, the patch of the Raman
# noise, which does get that profile, adds the span's MPI to it.
_found_mpi: ContextVar[list[Floats] | None] = ContextVar("found_mpi", default=None)


def _rayleigh_mpi(spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: RamanFiber) -> Floats:
    """Return each channel's MPI over its signal. GNPy's own profile has none, so ours is then solved as well."""
    from ...propagation.span_cache import SolvedProfile  # not at the top, as plain input must not load JAX

    with about(name_of(fiber)):
        solved = srs if isinstance(srs, SolvedProfile) else SolvedProfile(spectral_info, fiber, Settings())
        profile = solved.profile
    return cast(Floats, profile.mpi)


@patch(RamanSolver, "calculate_spontaneous_raman_scattering")
def raman_noise_comes_with_our_profile_and_takes_pumps_in_any_order(
    original: Original[Floats], spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: RamanFiber
) -> Floats:
    """Return the pumps' ASE in W, from our Raman solver if the power profile is ours.

    Otherwise GNPy computes it. Its profile has the forward pumps first, but it reads the rows in the order in which the
    pumps are listed. So it is shown a fibre that lists the forward pumps first.
    """
    found_mpi = _found_mpi.get()
    if found_mpi is not None:
        found_mpi.append(_rayleigh_mpi(spectral_info, srs, fiber))
    if hasattr(srs, "profile"):  # it is a `SolvedProfile`
        return srs.profile.ase.copy()
    if uses_plugin(fiber):
        fiber = copy(fiber)
        fiber.raman_pumps = sorted(fiber.raman_pumps, key=lambda pump: pump.propagation_direction != "coprop")
    return original(spectral_info, srs, fiber)


def _counts_interference(fiber: Fiber) -> bool:
    """Return whether a fibre's MPI counts. It does in our fibres, unless the solver's `mpi` option is off."""
    choice = solver_of(fiber)
    return uses_plugin(fiber) and (choice is None or choice.mpi)


def _add_interference(spectral_info: SpectralInformation, fiber: Fiber, mpi: Floats | float) -> None:
    """Add interference, given over the signal, to the ASE. Its sum is also kept apart, to be reported."""
    spectral_info.add_ase(mpi * spectral_info.signal)
    set_column(spectral_info, "mpi", mpi_of(spectral_info) + mpi)
    fiber.pch_out_dbm = spectral_info.pch_dbm


@patch(RamanFiber, "propagate")
def propagate_adds_double_rayleigh_scattering(
    original: Original[None], self: RamanFiber, spectral_info: SpectralInformation
) -> None:
    """Add a pumped span's MPI, which GNPy leaves out, to the ASE."""
    if not (self.raman_pumps and _counts_interference(self)) or is_hollow(self):
        original(self, spectral_info)
        return
    found_mpi: list[Floats] = []
    with setting(_found_mpi, found_mpi):
        original(self, spectral_info)
    (mpi,) = found_mpi
    _add_interference(spectral_info, self, mpi)


@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def propagate_adds_a_hollow_cores_interference(
    original: Original[None], self: Fiber, spectral_info: SpectralInformation
) -> None:
    """Add a hollow core's IMI, which GNPy does not know, to the ASE."""
    original(self, spectral_info)
    if is_hollow(self) and _counts_interference(self):
        span = Span(self.params.length, model_fibre(self))
        _add_interference(spectral_info, self, span.imi)
