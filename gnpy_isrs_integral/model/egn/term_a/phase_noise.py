"""What one more span adds to the spectrum of the phase noise that each anchor makes at each of its nodes.

With f2 and f3 in the interferer and x = f1 − f, φ is x times a walk-off that is linear in f2. So term A's inner
integral over one span is

    F(x) = ∫ γP(z) exp(jxτ(z)) I(x, D(z)) dz

where τ is the walk-off so far, and I the spectrum of a pulse's intensity after the accumulated dispersion D. The span
adds |F|², and twice the real part of its product with the earlier spans' F.

The integral over x rests on the sampling theorem. In time each F is a trace of limited length, so even samples of x sum
a product, and only spans whose traces meet have any. Above the last sample, in the tail, F comes from the steps in
power at the span's two ends alone. That sum is not quite exact. The pulses' overlap has a corner at x = 0, which makes
each product fall only as 1 / t² in time. `Sampling` says how far that is followed.

A receiver that samples at the symbol rate R folds together frequencies R apart. Those terms have Re H+ H−* in place of
|F|², where H± is F with I = exp(±jxRD/2). With H± = C ± jS, that is |C|² − |S|².

Each `optimization_barrier` makes XLA store a value that it would otherwise work out again for every use.
See "The phase noise" and "Folding" in docs/qam-terms.md.
"""

from collections.abc import Callable
from functools import reduce
from math import pi
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ....runtime.arrays import take
from ....runtime.elementary import phasor
from ....support.array_types import Array, Bool, Device, Float, Int
from ...gn.array_backend import Count
from ..pulses import edge_damping, folded_overlap, hat_fields, longest_shift, overlap, overlap_width
from .nodes import MOST_NODES, NoiseNodes, walk_off

T = TypeVar("T")

ROWS = 32  # A block has this many rows, each of which is one anchor at one of its nodes.
SAMPLES = 24  # A block has this many even samples of x.
TAIL_POINTS = 8  # The tail has this many Gauss-Legendre points in ln x.
TAIL_PLACES, TAIL_WEIGHTS = (part.astype(np.float32) for part in np.polynomial.legendre.leggauss(TAIL_POINTS))
TERM_A_FACTOR = 80 / 81
CROSS_CHANNEL_FACTOR = 32 / 27  # This is the Gaussian integral's 16/27, twice: f1 or f2 may lie in the interferer.
# In the tail, φ is averaged over at least this share of |α − jφ| to each side. A narrower range would be 0 / 0.
LEAST_PHI_RANGE = 0.02
SMALL_SINC_ANGLE = 1e-3  # Under this angle sin(t) / t is taken as 1.
LARGEST_TAIL_ANGLE = 1e4  # A larger angle is cut to this, so that its fourth power fits in single precision.

# A noise has three spectra, which `NoiseBlock.moments` describes.
SPECTRA = 3
TERM_A_ALONE, WITH_INTERFERER_FOLDING, FOR_RECEIVER_FOLDING = range(SPECTRA)

NEWEST = 0  # the newest span's place in a `SpanStack`
START_AND_END = np.array([0, 1], np.float32)[:, None, None]  # as shares of a span's length


class SpanStack(NamedTuple):
    """The line's spans: the newest, then the earlier ones, then padding. The units are km and GHz."""

    used: Int[Array, ""]  # the number of spans before the padding
    start: Float[Array, "span channel order"]  # the series of Σ 4π² β2 L up to the span, less that up to the newest
    taylor: Float[Array, "span channel order"]  # the Taylor series of the span's 4π² β2 about each channel
    dispersion: Float[Array, "span channel"]  # D = Σ 4π² β2 L from the line's start up to the span
    edges: Float[Array, "span edge"]  # of the span's pieces
    decay: Float[Array, " span"]  # the loss α
    half_band: Float[Array, ""]  # the unit of frequency in the series


class Sampling(NamedTuple):
    """How finely x is sampled. These are values, not shapes, so one compiled kernel serves every choice."""

    quiet_symbols: Count  # A trace is taken to have died away this far outside its pulses.
    runs: Count  # There are this many runs of `SAMPLES` samples, end to end, each in a block of its own.


# The first understates term A by up to 1.3 %, and the second by 0.2 %. A longer quiet time makes the steps in x
# shorter, so it needs more samples to reach the x at which the span's two ends stand for the whole of F.
USUAL_SAMPLING = Sampling(quiet_symbols=np.int32(6), runs=np.int32(1))
SUBCARRIER_SAMPLING = Sampling(quiet_symbols=np.int32(48), runs=np.int32(4))


class Interferers(NamedTuple):
    """The channels as sources of phase noise, padded. Frequencies are in GHz."""

    channel_count: Int[Array, ""]
    anchor_count: Int[Array, ""]
    anchors: Int[Array, " channel"]  # the anchors' indices, then padding
    bracket: Int[Array, "channel 2"]  # the anchors below and above each channel
    baud: Float[Array, " channel"]
    roll_off_width: Float[Array, " channel"]  # the roll-off width
    phi: Float[Array, " channel"]  # the constellation's Φ
    knots: Float[Array, " knot"]  # of x
    sampling: Sampling


class NoiseFields(NamedTuple):
    """One span's fields in a block, or a weighted sum of several spans'. They are linear in the spans' γP."""

    sampled: Float[Device, "6 row sample"]  # the real and imaginary parts of F, of C and of S
    # In the tail, the span's products with the two ends of the newest, for each unit of γP there: plain, then folded.
    tail: Float[Device, "2 2 row tail"]


class _EndFields(NamedTuple):
    """What a span's start and its end each add to F in the tail. Every array has the axes (end, row, tail point)."""

    re: Device  # for each unit of γP, and without the phase below
    im: Device
    phase: Device  # x τ
    spread: Device  # x D w / 2, the phase from the middle of the pulses' overlap to its edge


@jax.custom_vjp
def _sum_over_edges(
    strength: Float[Device, "row edge"], pulse: Float[Device, "edge row sample"], hat: Float[Device, "edge row sample"]
) -> Float[Device, "row sample"]:
    """Return Σ strength × pulse × hat over the edges. Only `strength` has a gradient.

    The sum is written out, which XLA fuses into one pass. JAX's own transpose of it would be a program for each edge.
    """
    return reduce(jnp.add, (strength[:, edge, None] * pulse[edge] * hat[edge] for edge in range(strength.shape[1])))


def _sum_over_edges_forward(strength: Device, pulse: Device, hat: Device) -> tuple[Device, tuple[Device, Device]]:
    return _sum_over_edges(strength, pulse, hat), (pulse, hat)


def _sum_over_edges_backward(saved: tuple[Device, Device], d_sum: Device) -> tuple[Device, None, None]:
    pulse, hat = saved
    return (pulse * hat * d_sum).sum(2).T, None, None


_sum_over_edges.defvjp(_sum_over_edges_forward, _sum_over_edges_backward)


def _at_ends(strength: Float[Device, "row edge"]) -> Float[Device, "2 row 1"]:
    """Return γP at a span's first and last edges."""
    return strength[:, :: strength.shape[1] - 1].T[..., None]


def _hat_moments(
    x: Float[Device, "row point"], spectra: list[Float[Device, "row point"]], knots: Float[Array, " knot"]
) -> Float[Device, "row spectrum knot"]:
    """Sum each spectrum over the points of x, against the hat function of each knot."""
    knot_column = knots[:, None]
    gaps = jnp.diff(knots)[:, None]
    rising = 1 / jnp.concatenate([gaps[:1], gaps])
    falling = -1 / jnp.concatenate([gaps, gaps[-1:]])
    spectra = lax.optimization_barrier(spectra)
    by_point = jnp.stack([spectrum.T for spectrum in spectra], 1)
    x, by_point, rising, falling = lax.optimization_barrier((x.T, by_point, rising, falling))
    from_knot = x[:, None] - knot_column
    hats = jnp.maximum(1 + jnp.minimum(from_knot * rising, from_knot * falling), 0)
    moments = (by_point[:, :, None] * lax.optimization_barrier(hats)[:, None]).sum(0)
    return jnp.moveaxis(lax.optimization_barrier(moments), -1, 0)


def block_count(spans: SpanStack, interferers: Interferers, nodes: NoiseNodes) -> Device:
    """Return the number of blocks. The first span of a line needs one round of them, and any later span two."""
    row_groups = (interferers.anchor_count * nodes.used + ROWS - 1) // ROWS
    return row_groups * jnp.minimum(spans.used, 2) * interferers.sampling.runs


class NoiseBlock:
    """One block of the work inside a kernel: `ROWS` pairs of an anchor and a node, at `SAMPLES` values of x.

    The blocks of the first round hold the newest span's product with itself. Those of the second hold its product with
    the earlier spans, whose traces lie further apart in time, and so need closer samples of x.

    Attributes:
        round: 0 or 1.
        interferer: Each row's channel.
        place: Each row's index among all nodes, which is interferer × `MOST_NODES` + node.
        multiplicity: How often each span's product with the newest counts in each row: 0, 1 or 2.
    """

    def __init__(self, spans: SpanStack, interferers: Interferers, nodes: NoiseNodes, number: Device) -> None:
        self._spans, self._interferers = jax.tree.map(jnp.asarray, (spans, interferers))

        # The block's number counts through the runs of x first, then the groups of rows, then the rounds.
        row_count = interferers.anchor_count * nodes.used
        group_and_round, run = jnp.divmod(number.astype(jnp.int32), self._interferers.sampling.runs)
        self.round, group = jnp.divmod(group_and_round, (row_count + ROWS - 1) // ROWS)
        row = group * ROWS + jnp.arange(ROWS, dtype=jnp.int32)
        node, anchor = jnp.divmod(jnp.minimum(row, row_count - 1), interferers.anchor_count)
        self.interferer = take(self._interferers.anchors, anchor)
        self._is_real = row < row_count  # The last group is filled up with copies, which get no weight.
        self.place = self.interferer * MOST_NODES + node

        y = take(jnp.asarray(nodes.offset).ravel(), self.place)
        self._baud = take(self._interferers.baud, self.interferer)[:, None]
        self._roll_off_width = take(self._interferers.roll_off_width, self.interferer)[:, None]
        self._phi = take(self._interferers.phi, self.interferer)[:, None]

        # Along a span τ = delay + speed × z, and D = dispersion + beta2 × z. All four have the axes (span, row).
        start = jnp.moveaxis(self._spans.start[:, self.interferer], -1, 0)
        taylor = jnp.moveaxis(self._spans.taylor[:, self.interferer], -1, 0)
        self._delay = jnp.asarray(walk_off(list(start), spans.half_band, y))
        self._speed = jnp.asarray(walk_off(list(taylor), spans.half_band, y))
        self._dispersion = self._spans.dispersion[:, self.interferer]
        self._beta2 = taylor[0]

        multiplicity, period = self._find_partners()
        x, tail_x, dx = self._choose_points(period, run)
        self._x, self._tail_x, self._dx, self.multiplicity = lax.optimization_barrier((x, tail_x, dx, multiplicity))
        width = overlap_width(self._x, self._baud, self._roll_off_width)
        self._tail_width = overlap_width(self._tail_x, self._baud, self._roll_off_width)
        self._width, self._tail_width, self._newest_ends = lax.optimization_barrier(
            (width, self._tail_width, self._end_fields(NEWEST))
        )

    def _find_partners(self) -> tuple[Float[Device, "span row"], Float[Device, " row"]]:
        """Return how often each span's product with the newest counts, and the longest time between two such traces.

        Times are in the unit of τ, in which one symbol lasts 2π / R.
        """
        # A span's trace runs between its walk-offs at the two ends, and dispersion widens it as it does a pulse.
        z = self._spans.edges[:, -1:] * START_AND_END
        middle = self._delay + self._speed * z
        half_pulse = abs(self._dispersion + self._beta2 * z) * (self._baud + self._roll_off_width / 2)[:, 0] / 2
        first = (middle - half_pulse).min(0)
        last = (middle + half_pulse).max(0)
        quiet = 2 * pi * self._interferers.sampling.quiet_symbols.astype(jnp.float32) / self._baud[:, 0]

        span = jnp.arange(len(first))[:, None]
        is_earlier = (span > NEWEST) & (span < self._spans.used)
        meets_newest = is_earlier & (first < last[NEWEST] + quiet) & (last > first[NEWEST] - quiet)
        multiplicity = jnp.where(self.round, 2 * meets_newest, span == NEWEST).astype(jnp.float32)
        longest_lag = jnp.maximum(last[NEWEST] - first, last - first[NEWEST])
        return multiplicity, jnp.where(multiplicity > 0, longest_lag, 0).max(0) + quiet

    def _choose_points(self, period: Float[Device, " row"], run: Device) -> tuple[Device, Device, Device]:
        """Return this run's even samples of x, the tail's points, and the quadrature weights of both side by side."""
        last_x = longest_shift(self._baud, self._roll_off_width)
        samples = (self._interferers.sampling.runs * SAMPLES).astype(jnp.float32)
        # A step of 2π / period has no aliasing. A shorter one is taken if the samples would pass the noise's end.
        step = jnp.minimum(2 * pi / period[:, None], last_x / samples)
        x = step * (jnp.arange(SAMPLES, dtype=jnp.float32) + run * SAMPLES + 0.5)
        log_extent = jnp.log(last_x / (step * samples))
        tail_x = step * samples * jnp.exp(log_extent * (1 + TAIL_PLACES) / 2)
        tail_dx = jnp.where(run == 0, tail_x * log_extent * TAIL_WEIGHTS / 2, 0)  # The tail counts in one run only.
        return x, tail_x, jnp.hstack([jnp.broadcast_to(step, x.shape), tail_dx])

    def _end_fields(self, span: Device | int) -> _EndFields:
        """Return what a span's two ends add to F in the tail. A step in γP gives that step over α − jφ."""
        x = self._tail_x
        decay = self._spans.decay[span]
        z = self._spans.edges[span, -1] * START_AND_END
        speed = self._speed[span][:, None]
        beta2 = self._beta2[span][:, None]

        # φ changes linearly across the interferer, so the mean of 1 / (α − jφ) is an arctangent and a logarithm.
        half_range = jnp.maximum(abs(x * beta2) * self._tail_width / 2, LEAST_PHI_RANGE * jnp.hypot(decay, x * speed))
        low = x * speed - half_range
        high = x * speed + half_range
        re = jnp.arctan2(2 * half_range * decay, decay**2 + low * high) / (2 * half_range)
        im = jnp.log((decay**2 + high**2) / (decay**2 + low**2)) / (4 * half_range)

        # The tail's few points cannot follow the pulse's sinc(t). This smooth envelope starts at 1 too, and its square
        # tends to 1 / (2 t²), which is the mean of sinc². Power steps up at the start, and down at the end.
        half_pulse = (self._dispersion[span][:, None] + beta2 * z) * self._tail_width / 2
        t_squared = jnp.minimum(abs(x * half_pulse), LARGEST_TAIL_ANGLE) ** 2
        step_sign = jnp.array([1, -1], jnp.float32)[:, None, None]
        envelope = step_sign / jnp.sqrt(jnp.sqrt(1 + t_squared * (0.3 + 4 * t_squared)))
        return _EndFields(envelope * re, envelope * im, x * (self._delay[span][:, None] + speed * z), x * half_pulse)

    def _sampled_fields(self, span: Device, strength: Float[Device, "row edge"]) -> Float[Device, "6 row sample"]:
        """Return the real and imaginary parts of one span's F, C and S at the even samples, by Filon's rule along z."""
        x = self._x
        z = self._spans.edges[span]
        hat_re, hat_im = hat_fields(x * self._delay[span][:, None], x * self._speed[span][:, None], z)
        dispersion = (self._dispersion[span] + self._beta2[span] * z[:, None])[..., None]
        angle = lax.optimization_barrier(x * dispersion) * (self._width / 2)
        cos, sin = phasor(angle)
        damping = edge_damping(self._roll_off_width * x * dispersion)
        is_small = abs(angle) < SMALL_SINC_ANGLE
        intensity = jnp.where(is_small, 1, sin / jnp.where(is_small, 1, angle)) * damping  # I(x, D) / overlap(x)
        pulses = lax.optimization_barrier((intensity, cos, sin))
        fields = [_sum_over_edges(strength, pulse, hat) for pulse in pulses for hat in (hat_re, hat_im)]
        return jnp.stack(lax.optimization_barrier(fields))

    def _tail_products(self, span: Device, strength: Float[Device, "row edge"]) -> Float[Device, "2 2 row tail"]:
        """Return the products of one span with each end of the newest span in the tail, plain and folded."""
        newest = _EndFields(*(part[:, None] for part in self._newest_ends))
        other = lax.optimization_barrier(self._end_fields(span))
        # Two ends that differ in walk-off or in dispersion have a product that oscillates, and it is faded out. As in
        # `edge_damping`, a polynomial stands for a Gaussian.
        distance_squared = (newest.phase - other.phase) ** 2 + (newest.spread - other.spread) ** 2
        coherence = jnp.maximum(1 - distance_squared / 8, 0) ** 4
        plain = (newest.re * other.re + newest.im * other.im) * coherence * _at_ends(strength)
        # H+ and H− turn opposite ways, so their product oscillates unless both ends have little dispersion.
        folded = plain * jnp.maximum(1 - (newest.spread**2 + other.spread**2) / 4, 0) ** 4
        plain, folded = lax.optimization_barrier((plain, folded))
        return jnp.stack([plain.sum(1), folded.sum(1)])

    def span_fields(self, span: Device, strength: Float[Device, "row edge"]) -> NoiseFields:
        """Return one span's fields, given each row's γP along it."""
        return NoiseFields(self._sampled_fields(span, strength), self._tail_products(span, strength))

    def over_spans(self, step: Callable[[Device, T], T], start: T) -> T:
        """Run `total = step(span, total)` for the newest span, and for each earlier one that counts in some row.

        If no span counts, as in a second round where no traces meet, nothing is run.
        """
        counts: Bool[Device, " span"] = self.multiplicity.any(1)
        order = jnp.argsort(~counts.at[NEWEST].set(True), stable=True)
        span_count = jnp.where(counts.any(), counts[1:].sum() + 1, 0)
        return lax.fori_loop(0, span_count, lambda index, total: step(order[index], total), start)

    def line_fields(self, strength: Float[Device, "span channel edge"]) -> tuple[Device, NoiseFields]:
        """Return the newest span's sampled fields, and the sum of the fields that they are to be multiplied with."""

        def add_span(span: Device, total: tuple[Device, NoiseFields]) -> tuple[Device, NoiseFields]:
            newest, partners = total
            fields = self.span_fields(span, take(strength[span], self.interferer))
            multiplicity = self.multiplicity[span][:, None]
            newest = jnp.where(span == NEWEST, fields.sampled, newest)
            return newest, jax.tree.map(lambda so_far, field: so_far + multiplicity * field, partners, fields)

        no_samples = jnp.zeros((6, *self._x.shape), jnp.float32)
        no_tail = jnp.zeros((2, 2, *self._tail_x.shape), jnp.float32)
        return self.over_spans(add_span, (no_samples, NoiseFields(no_samples, no_tail)))

    def moments(
        self, newest: Device, partners: NoiseFields, newest_strength: Float[Device, "row edge"]
    ) -> Float[Device, "row spectrum knot"]:
        """Integrate the noise's three spectra against the hat function of each knot of x.

        The first is term A alone. The second is that plus the Gaussian term's folding in the interferer. Both are for
        the window `ReceiverWindows.passed`. The third is for `ReceiverWindows.folded`, the folding in the receiver.
        `newest` and `partners` come from `line_fields`.
        """
        products = (newest * partners.sampled).reshape(3, 2, *self._x.shape).sum(1)  # of F, of C and of S
        tails = (partners.tail * _at_ends(newest_strength)).sum(1)
        plain = jnp.hstack([products[0], tails[0]])
        folded = jnp.hstack([products[1] - products[2], tails[1]])

        x = lax.optimization_barrier(jnp.hstack([self._x, self._tail_x]))
        area, folded, plain = lax.optimization_barrier((overlap(x, self._baud, self._roll_off_width), folded, plain))
        term_a_factor = TERM_A_FACTOR * self._phi * area**2 / self._baud
        spectra = [
            term_a_factor * plain,
            term_a_factor * plain + CROSS_CHANNEL_FACTOR * folded_overlap(x, self._roll_off_width) * folded,
            (CROSS_CHANNEL_FACTOR * area + term_a_factor) * folded,
        ]
        weight = self._dx * self._is_real[:, None] / self._baud**2
        return _hat_moments(x, [spectrum * weight for spectrum in spectra], self._interferers.knots)
