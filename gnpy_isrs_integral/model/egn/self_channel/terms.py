"""Terms C and D, and the folding inside a channel, from the masses of nonlinear phase at each dispersion."""

from typing import NamedTuple

import numpy as np

from ....inputs import Channels
from ....support.array_types import Float, Host
from ...gn.span_phase import SpanPhase
from ...gn.spectra import neighbours, power_below, shapes_of
from ..grids import for_grid
from ..pulses import cubic_weights
from .tables import D_LAST, D_SCALE, D_STEP, PLACES, OwnTables, own_tables

REACH = 3  # neighbours on each side that term C spills into
C_TERM = 16 / 81


class RollOffGroup(NamedTuple):
    """The channels of one roll-off."""

    members: Host
    tables: OwnTables
    passed: Float[Host, "channel neighbour bin"]  # how much of each bin of term C a neighbour's filter passes


def make_kinds(channels: Channels) -> tuple[RollOffGroup, ...]:
    (centre, baud, skirt), (around, exists) = shapes_of(channels), neighbours(len(channels), REACH)
    exists[:, REACH], roll_offs, kinds = False, channels.roll_off.round(2), []
    for roll_off in np.unique(roll_offs):
        index, tables = np.flatnonzero(roll_offs == roll_off), own_tables(float(roll_off))
        others, rate = around[index][..., None], baud[index][:, None, None]
        below = power_below(
            centre[index][:, None, None] + rate * tables.edges - centre[others], baud[others], skirt[others]
        )
        kinds.append(RollOffGroup(index, tables, C_TERM * np.diff(below) / rate * exists[index][..., None]))
    return tuple(kinds)


class Masses:
    """The linear map from a span's nonlinear phase at its points, to that at each of `PLACES`."""

    def __init__(self, channels: Channels, span_phase: SpanPhase) -> None:
        dispersed = span_phase.dispersed(span_phase.z) * shapes_of(channels)[1][:, None] ** 2
        place = (np.arcsinh(dispersed / D_SCALE) / D_STEP + D_LAST).clip(1, len(PLACES) - 2.001)
        first = place.astype(int) - 1
        self.weights = np.array(cubic_weights(place - first - 1))
        self.index = first + np.arange(len(channels))[:, None] * len(PLACES) + np.arange(4)[:, None, None]

    def __call__(self, phase: Float[Host, "channel point"]) -> Float[Host, "channel mass"]:
        total = np.bincount(self.index.ravel(), (self.weights * phase).ravel(), len(phase) * len(PLACES))
        return total.reshape(len(phase), -1)

    def transposed(self, cotangent: Float[Host, "channel mass"]) -> Float[Host, "channel point"]:
        return (self.weights * cotangent.ravel()[self.index]).sum(0)


class OwnTerms:
    """NLI / power, for a span's phase and the `earlier` spans' masses."""

    def __init__(
        self, channels: Channels, span_phase: SpanPhase, phase: Float[Host, "channel point"], earlier: Host
    ) -> None:
        (phi, self.psi), self.around = channels.moments, neighbours(len(channels), REACH)[0]
        self.kinds, self.masses = for_grid(make_kinds, channels), Masses(channels, span_phase)
        mass = self.mass = earlier + self.masses(phase)
        self.level, held = np.maximum(mass.sum(1), 1e-30), np.flatnonzero(mass.any(0))  # a line reaches few places
        self.half_slope, self.spilt, self.fields = np.zeros_like(mass), np.zeros(self.around.shape), []
        factors = np.array([np.ones_like(phi), phi, self.psi, phi**2])
        for index, tables, passed in self.kinds:
            own = mass[index][:, held]
            self.half_slope[index] = (factors[:, index, None] * (own @ tables.forms[:, held])).sum(0)
            self.fields.append(own @ tables.spill.T[held])
            self.spilt[index] = self.psi[index, None] * (passed @ abs(self.fields[-1][..., None]) ** 2)[..., 0]
        self.relative = self.level[:, None] / self.level[self.around]
        self.received = np.bincount(self.around.ravel(), (self.spilt * self.relative).ravel())
        self.ratio = (self.half_slope * mass).sum(1) + self.received

    def pull_back(self, cotangent: Float[Host, " channel"], in_mass: Float[Host, "channel mass"]) -> tuple[Host, Host]:
        """From the ratio and the masses, to the earlier masses and the phase."""
        weights = cotangent[self.around] * self.relative
        in_level = ((weights * self.spilt).sum(1) - cotangent * self.received) / self.level
        gradient = in_mass + 2 * cotangent[:, None] * self.half_slope + in_level[:, None]
        for (index, tables, passed), field in zip(self.kinds, self.fields, strict=True):
            by_bin = self.psi[index, None] * (weights[index, None] @ passed)[:, 0]
            gradient[index] += 2 * ((by_bin * field.conj()) @ tables.spill).real
        return gradient, self.masses.transposed(gradient)
