"""Our entries in `gnpy.nli_solvers`. A solver's options are its constructor's parameters."""

from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.science_utils import StimulatedRamanScattering

from ...inputs import Floats
from ..config.solver_options import IntegralOptions


class IntegralSolver(IntegralOptions):
    """The ISRS Gaussian-noise integral."""

    def compute_nli(self, spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber) -> Floats:
        """Return the NLI that a span adds to each channel, in W at the fibre's input."""
        from .accumulation import span_nli  # This loads JAX, which reading an equipment file must not do.

        return span_nli(spectral_info, srs, fiber, self)


class ClosedFormSolver(IntegralSolver):
    """The closed-form ISRS GN model, fitted to our power profile."""

    closed_form = True
