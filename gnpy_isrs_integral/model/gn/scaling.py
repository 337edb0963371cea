"""Between SI units and the kernels, which integrate G(f1) G(f2) G(f3) |h|² with the highest density set to 1."""

import numpy as np

from ...errors import ModelError
from ...inputs import Channels, Span
from ...runtime.arrays import Arrays, normalised, pad, padded_count, unpad
from ...support.array_types import Array, Float, Host
from ...units import GHZ, KM

MANAKOV = 16 / 27


def gamma_of(channels: Channels, span: Span) -> Float[Host, " channel"]:
    gamma = np.broadcast_to(span.fibre.gamma(channels.frequency), len(channels))
    if not np.isfinite(gamma).all():
        raise ModelError("the fibre's nonlinear coefficient is not finite at these frequencies")
    return gamma


class Scale:
    """The scale of one set of powers."""

    def __init__(
        self, channels: Channels, gamma_squared: Float[Host, " channel"], power: Float[Array, " channel"]
    ) -> None:
        self.count, self.size, baud = len(channels), padded_count(len(channels)), channels.baud_rate / GHZ
        highest = np.maximum((power / baud).max(), 1e-60)
        self.full_power = highest * baud
        self.peak = pad(power / self.full_power, self.size)
        self.unit = MANAKOV * gamma_squared * KM**2 * baud * highest**3  # W of NLI for each unit of the integral

    def nli(self, integral: Float[Array, " padded"]) -> Float[Host, " channel"]:
        nli = self.unit * unpad(integral, self.count)
        if not np.isfinite(nli).all():
            raise ModelError("the NLI is beyond the range of numbers; check the launch power and the fibre's loss")
        return nli

    def weights(self, cotangent: Float[Array, " channel"]) -> tuple[Float[Host, " padded"], float]:
        """A cotangent of the NLI as one of the integral, in single precision, and the factor taken out of it."""
        weight, factor = normalised(np.asarray(cotangent) * self.unit)
        return pad(weight, self.size), factor

    def gradients(self, factor: float, peak: Float[Array, " padded"], *others: Float[Array, "padded node"]) -> Arrays:
        """From a kernel's gradients in the peak densities and the profiles, to those in power and the profiles."""
        return unpad(peak, self.count) * factor / self.full_power, *(unpad(g, self.count) * factor for g in others)
