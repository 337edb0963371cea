"""A span as part of a line: the dispersion before it, and its nonlinear phase along it, channel by channel.

    dθ = γ P(z) dz

The terms between far spans, and those of a modulation, are all quadratic in that phase. It is sampled by composite
Gauss–Legendre quadrature, on pieces that are short where the pulses change quickly or the power is high. See "Many
spans" in docs/model.md, and docs/qam-terms.md.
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

PIECES = 24  # More pieces follow the pulses and the power more closely, and cost time in proportion.
GAUSS_PLACES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)  # This rule is for the interval from −1 to 1.
UNDISPERSED = 4.0  # Up to this value of 4π² β2 z R², a pulse keeps its shape.
BACKWARD_PUMP_WEIGHT = 0.7  # The more this is, the more pieces move to the span's end under a backward pump.
LEAST_LOSS_NEPERS = 1e-3  # A lossless span is given this much decay over its length, so that 1 / decay is finite.


class SpanPhase(NamedTuple):
    """One span's nonlinear phase at points along it, and the dispersion there. Units are km and GHz."""

    start: float  # the distance from the line's start
    edges: Float[Host, " edge"]  # the edges of the pieces, from the span's start
    z: Float[Host, " point"]  # the Gauss points, from the span's start
    width: Float[Host, " point"]  # the length dz that each point stands for
    taylor: Float[Host, "channel order"]  # the series of 4π²β2, as in `Dispersion`
    before: Float[Host, "channel order"]  # Σ taylor × length over the earlier spans
    half_band: float  # the unit of frequency in those series
    decay: float  # the channels' mean loss, 1/km
    gamma: Float[Host, " channel"]  # 1/(W m)
    phase: Float[Array, "channel point"]  # γ P dz, rad

    @property
    def length(self) -> float:
        """The span's length in km."""
        return float(self.edges[-1])

    @property
    def after(self) -> Float[Host, "channel order"]:
        """The series of the dispersion that has built up by the span's end."""
        return self.before + self.taylor * self.length

    def dispersed(self, z: Float[Host, " place"]) -> Float[Host, "channel place"]:
        """Return 4π² ∫ β2 dz from the line's start to `z` km into this span, at each channel's centre, in 1/GHz²."""
        return self.before[:, :1] + self.taylor[:, :1] * z


def hats(x: Float[Host, " point"], knots: Float[Host, " knot"]) -> Float[Host, "point knot"]:
    """Return the matrix of linear interpolation from the knots to `x`. Its columns are the knots' hat functions.

    Two equal knots make a step, and a point takes the one on its own side.
    """
    left = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    fraction = (x - knots[left]) / np.maximum(knots[left + 1] - knots[left], 1e-300)
    point = np.arange(len(x))
    weights = np.zeros((len(x), len(knots)))
    weights[point, left] = 1 - fraction
    weights[point, left + 1] = fraction
    return weights


def gauss_points(edges: Float[Host, " edge"]) -> tuple[Float[Host, " point"], Float[Host, " point"]]:
    """Return the places and weights of the three-point Gauss–Legendre rule on every interval between the edges."""
    half_width = np.diff(edges)[:, None] / 2
    places = edges[:-1, None] + half_width * (1 + GAUSS_PLACES)
    weights = half_width * GAUSS_WEIGHTS
    return places.ravel(), weights.ravel()


def fit_to_hats(
    x: Float[Host, " point"], width: Float[Host, " point"], knots: Float[Host, " knot"]
) -> Float[Host, "point knot"]:
    """Return the matrix from a function times `width` at the points `x` to its best piecewise-linear fit at the knots.

    The fit is by least squares, which keeps the function's integral.
    """
    basis = hats(x, knots)
    gram_matrix = basis.T @ (basis * width[:, None])
    return np.linalg.solve(gram_matrix, basis.T).T


def _piece_edges(span: Span, decay: float, undispersed_km: float) -> Float[Host, " edge"]:
    """Cut the span into pieces that are even in ln(1 + z / scale), and so grow with distance. Lengths are in km.

    The scale is the distance over which the pulses keep their shape. It is held above a thousandth of the span, and
    under about the distance in which the power decays.
    """
    length = span.length / KM
    longest_scale = max(1.5 / decay, length / 8)
    scale = np.clip(undispersed_km, length / 1000, longest_scale)
    z = np.geomspace(scale, scale + length, 129) - scale
    stretched = np.log1p(z / scale)
    if any(pump.backward for pump in span.pumps):
        # The power rises again towards the end, so the pieces shrink there too.
        stretched += BACKWARD_PUMP_WEIGHT * (np.log1p(length * decay) - np.log1p((length - z) * decay))
    edges = np.interp(np.linspace(0, stretched[-1], PIECES + 1), stretched, z)
    edges[0] = 0
    edges[-1] = length
    return edges


def _phase_step(gamma_dz: Float[Host, "channel point"], from_nodes: Float[Host, "point node"]) -> Step:
    """Return the differentiable step from the launch powers, and ln ρ at the profile's nodes, to γ P dz."""

    def phase_per_watt(log_rho: Host) -> Host:
        return gamma_dz * np.exp(log_rho @ from_nodes.T)

    def forward(power: Host, log_rho: Host) -> Arrays:
        return (power[:, None] * phase_per_watt(log_rho),)

    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        power, log_rho = map(np.asarray, inputs)
        weighted = cotangents[0] * phase_per_watt(log_rho)
        in_power = weighted.sum(1)
        in_log_rho = power[:, None] * weighted @ from_nodes
        return in_power, in_log_rho

    return Step(forward, backward)


def make_span_phase(channels: Channels, span: Span, profile: PowerProfile, previous: SpanPhase | None) -> SpanPhase:
    """Sample a span's nonlinear phase. `previous` is the span before it in the line, or None for the first."""
    dispersion = fit_dispersion(channels, span.fibre)
    gamma = gamma_of(channels, span)
    start = previous.start + previous.length if previous else 0.0
    before = previous.after if previous else np.zeros_like(dispersion.taylor)
    mean_loss = float(np.mean(span.fibre.loss(channels.frequency))) * KM
    decay = max(mean_loss, LEAST_LOSS_NEPERS * KM / span.length)

    # A pulse that is already spread out needs as much dispersion again before its shape changes much.
    dispersion_to_change = abs(before[:, 0]) + UNDISPERSED / (channels.baud_rate / GHZ) ** 2
    undispersed_km = dispersion_to_change / np.maximum(abs(dispersion.taylor[:, 0]), 1e-30)
    edges = _piece_edges(span, decay, float(np.min(undispersed_km)))

    # The power steps at a lumped loss, so no interval of the rule may cross one.
    lumped_loss_km = [position / KM for position, _ in span.lumped_losses]
    z, width = gauss_points(np.unique([*edges, *lumped_loss_km]))

    step = _phase_step(gamma[:, None] * width * KM, hats(z, profile.z / KM))
    (phase,) = run(step, channels.power, profile.nodes)
    return SpanPhase(start, edges, z, width, dispersion.taylor, before, dispersion.half_band, decay, gamma, phase)
