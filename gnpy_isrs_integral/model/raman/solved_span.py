"""One span's Raman equations, solved in NumPy as finely as they need, with the noise and the gradients that follow.

The pumps' amplified spontaneous emission (ASE) in channel i, referred to the span's input, is

    ASE_i = Σ_p s_ip ∫ P_p(z) / ρ_i(z) dz

where s is `coupling.spontaneous_emission`. The multi-path interference (MPI) is that of `rayleigh`.
See "Power along a span" in docs/model.md.

A name that starts with `d_` is a cotangent: the gradient of the caller's scalar with respect to the rest of the name.
"""

from typing import NamedTuple, Self

import numpy as np

from ...inputs import Channels, Span, check_band
from ...runtime.blas import one_thread
from ...runtime.host_call import Values
from ...support.array_types import Float, Host
from ..settings import Effort, Settings
from .convergence import Converged, converge
from .coupling import make_waves, pump_frequency_gradient, spontaneous_emission
from .equations import RamanSolution
from .rayleigh import backscatter_coefficient, double_pass, double_pass_gradient

LARGEST_LOG_LOSS = 600  # nepers; 1 / ρ is capped here, because exp overflows a little above 700


class ProfileArrays(NamedTuple):
    """The arrays of a `PowerProfile` that depend on the powers, or their cotangents. That class describes them."""

    log_gain: Float[Host, "wave node"]
    slope: Float[Host, "wave node"]
    nodes: Float[Host, "channel node"]
    gain: Float[Host, " channel"]
    ase: Float[Host, " channel"]
    mpi: Float[Host, " channel"]


class SolvedSpan:
    """A solved span, which keeps what its gradient needs.

    Attributes:
        z: The nodes' positions, in m.
        outputs: The profile's other arrays.
    """

    @one_thread()
    def __init__(
        self,
        channels: Channels,
        span: Span,
        settings: Settings,
        effort: Effort | None,
        power: Float[Host, " channel"],
        *pumps: Float[Host, ""],
        near: Self | None = None,
    ) -> None:
        """Solve the span.

        The powers and the pumps' frequencies inside `channels` and `span` are not read, as they may be JAX's tracers.

        Args:
            channels: The channels' frequencies and symbol rates.
            span: The span.
            settings: Its accuracy sets how far ln ρ may sag inside a piece.
            effort: If given, the grid has at least its `pieces`, and the count that was used is written back to it.
            power: The channels' launch powers, in W.
            *pumps: The first pump's power in W and frequency in Hz, then the second's, and so on.
            near: The same span at similar powers and frequencies. Starting from its solution saves time.
        """
        check_band(channels.frequency, span.fibre.band, "channels", "the fibre's data")
        self._channels = channels
        self._span = span
        self._pump_frequency = np.array(pumps[1::2])
        launch = np.concatenate([power, pumps[::2]])
        waves = make_waves(channels, span, self._pump_frequency)
        least_pieces = effort.pieces if effort else 0
        guess = near._converged if near else None

        # A trial step may overflow. The solver sees that in its residual, so NumPy need not warn of it.
        with np.errstate(all="ignore"):
            self._converged: Converged = converge(waves, span, launch, settings.tolerance.sag, least_pieces, guess)
            self._equations = self._converged.equations
            self._solution = self._converged.solution
            self._grid = self._equations.grid
            if effort:
                effort.pieces = len(self._grid.width)
            self.z = self._grid.z
            self.outputs = self._compute_outputs()

    def _compute_outputs(self) -> ProfileArrays:
        """Compute the profile's arrays from the solution. Those that the gradient reads are handed out as copies."""
        count = len(self._channels)
        log_gain = self._solution.log_gain[::2]
        slope = self._equations.slope(self._solution)
        self._nodes = log_gain[:, :count] + self._grid.sag_correction @ slope[:, :count]
        self._gain = np.exp(log_gain[-1, :count])
        ase = self._compute_ase() if self._span.pumps else np.zeros(count)
        self._kappa_squared = backscatter_coefficient(self._span.fibre, self._channels.frequency) ** 2
        mpi = self._kappa_squared * double_pass(self._nodes, self._grid.width) + self._span.imi
        return ProfileArrays(log_gain.T.copy(), slope.T, self._nodes.T.copy(), self._gain.copy(), ase, mpi)

    def _compute_ase(self) -> Float[Host, " channel"]:
        """Compute the pumps' noise in W, referred to the span's input."""
        count = len(self._channels)
        pump_columns = self._equations.waves.raman[:, count:]
        self._emission = spontaneous_emission(self._channels, self._span, self._pump_frequency, pump_columns)
        simpson_weights = self._grid.integral[-1]
        inverse_rho = np.exp(np.minimum(-self._solution.log_gain[:, :count], LARGEST_LOG_LOSS))
        self._referral_weights = simpson_weights[:, None] * inverse_rho  # dz / ρ, for each point and channel
        self._pump_integral = self._referral_weights.T @ self._solution.power[:, count:]  # ∫ P_pump / ρ dz
        return (self._pump_integral * self._emission).sum(1)

    @one_thread()
    def pull_back(self, cotangents: Values, in_frequency: bool) -> Values:
        """Carry a gradient back from the outputs to the inputs (a vector-Jacobian product).

        Args:
            cotangents: The gradient of some scalar with respect to each of `outputs`.
            in_frequency: Whether to compute the gradient in the pumps' frequencies, which is otherwise given as zero.

        Returns:
            That scalar's gradient with respect to `power`, and then to each of `pumps`, as the constructor takes them.
        """
        count = len(self._channels)
        d_outputs = ProfileArrays(*cotangents)
        d_launch, d_rate = self._equations.pull_back(self._solution, self._solution_cotangents(d_outputs))
        if in_frequency:
            d_emission = d_outputs.ase[:, None] * self._pump_integral
            d_frequency = pump_frequency_gradient(
                self._channels, self._span, self._pump_frequency, self._solution.power, d_rate, d_emission
            )
        else:
            d_frequency = np.zeros(len(self._pump_frequency))
        d_pumps = np.stack([d_launch[count:], d_frequency], 1).ravel()
        return d_launch[:count], *d_pumps

    def _solution_cotangents(self, d_outputs: ProfileArrays) -> RamanSolution:
        """Carry a gradient back through `_compute_outputs`, to the solution of the equations."""
        count = len(self._channels)
        power = self._solution.power
        d_nodes = d_outputs.nodes.T
        if d_outputs.mpi.any():
            mpi_gradient = double_pass_gradient(self._nodes, self._grid.width)
            d_nodes = d_nodes + d_outputs.mpi * self._kappa_squared * mpi_gradient

        d_log_gain = np.zeros(power.shape)
        d_log_gain[::2] = d_outputs.log_gain.T
        d_log_gain[::2, :count] += d_nodes
        d_log_gain[-1, :count] += d_outputs.gain * self._gain

        d_rate = np.zeros(power.shape)
        d_rate[::2] = self._equations.times_direction(d_outputs.slope.T)
        d_rate[::2, :count] += self._grid.sag_correction.T @ d_nodes

        d_power = np.zeros(power.shape)
        if self._span.pumps:
            d_pump_integral = d_outputs.ase[:, None] * self._emission
            d_power[:, count:] = self._referral_weights @ d_pump_integral
            d_log_gain[:, :count] -= self._referral_weights * (power[:, count:] @ d_pump_integral.T)
        return RamanSolution(d_log_gain, d_power, d_rate)
