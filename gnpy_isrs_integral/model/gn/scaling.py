"""The conversion between SI units and the kernels' units.

    NLI = 16/27 γ² R G_max³ × ∬ g(f1) g(f2) g(f3) |h|² df1 df2,    g = G / G_max

The kernels compute only the integral, in GHz and km, with the highest spectral density G_max set to 1. That keeps it
inside the range of single precision at any launch power. The factor in front, with the symbol rate R, is applied here
in double precision. See "The integral and its variables" in docs/integral-method.md.
"""

import numpy as np

from ...errors import ModelError
from ...inputs import Channels, Span
from ...runtime.arrays import Arrays, normalised, pad, padded_count, unpad
from ...support.array_types import Array, Float, Host
from ...units import GHZ, KM

MANAKOV = 16 / 27  # This is the GN model's factor for two polarisations, from the Manakov equation.
LEAST_DENSITY = 1e-60  # G_max is at least this many W/GHz, so that a dark comb is not divided by zero.


def gamma_of(channels: Channels, span: Span) -> Float[Host, " channel"]:
    """Return the fibre's nonlinear coefficient γ at each channel, in 1/(W m)."""
    gamma = np.broadcast_to(span.fibre.gamma(channels.frequency), len(channels))
    if not np.isfinite(gamma).all():
        raise ModelError("the fibre's nonlinear coefficient is not finite at these frequencies")
    return gamma


class Scale:
    """The conversion of one set of launch powers to the kernels' units, and of the kernels' results back.

    Attributes:
        count: The number of channels.
        size: The padded length of the kernels' arrays.
        full_power: The power in W that each channel would have at the highest density.
        peak: Each channel's peak density as a share of the highest, padded.
        unit: Each channel's NLI in W for one unit of the kernels' integral.
    """

    def __init__(
        self, channels: Channels, gamma_squared: Float[Host, " channel"], power: Float[Array, " channel"]
    ) -> None:
        self.count = len(channels)
        self.size = padded_count(len(channels))
        baud_ghz = channels.baud_rate / GHZ
        highest_density = np.maximum((power / baud_ghz).max(), LEAST_DENSITY)
        self.full_power = highest_density * baud_ghz
        self.peak = pad(power / self.full_power, self.size)
        self.unit = MANAKOV * gamma_squared * KM**2 * baud_ghz * highest_density**3

    def nli(self, integral: Float[Array, " padded"]) -> Float[Host, " channel"]:
        """Convert a kernel's integral to NLI in W."""
        nli = self.unit * unpad(integral, self.count)
        if not np.isfinite(nli).all():
            raise ModelError("the NLI is beyond the range of numbers; check the launch power and the fibre's loss")
        return nli

    def weights(self, cotangent: Float[Array, " channel"]) -> tuple[Float[Host, " padded"], float]:
        """Convert a gradient in the NLI (a cotangent) to weights on the kernels' integrals.

        The weights are scaled to at most 1, to fit single precision. The factor that was taken out is returned with
        them, for `gradients` to put back.
        """
        weight, factor = normalised(np.asarray(cotangent) * self.unit)
        return pad(weight, self.size), factor

    def gradients(self, factor: float, peak: Float[Array, " padded"], *others: Float[Array, "padded node"]) -> Arrays:
        """Convert a kernel's gradients in the peak densities and in any profiles to those in power and the profiles.

        G_max is held constant here. That is exact, because the NLI does not depend on which scale was chosen.
        """
        in_power = unpad(peak, self.count) * factor / self.full_power
        in_profiles = [unpad(gradient, self.count) * factor for gradient in others]
        return in_power, *in_profiles
