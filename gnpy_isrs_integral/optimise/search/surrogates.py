"""Quick surrogates of a span's power profile. The integral corrects them, so they need only the right trends.

`WeakTransfer` is the Raman transfer to first order: the change of a channel's ln gain is Σ_j C_ij L_j ΔP_j, with C the
Raman matrix and L_j a channel's effective length. It serves spans with no pumps and little transfer. `OnKnots` serves
the others: it solves the Raman equations of docs/model.md on a few of the channels, and interpolates between them.

A surrogate has the type `Sketch`. A call returns its output, a `Drawn`, and its vector-Jacobian product, a `Pull`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...inputs import Channels, Span
from ...model.raman.result import PowerProfile
from ...model.raman.solved_span import SolvedSpan
from ...model.settings import Settings
from ...support.array_types import Float, Host
from ...units import DB, THZ
from .tape import PerChannel

KNOT_SPACING = 0.4 * THZ  # finer than the Raman spectrum's features
NLI_PER_GAIN = 2 / 3  # the change in ln ∫ρ² dz with the span's ln gain, for weak transfer on a long span
PerPump = Float[Host, " pump"]


class Drawn(NamedTuple):
    """What a sketch gives, or the merit's gradient in that."""

    gain_db: PerChannel
    ase: PerChannel  # W, referred to the input
    mpi: PerChannel
    strength: PerChannel  # ∫ρ² dz, by which a channel makes NLI, in any unit


Pull = Callable[[Drawn], tuple[PerChannel, PerPump, PerPump]]  # to the channels' powers, the pumps', their frequencies
Sketch = Callable[[PerChannel, PerPump, PerPump], tuple[Drawn, Pull]]


def _trapezoid(z: Float[Host, " node"]) -> Float[Host, " node"]:
    return np.convolve(np.diff(z), (0.5, 0.5))


class WeakTransfer:
    """A span without pumps, to first order in the change of the channels' powers."""

    def __init__(self, raman: Float[Host, "channel channel"], power: PerChannel, profile: PowerProfile) -> None:
        self.raman, self.power, self.zero = raman, power, 0 * power
        self.mpi = np.asarray(profile.mpi)  # it counts only for a hollow core, where the powers do not change it
        self.length = np.exp(profile.nodes) @ _trapezoid(profile.z)

    @property
    def transfer_db(self) -> float:
        return float(DB * abs(self.raman @ (self.length * self.power)).max())

    def __call__(self, power: PerChannel, *pumps: PerPump) -> tuple[Drawn, Pull]:
        change = self.raman @ (self.length * (power - self.power))
        strength = np.exp(NLI_PER_GAIN * change)

        def pull(slope: Drawn) -> tuple[PerChannel, PerPump, PerPump]:
            in_change = DB * slope.gain_db + NLI_PER_GAIN * strength * slope.strength
            return in_change @ self.raman * self.length, pumps[0], pumps[1]

        return Drawn(DB * change, self.zero, self.mpi, strength), pull


class OnKnots:
    """The model's own Raman equations, with the channels' power gathered on a few of them."""

    def __init__(self, channels: Channels, span: Span, moving: bool) -> None:
        frequency, chosen = channels.frequency, [0]
        for index in range(1, len(channels)):
            if index == len(channels) - 1 or frequency[index + 1] - frequency[chosen[-1]] > KNOT_SPACING:
                chosen.append(index)
        self.knots = Channels(frequency[chosen], channels.baud_rate[chosen], channels.roll_off[chosen], 0.0)
        self.spread = np.array([np.interp(frequency, self.knots.frequency, unit) for unit in np.eye(len(chosen))])
        self.noise_spread = self.spread * channels.baud_rate / self.knots.baud_rate[:, None]
        self.span, self.moving, self.settings = span, moving, Settings()
        self.last: SolvedSpan | None = None

    def __call__(self, power: PerChannel, pumps: PerPump, frequency: PerPump) -> tuple[Drawn, Pull]:
        spread, each = self.spread, np.stack([pumps, frequency], 1).ravel()
        solved = SolvedSpan(self.knots, self.span, self.settings, None, spread @ power, *each, near=self.last)
        self.last = solved
        log_gain, _, nodes, _, ase, mpi = solved.outputs
        parts, count = np.exp(2 * nodes) * _trapezoid(solved.z), len(spread)

        def pull(slope: Drawn) -> tuple[PerChannel, PerPump, PerPump]:
            in_log, in_nodes = np.zeros_like(log_gain), 2 * parts * (spread @ slope.strength)[:, None]
            in_log[:count, -1] = DB * spread @ slope.gain_db
            cotangents = (in_log, 0 * log_gain, in_nodes, 0 * ase, self.noise_spread @ slope.ase, spread @ slope.mpi)
            in_power, *in_pumps = solved.pull_back(cotangents, self.moving)
            return in_power @ spread, np.array(in_pumps[::2]), np.array(in_pumps[1::2])

        gain_db = DB * log_gain[:count, -1] @ spread
        return Drawn(gain_db, ase @ self.noise_spread, mpi @ spread, parts.sum(1) @ spread), pull
