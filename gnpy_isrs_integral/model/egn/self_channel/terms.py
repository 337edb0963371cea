"""Terms C and D, and the folding inside a channel, as quadratic forms in the line's nonlinear phase.

    NLI / P = mᵀ (Q_1 + Φ Q_Φ + Ψ Q_Ψ + Φ² Q_Φ²) m + what the neighbours' term C spills into the channel

m holds the channel's masses: its nonlinear phase ∫ γP dz over the whole line, gathered at fixed values of the
accumulated dispersion. A new span only adds to m. The matrices Q come from `tables.py`.
See "The self-channel terms" in docs/qam-terms.md.
"""

from typing import NamedTuple

import numpy as np

from ....inputs import Channels
from ....support.array_types import Complex, Float, Host, Int
from ...gn.span_phase import SpanPhase
from ...gn.spectra import neighbours, power_below, shapes_of
from ..grids import for_grid
from ..pulses import cubic_weights
from .tables import MASS_COUNT, SelfChannelTables, mass_index, self_channel_tables

REACH = 3  # Term C spills into this many neighbours on each side.
TERM_C_FACTOR = 16 / 81
ROLL_OFF_DECIMALS = 2  # Roll-offs that agree to this many decimals share their tables.

Masses = Float[Host, "channel mass"]


class RollOffGroup(NamedTuple):
    """The channels of one roll-off."""

    members: Int[Host, " member"]
    tables: SelfChannelTables
    passed: Float[Host, "member neighbour bin"]  # how much of each bin of term C a neighbour's filter passes, × 16/81


def group_by_roll_off(channels: Channels) -> tuple[RollOffGroup, ...]:
    """Group the channels by the tables that they need."""
    centre, baud, roll_off_width = shapes_of(channels)
    around, is_neighbour = neighbours(len(channels), REACH)
    is_neighbour[:, REACH] = False  # The part of term C that stays in the channel is in the quadratic forms.
    roll_offs = channels.roll_off.round(ROLL_OFF_DECIMALS)
    groups = []
    for roll_off in np.unique(roll_offs):
        members = np.flatnonzero(roll_offs == roll_off)
        tables = self_channel_tables(float(roll_off))
        neighbour = around[members][..., None]
        own_baud = baud[members][:, None, None]
        bin_edges = centre[members][:, None, None] + own_baud * tables.spill_edges
        below_edges = power_below(bin_edges - centre[neighbour], baud[neighbour], roll_off_width[neighbour])
        passed = TERM_C_FACTOR * np.diff(below_edges) / own_baud * is_neighbour[members][..., None]
        groups.append(RollOffGroup(members, tables, passed))
    return tuple(groups)


class MassMap:
    """The linear map from a span's nonlinear phase at its points along z to the masses.

    Each point's phase is shared among the four masses nearest in dispersion, with the weights of cubic interpolation.
    """

    def __init__(self, channels: Channels, span_phase: SpanPhase) -> None:
        _, baud, _ = shapes_of(channels)
        dispersion = span_phase.dispersed(span_phase.z) * baud[:, None] ** 2
        place = mass_index(dispersion).clip(1, MASS_COUNT - 2.001)  # All four masses must exist.
        first = place.astype(int) - 1
        self._weights = np.array(cubic_weights(place - first - 1))
        channel_start = np.arange(len(channels))[:, None] * MASS_COUNT
        self._flat_index = first + channel_start + np.arange(4)[:, None, None]

    def apply(self, phase: Float[Host, "channel point"]) -> Masses:
        """Return the span's masses, in rad."""
        flat = np.bincount(self._flat_index.ravel(), (self._weights * phase).ravel(), len(phase) * MASS_COUNT)
        return flat.reshape(len(phase), -1)

    def pull_back(self, d_mass: Masses) -> Float[Host, "channel point"]:
        """Turn a gradient with respect to the masses into one with respect to the span's phase."""
        return (self._weights * d_mass.ravel()[self._flat_index]).sum(0)


class SelfChannelTerms:
    """The self-channel terms of a line, from its newest span's nonlinear `phase` and the earlier spans' masses.

    Attributes:
        mass: The whole line's masses, in rad.
        ratio: The whole line's NLI / power from these terms.
    """

    def __init__(
        self, channels: Channels, span_phase: SpanPhase, phase: Float[Host, "channel point"], earlier_mass: Masses
    ) -> None:
        phi, self._psi = channels.moments
        self._around, _ = neighbours(len(channels), REACH)
        self._groups = for_grid(group_by_roll_off, channels)
        self._mass_map = MassMap(channels, span_phase)
        self.mass = earlier_mass + self._mass_map.apply(phase)

        reached = np.flatnonzero(self.mass.any(0))  # A line reaches few of the masses, so the rest are skipped.
        form_factors = np.array([np.ones_like(phi), phi, self._psi, phi**2])
        self._form_times_mass = np.zeros_like(self.mass)  # Q m
        self._spilt = np.zeros(self._around.shape)  # into each neighbour, over the spilling channel's own power
        self._spill_fields: list[Complex[Host, "member bin"]] = []
        for members, tables, passed in self._groups:
            mass = self.mass[members][:, reached]
            by_form = form_factors[:, members, None] * (mass @ tables.forms[:, reached])
            self._form_times_mass[members] = by_form.sum(0)
            field = mass @ tables.spill.T[reached]
            self._spilt[members] = self._psi[members, None] * (passed @ abs(field[..., None]) ** 2)[..., 0]
            self._spill_fields.append(field)

        # A neighbour needs the spill over its own power. The channels' whole nonlinear phases stand for their powers.
        self._level = np.maximum(self.mass.sum(1), 1e-30)
        self._over_neighbour = self._level[:, None] / self._level[self._around]
        self._received = np.bincount(self._around.ravel(), (self._spilt * self._over_neighbour).ravel())
        self.ratio = (self._form_times_mass * self.mass).sum(1) + self._received

    def pull_back(self, d_ratio: Float[Host, " channel"], d_mass: Masses) -> tuple[Masses, Host]:
        """Turn gradients in `ratio` and `mass` into those in the earlier spans' masses and the newest span's phase."""
        d_spilt = d_ratio[self._around] * self._over_neighbour
        # A channel's level multiplies what it spills, and divides what it receives.
        d_level = ((d_spilt * self._spilt).sum(1) - d_ratio * self._received) / self._level
        d_mass = d_mass + 2 * d_ratio[:, None] * self._form_times_mass + d_level[:, None]
        for (members, tables, passed), field in zip(self._groups, self._spill_fields, strict=True):
            d_bin_power = self._psi[members, None] * (d_spilt[members, None] @ passed)[:, 0]
            d_mass[members] += 2 * ((d_bin_power * field.conj()) @ tables.spill).real
        return d_mass, self._mass_map.pull_back(d_mass)
