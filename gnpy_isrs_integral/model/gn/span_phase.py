"""A span as part of a line: the dispersion before it, and its nonlinear phase γ P dz, channel by channel.

The terms between far spans, and those of a modulation, are all quadratic in that phase.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Channels, Span
from ...runtime.arrays import Arrays
from ...runtime.host_step import Step, run
from ...support.array_types import Array, Float, Host
from ...units import GHZ, KM
from ..raman.result import PowerProfile
from .dispersion import fit_dispersion
from .scaling import gamma_of

PIECES = 24
GAUSS = np.polynomial.legendre.leggauss(3)
UNDISPERSED = 4.0  # 4π² β2 z R², up to which a pulse keeps its shape


class SpanPhase(NamedTuple):
    """In km and GHz."""

    start: float  # from the line's start
    edges: Float[Host, " edge"]  # of the pieces, which are short where pulses change or power is high
    z: Float[Host, " point"]
    width: Float[Host, " point"]
    taylor: Float[Host, "channel power"]  # as in Dispersion
    before: Float[Host, "channel power"]  # Σ taylor × length over the earlier spans
    half_band: float
    decay: float  # 1/km
    gamma: Float[Host, " channel"]  # 1/(W m)
    phase: Float[Array, "channel point"]  # rad

    @property
    def length(self) -> float:
        return float(self.edges[-1])

    @property
    def after(self) -> Float[Host, "channel power"]:
        return self.before + self.taylor * self.length

    def dispersed(self, z: Float[Host, " place"]) -> Float[Host, "channel place"]:
        """4π² ∫ β2 dz from the line's start, in 1/GHz²."""
        return self.before[:, :1] + self.taylor[:, :1] * z


def hats(x: Float[Host, " point"], knots: Float[Host, " knot"]) -> Float[Host, "point knot"]:
    """The weights of linear interpolation. Of two equal knots, a point takes the one on its side."""
    left = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    share, weights = (
        (x - knots[left]) / np.maximum(knots[left + 1] - knots[left], 1e-300),
        np.zeros((len(x), len(knots))),
    )
    weights[np.arange(len(x)), left], weights[np.arange(len(x)), left + 1] = 1 - share, share
    return weights


def gauss_points(edges: Float[Host, " edge"]) -> tuple[Float[Host, " point"], Float[Host, " point"]]:
    """Places and weights, on each interval."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + GAUSS[0])).ravel(), (half * GAUSS[1]).ravel()


def fit_to_hats(
    x: Float[Host, " point"], width: Float[Host, " point"], knots: Float[Host, " knot"]
) -> Float[Host, "point knot"]:
    """From a function times `width` at the points, to the broken line that fits it best, which keeps its integral."""
    weights = hats(x, knots)
    return np.linalg.solve(weights.T @ (weights * width[:, None]), weights.T).T


def _edges(span: Span, decay: float, undispersed_km: float) -> Float[Host, " edge"]:
    length = span.length / KM
    scale = np.clip(undispersed_km, length / 1000, max(1.5 / decay, length / 8))
    z = np.geomspace(scale, scale + length, 129) - scale
    measure = np.log1p(z / scale)
    if any(pump.backward for pump in span.pumps):
        measure += 0.7 * (np.log1p(length * decay) - np.log1p((length - z) * decay))
    edges = np.interp(np.linspace(0, measure[-1], PIECES + 1), measure, z)
    edges[0], edges[-1] = 0, length
    return edges


def make_span_phase(channels: Channels, span: Span, profile: PowerProfile, previous: SpanPhase | None) -> SpanPhase:
    dispersion, gamma = fit_dispersion(channels, span.fibre), gamma_of(channels, span)
    before = previous.after if previous else np.zeros_like(dispersion.taylor)
    decay = max(float(np.mean(span.fibre.loss(channels.frequency))) * KM, 1e-3 * KM / span.length)
    unchanged = abs(before[:, 0]) + UNDISPERSED / (channels.baud_rate / GHZ) ** 2
    edges = _edges(span, decay, float(np.min(unchanged / np.maximum(abs(dispersion.taylor[:, 0]), 1e-30))))
    z, width = gauss_points(np.unique([*edges, *(position / KM for position, _ in span.lumped_losses)]))
    between_nodes, unit = hats(z, profile.z / KM), gamma[:, None] * width * KM

    def per_watt(nodes: Host) -> Host:
        return unit * np.exp(nodes @ between_nodes.T)

    def backward(inputs: Arrays, _: Arrays, cotangents: Arrays) -> Arrays:
        power, nodes = map(np.asarray, inputs)
        weighted = cotangents[0] * per_watt(nodes)
        return weighted.sum(1), power[:, None] * weighted @ between_nodes

    step = Step(lambda power, nodes: (power[:, None] * per_watt(nodes),), backward)
    (phase,) = run(step, channels.power, profile.nodes)
    start = previous.start + previous.length if previous else 0.0
    return SpanPhase(start, edges, z, width, dispersion.taylor, before, dispersion.half_band, decay, gamma, phase)
