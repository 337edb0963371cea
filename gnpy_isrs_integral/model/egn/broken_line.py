"""A span's power as a broken line along z, which is the form that the kernels of terms A and B integrate.

    γP(z) ≈ Σ_e strength_e hat_e(z)

hat_e is 1 at edge e of the span's pieces, and falls linearly to 0 at the edges beside it. The strengths are a
least-squares fit, which keeps ∫ γP dz. See "A span as nonlinear phase" in docs/qam-terms.md.
"""

import numpy as np

from ...support.array_types import Float, Host
from ..gn.span_phase import SpanPhase, fit_to_hats, hats

# No channel's power is taken as less than this share of the strongest, so that a dark one still has a finite ratio.
FAINTEST = 1e-24

AtEdges = Float[Host, "channel edge"]


class BrokenLine:
    """A span's light at the edges of its pieces, from its nonlinear phase γ P dz at its quadrature points.

    Attributes:
        strength: γP in 1/km. It is a fit, so nothing keeps it positive.
        power: The integral of P under each hat function, in a unit that all channels share. It is always positive,
            and serves where one channel's power is divided by another's.
    """

    def __init__(self, span_phase: SpanPhase, phase: Float[Host, "channel point"]) -> None:
        self._fit = fit_to_hats(span_phase.z, span_phase.width, span_phase.edges)
        self._hats = hats(span_phase.z, span_phase.edges)
        self._gamma = np.maximum(abs(span_phase.gamma), 1e-30)[:, None]
        power = phase @ self._hats / self._gamma
        self.strength: AtEdges = phase @ self._fit
        self.power: AtEdges = np.maximum(power, FAINTEST * power.max(0) + 1e-300)

    def pull_back(self, d_strength: AtEdges, d_power: AtEdges) -> Float[Host, "channel point"]:
        """Turn gradients with respect to the strength and the power into one with respect to the nonlinear phase."""
        return d_strength @ self._fit.T + d_power / self._gamma @ self._hats.T
