"""What one more span adds to the spectrum of the phase noise that each interferer makes at each of its nodes.

With f2 and f3 in the interferer and x = f1 − f, φ is x times a walk-off that is linear in f2, so term A's inner
integral is F(x) = ∫ γP exp(jxτ) I(x, D) dz: τ is the walk-off so far, and I the spectrum of a pulse's intensity after
the dispersion D. The span adds |F|² and its product with the earlier spans' F. In time each F is a trace of limited
length, so even samples of x sum a product, and only spans whose traces meet have any. Above the last sample F comes
from the steps in power at the span's two ends alone.

That sum is not quite exact. The pulses' overlap has a corner at x = 0, which gives each product a tail in time that
falls only as 1 / t². `Sampling` says how far those tails are followed.

Sampling folds together frequencies one symbol rate R apart. Those terms have Re H+ H−* in place of |F|², where H± is
F with I = exp(±jxRD/2).
"""

from collections.abc import Callable
from functools import reduce
from math import pi
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ....runtime.arrays import take
from ....runtime.elementary import phasor
from ....support.array_types import Array, Bool, Device, Float, Int
from ...gn.array_backend import Count
from ..pulses import edge_damping, folded_overlap, hat_fields, longest_shift, overlap, overlap_width
from .nodes import MOST_NODES, Nodes, walk_off

ROWS = 32  # pairs of an interferer and a node, in one block
SAMPLES = 24  # of x, in one block
TAIL_PLACES, TAIL_WEIGHTS = (a.astype(np.float32) for a in np.polynomial.legendre.leggauss(8))
A_TERM, GAUSSIAN_TERM = 80 / 81, 32 / 27

Fields = tuple[Float[Device, "6 row sample"], Float[Device, "2 2 row tail"]]


class SpanStack(NamedTuple):
    """The newest span, then the earlier ones, then padding. In km and GHz."""

    spans: Int[Array, ""]
    start: Float[Array, "span channel power"]  # Σ 4π² β2 L up to the span, less that up to the newest
    rate: Float[Array, "span channel power"]
    dispersed: Float[Array, "span channel"]  # Σ 4π² β2 L up to the span
    edges: Float[Array, "span edge"]
    decay: Float[Array, " span"]
    half_band: Float[Array, ""]


class Sampling(NamedTuple):
    """How finely x is sampled. These are values, not shapes, so one compiled kernel serves every choice."""

    quiet_symbols: Count  # A trace is taken to have died away this far outside its pulses.
    runs: Count  # There are this many runs of `SAMPLES` samples, end to end, each in a block of its own.


# The first understates term A by up to 1.3 %, and the second by 0.2 %. A longer quiet time makes the steps in x
# shorter, so it needs more samples to reach the x at which the span's two ends stand for the whole of F.
USUAL_SAMPLING = Sampling(quiet_symbols=np.int32(6), runs=np.int32(1))
SUBCARRIER_SAMPLING = Sampling(quiet_symbols=np.int32(48), runs=np.int32(4))


class Sources(NamedTuple):
    channels: Int[Array, ""]
    anchors: Int[Array, ""]
    chosen: Int[Array, " channel"]  # the anchors, then padding
    pair: Int[Array, "channel 2"]  # the anchors on each side
    baud: Float[Array, " channel"]
    skirt: Float[Array, " channel"]
    phi: Float[Array, " channel"]
    knots: Float[Array, " knot"]  # of x
    sampling: Sampling


@jax.custom_vjp
def _weighted_sum(strength: Float[Device, "row edge"], *factors: Float[Device, "edge row sample"]) -> Device:
    """Written out, which XLA fuses into one pass. Its own transpose would be a program for each edge."""
    return reduce(jnp.add, (strength[:, n, None] * factors[0][n] * factors[1][n] for n in range(strength.shape[1])))


_weighted_sum.defvjp(
    lambda strength, *factors: (_weighted_sum(strength, *factors), factors),
    lambda factors, cotangent: ((factors[0] * factors[1] * cotangent).sum(2).T, None, None),
)


class Block:
    """Some interferers and nodes, for the newest span with itself or, in a second round, with the earlier ones."""

    def __init__(self, line: SpanStack, sources: Sources, nodes: Nodes, number: Device) -> None:
        self.line, self.sources = jax.tree.map(jnp.asarray, (line, sources))
        rows = sources.anchors * nodes.used
        runs = self.sources.sampling.runs
        number, run = jnp.divmod(number.astype(jnp.int32), runs)
        self.crossed, row = jnp.divmod(number, (rows + ROWS - 1) // ROWS)
        row = row * ROWS + jnp.arange(ROWS, dtype=jnp.int32)
        node, anchor = jnp.divmod(jnp.minimum(row, rows - 1), sources.anchors)
        self.interferer = take(self.sources.chosen, anchor)
        self.real, self.place = row < rows, self.interferer * MOST_NODES + node
        y = take(jnp.asarray(nodes.offset).ravel(), self.place)
        self.baud, self.skirt, self.phi = (take(a, self.interferer)[:, None] for a in self.sources[4:7])
        start, rate = (jnp.moveaxis(a[:, self.interferer], -1, 0) for a in (self.line.start, self.line.rate))
        self.delay, self.speed = (jnp.asarray(walk_off(list(a), line.half_band, y)) for a in (start, rate))
        self.dispersed, self.beta = self.line.dispersed[:, self.interferer], rate[0]
        self.share, period = self._partners()
        reach = longest_shift(self.baud, self.skirt)
        samples = (runs * SAMPLES).astype(jnp.float32)
        step = jnp.minimum(2 * pi / period[:, None], reach / samples)
        self.x = step * (jnp.arange(SAMPLES, dtype=jnp.float32) + run * SAMPLES + 0.5)
        extent = jnp.log(reach / (step * samples))
        self.tail = step * samples * jnp.exp(extent * (1 + TAIL_PLACES) / 2)
        tail_dx = jnp.where(run == 0, self.tail * extent * TAIL_WEIGHTS / 2, 0)  # The tail counts in one run only.
        self.dx = jnp.hstack([jnp.broadcast_to(step, self.x.shape), tail_dx])
        self.x, self.tail, self.dx, self.share = lax.optimization_barrier((self.x, self.tail, self.dx, self.share))
        self.width, self.tail_width = (overlap_width(x, self.baud, self.skirt) for x in (self.x, self.tail))
        self.width, self.tail_width, self.newest = lax.optimization_barrier(
            (self.width, self.tail_width, self._ends(0))
        )

    def _partners(self) -> tuple[Float[Device, "span row"], Float[Device, " row"]]:
        """How often each span's product with the newest counts, and the longest time between two such traces."""
        ends = self.line.edges[:, -1:] * np.array([0, 1], np.float32)[:, None, None]
        middle = self.delay + self.speed * ends
        half = abs(self.dispersed + self.beta * ends) * (self.baud + self.skirt / 2)[:, 0] / 2
        low, high = (middle - half).min(0), (middle + half).max(0)
        quiet = 2 * pi * self.sources.sampling.quiet_symbols.astype(jnp.float32) / self.baud[:, 0]
        span = jnp.arange(len(low))[:, None]
        meets = (span > 0) & (span < self.line.spans) & (low < high[0] + quiet) & (high > low[0] - quiet)
        share = jnp.where(self.crossed, 2 * meets, span == 0).astype(jnp.float32)
        return share, jnp.where(share > 0, jnp.maximum(high[0] - low, high - low[0]), 0).max(0) + quiet

    def _ends(self, span: Any) -> tuple[Device, ...]:
        """For the two ends, as [end, row, tail]: F for each unit of γP, τ, the pulse's half width, and x R D / 2."""
        x, decay = self.tail, self.line.decay[span]
        z = self.line.edges[span, -1] * np.array([0, 1], np.float32)[:, None, None]
        speed, beta = self.speed[span][:, None], self.beta[span][:, None]
        # The mean of 1 / (α − jφ) across the interferer.
        half = jnp.maximum(abs(x * beta) * self.tail_width / 2, 0.02 * jnp.hypot(decay, x * speed))
        low, high = x * speed - half, x * speed + half
        re = jnp.arctan2(2 * half * decay, decay**2 + low * high) / (2 * half)
        im = jnp.log((decay**2 + high**2) / (decay**2 + low**2)) / (4 * half)
        spread = (self.dispersed[span][:, None] + beta * z) * self.tail_width / 2
        q = jnp.minimum(abs(x * spread), 1e4) ** 2
        size = jnp.array([1, -1], jnp.float32)[:, None, None] / jnp.sqrt(jnp.sqrt(1 + q * (0.3 + 4 * q)))
        return size * re, size * im, x * (self.delay[span][:, None] + speed * z), x * spread

    def light(self, span: Device, strength: Float[Device, "row edge"]) -> Fields:
        """One span's F and H+ ± H−, and its part in the tail's products. They are linear in `strength`, γP."""
        x, z = self.x, self.line.edges[span]
        re, im = hat_fields(x * self.delay[span][:, None], x * self.speed[span][:, None], z)
        dispersed = (self.dispersed[span] + self.beta[span] * z[:, None])[..., None]
        turn = lax.optimization_barrier(x * dispersed) * (self.width / 2)
        cos, sin = phasor(turn)
        damping = edge_damping(self.skirt * x * dispersed)
        pulse = jnp.where(abs(turn) < 1e-3, 1, sin / jnp.where(abs(turn) < 1e-3, 1, turn)) * damping
        shapes = lax.optimization_barrier((pulse, cos, sin))
        fields = [_weighted_sum(strength, shape, part) for shape in shapes for part in (re, im)]
        new, old = [a[:, None] for a in self.newest], lax.optimization_barrier(self._ends(span))
        apart = jnp.maximum(1 - ((new[2] - old[2]) ** 2 + (new[3] - old[3]) ** 2) / 8, 0) ** 4
        products = (new[0] * old[0] + new[1] * old[1]) * apart * strength[:, :: len(z) - 1].T[..., None]
        folded = products * jnp.maximum(1 - (new[3] ** 2 + old[3] ** 2) / 4, 0) ** 4
        products, folded = lax.optimization_barrier((products, folded))
        return jnp.stack(lax.optimization_barrier(fields)), jnp.stack([products.sum(1), folded.sum(1)])

    def over_spans(self, step: Callable[[Device, Any], Any], start: Any) -> Any:
        """Fold `step` over the newest span, and over the others that count."""
        counts: Bool[Device, " span"] = self.share.any(1)
        order = jnp.argsort(~counts.at[0].set(True), stable=True)
        turns = jnp.where(counts.any(), counts[1:].sum() + 1, 0)
        return lax.fori_loop(0, turns, lambda turn, total: step(order[turn], total), start)

    def lights(self, strength: Float[Device, "span channel edge"]) -> tuple[Device, Fields]:
        """The newest span's fields, and the sum of the light that they are to be multiplied with."""

        def add(span: Device, total: tuple[Device, Fields]) -> tuple[Device, Fields]:
            light, share = self.light(span, take(strength[span], self.interferer)), self.share[span][:, None]
            return jnp.where(span == 0, light[0], total[0]), jax.tree.map(lambda a, b: a + share * b, total[1], light)

        zero = jnp.zeros((6, *self.x.shape), jnp.float32)
        return self.over_spans(add, (zero, (zero, jnp.zeros((2, 2, *self.tail.shape), jnp.float32))))

    def moments(self, own: Device, others: Fields, strength: Float[Device, "row edge"]) -> Float[Device, "row 3 knot"]:
        """Against hat functions of x: term A, that plus the interferer's folding, and the factor of the receiver's."""
        products = (own * others[0]).reshape(3, 2, *self.x.shape).sum(1)
        tails = (others[1] * strength[:, :: strength.shape[1] - 1].T[..., None]).sum(1)
        whole, folded = jnp.hstack([products[0], tails[0]]), jnp.hstack([products[1] - products[2], tails[1]])
        x = jnp.hstack([self.x, self.tail])
        x = lax.optimization_barrier(x)
        area, folded, whole = lax.optimization_barrier((overlap(x, self.baud, self.skirt), folded, whole))
        fourth = A_TERM * self.phi * area**2 / self.baud
        spectra = [
            fourth * whole,
            fourth * whole + GAUSSIAN_TERM * folded_overlap(x, self.skirt) * folded,
            (GAUSSIAN_TERM * area + fourth) * folded,
        ]
        weight = self.dx * self.real[:, None] / self.baud**2
        knots, gaps = self.sources.knots[:, None], jnp.diff(self.sources.knots)[:, None]
        up, down = 1 / jnp.concatenate([gaps[:1], gaps]), -1 / jnp.concatenate([gaps, gaps[-1:]])
        weighted = lax.optimization_barrier([spectrum * weight for spectrum in spectra])
        x, by_sample, up, down = lax.optimization_barrier((x.T, jnp.stack([a.T for a in weighted], 1), up, down))
        hats = jnp.maximum(1 + jnp.minimum((x[:, None] - knots) * up, (x[:, None] - knots) * down), 0)
        found = (by_sample[:, :, None] * lax.optimization_barrier(hats)[:, None]).sum(0)
        return jnp.moveaxis(lax.optimization_barrier(found), -1, 0)


def block_count(line: SpanStack, sources: Sources, nodes: Nodes) -> Device:
    return (sources.anchors * nodes.used + ROWS - 1) // ROWS * jnp.minimum(line.spans, 2) * sources.sampling.runs
