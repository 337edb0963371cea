"""A span's own noise: the spontaneous Raman and double Rayleigh scattering of pumps, and a hollow core's IMI."""

from contextvars import ContextVar
from copy import copy
from typing import Any

from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.science_utils import RamanSolver

from ...inputs import Floats, Span
from ...model.settings import Settings
from ..elements.fibre import is_hollow, model_fibre
from ..elements.setup import solver_of, uses_plugin
from ..messages import about, name_of
from ..propagation.spectrum_state import mpi_of, set_column
from ..scope import setting
from .table import patch

_mpi: ContextVar[list[Floats] | None] = ContextVar("mpi", default=None)  # of the span at hand, if it counts


def _our_profile(spectral_info: Any, srs: Any, fiber: RamanFiber) -> Any:
    """GNPy's own profile has no interference."""
    from ..propagation.span_cache import SolvedProfile

    with about(name_of(fiber)):
        return (srs if isinstance(srs, SolvedProfile) else SolvedProfile(spectral_info, fiber, Settings())).profile


@patch(RamanSolver, "calculate_spontaneous_raman_scattering")
def raman_noise_takes_pumps_in_any_order(original: Any, spectral_info: Any, srs: Any, fiber: RamanFiber) -> Floats:
    if (found := _mpi.get()) is not None:
        found.append(_our_profile(spectral_info, srs, fiber).mpi)
    if hasattr(srs, "profile"):
        return srs.profile.ase.copy()
    if uses_plugin(fiber):  # GNPy's profile has the forward pumps first
        fiber = copy(fiber)
        fiber.raman_pumps = sorted(fiber.raman_pumps, key=lambda pump: pump.propagation_direction != "coprop")
    return original(spectral_info, srs, fiber)


def _counts_interference(fiber: Fiber) -> bool:
    choice = solver_of(fiber)
    return uses_plugin(fiber) and (choice is None or choice.mpi)


def _add_interference(spectral_info: Any, fiber: Fiber, mpi: Floats | float) -> None:
    """`mpi` is over the signal."""
    spectral_info.add_ase(mpi * spectral_info.signal)
    set_column(spectral_info, "mpi", mpi_of(spectral_info) + mpi)
    fiber.pch_out_dbm = spectral_info.pch_dbm


@patch(RamanFiber, "propagate")
def multi_path_interference_adds_to_the_ase(original: Any, self: Any, spectral_info: Any) -> None:
    if not (self.raman_pumps and _counts_interference(self)) or is_hollow(self):
        original(self, spectral_info)
        return
    with setting(_mpi, found := list[Floats]()):
        original(self, spectral_info)
    (mpi,) = found
    _add_interference(spectral_info, self, mpi)


@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def a_hollow_cores_interference_adds_to_the_ase(original: Any, self: Any, spectral_info: Any) -> None:
    original(self, spectral_info)
    if is_hollow(self) and _counts_interference(self):
        _add_interference(spectral_info, self, Span(self.params.length, model_fibre(self)).imi)
