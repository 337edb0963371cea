"""Our two solvers, as the entry points of the group `gnpy.nli_solvers` name them.

A solver is a class whose constructor takes the options of `nli_solver`, and that has a method `compute_nli` with the
arguments of GNPy's own. Ours get their constructor from `config/solver_options.py`.
"""

from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.science_utils import StimulatedRamanScattering

from ...inputs import Floats
from ..config.solver_options import IntegralOptions


class IntegralSolver(IntegralOptions):
    """The solver `isrs_gn_integral`, which computes the ISRS Gaussian-noise integral."""

    def compute_nli(self, spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber) -> Floats:
        """Return the NLI that a span adds to each channel, in W at the fibre's input."""
        from .accumulation import span_nli  # This loads JAX, which reading an equipment file must not do.

        return span_nli(spectral_info, srs, fiber, self)


class ClosedFormSolver(IntegralSolver):
    """The solver `isrs_gn_closed_form`, which fits the closed-form ISRS GN model to our power profile."""

    closed_form = True
