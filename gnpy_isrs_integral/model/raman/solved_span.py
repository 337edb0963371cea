"""One span's Raman equations, solved as finely as they need, with the noises and the gradients that follow."""

from typing import Self

import numpy as np

from ...inputs import Channels, Span, check_band
from ...runtime.blas import one_thread
from ...runtime.host_call import Values
from ...support.array_types import Host
from ..settings import Effort, Settings
from .convergence import Converged, converge
from .coupling import frequency_gradient, make_waves, spontaneous
from .equations import Solution
from .rayleigh import double_pass, double_pass_gradient, recapture


class SolvedSpan:
    """`outputs` are the arrays of a `PowerProfile` after `z`, and `mpi`."""

    @one_thread()
    def __init__(
        self,
        channels: Channels,
        span: Span,
        settings: Settings,
        effort: Effort | None,
        power: Host,
        *pumps: Host,
        near: Self | None = None,
    ) -> None:
        """`pumps` are the first pump's power and frequency, then the second's, and so on.

        `near` is the same span at similar powers and frequencies, which saves time.
        """
        check_band(channels.frequency, span.fibre.band, "channels", "the fibre's data")
        self.channels, self.span, self.effort, count = channels, span, effort or Effort(), len(channels)
        sag, self.pumps = settings.tolerance.sag, np.array(pumps[1::2])
        self.waves, launch = make_waves(channels, span, self.pumps), np.concatenate([power, pumps[::2]])
        with np.errstate(all="ignore"):
            guess = near.converged if near else None
            self.converged: Converged = converge(self.waves, span, launch, sag, self.effort.pieces, guess)
            self.equations, self.solution, _ = self.converged
            grid, log_gain = self.equations.grid, self.solution.log_gain[::2]
            self.z, self.effort.pieces, slope = grid.z, len(grid.width), self.equations.slope(self.solution)
            self.nodes = log_gain[:, :count] + grid.raising @ slope[:, :count]
            self.gain, ase = np.exp(log_gain[-1, :count]), np.zeros(count)
            if span.pumps:
                self.noise = spontaneous(channels, span, self.pumps, self.waves.raman[:, count:])
                self.referral = grid.integral[-1][:, None] * np.exp(np.minimum(-self.solution.log_gain[:, :count], 600))
                self.pumping = self.referral.T @ self.solution.power[:, count:]  # ∫ P_pump / ρ dz
                ase = (self.pumping * self.noise).sum(1)
            self.kappa_squared = recapture(span.fibre, channels.frequency) ** 2
            mpi = self.kappa_squared * double_pass(self.nodes, grid.width) + span.imi
        self.outputs = (log_gain.T.copy(), slope.T, self.nodes.T.copy(), self.gain.copy(), ase, mpi)

    @one_thread()
    def pull_back(self, cotangents: Values, in_frequency: bool) -> Values:
        """From the outputs' cotangents to those of `power` and `pumps`. Frequencies get zero unless asked for."""
        log_gain, slope, nodes, gain, ase, mpi = (cotangent.T for cotangent in cotangents)
        equations, solution, grid, count = self.equations, self.solution, self.equations.grid, len(self.channels)
        if mpi.any():
            nodes = nodes + mpi * self.kappa_squared * double_pass_gradient(self.nodes, grid.width)
        wanted = Solution(*np.zeros((3, *solution.power.shape)))
        wanted.log_gain[::2] = log_gain
        wanted.log_gain[::2, :count] += nodes
        wanted.log_gain[-1, :count] += gain * self.gain
        wanted.rate[::2] = equations.signed(slope)
        wanted.rate[::2, :count] += grid.raising.T @ nodes
        if self.span.pumps:
            weight = ase[:, None] * self.noise
            wanted.power[:, count:] = self.referral @ weight
            wanted.log_gain[:, :count] -= self.referral * (solution.power[:, count:] @ weight.T)
        power, rate = equations.pull_back(solution, wanted)
        frequency = 0 * self.pumps
        if in_frequency:
            in_noise = ase[:, None] * self.pumping
            frequency = frequency_gradient(self.channels, self.span, self.pumps, solution.power, rate, in_noise)
        return power[:count], *np.stack([power[count:], frequency], 1).ravel()
