"""Term B of a line, from the host's side.

    NLI / P = Σ_points Φ_pump × weight × |Σ_spans field|²

The points stay the same along the line, and each keeps the running sum of its field. So a span costs the same however
many came before it. See "Term B" in docs/qam-terms.md.
"""

from collections.abc import Sequence

import numpy as np
from jax.sharding import Mesh

from ....inputs import Channels
from ....runtime.arrays import normalised, pad, padded_count, unpad
from ....support.array_types import Float, Host
from ...gn.span_phase import SpanPhase
from ..broken_line import AtEdges, BrokenLine
from ..grids import for_grid
from .kernels import TermBPowers, TermBSpan, term_b_field, term_b_gradient
from .points import make_points

PointFields = Float[Host, "2 point"]  # real and imaginary parts


class TermB:
    """Term B for the last of `span_phases`, whose light is `line`. The points are those of the line's first span.

    Making one starts its kernel, and `span_field` waits for it.
    """

    def __init__(self, channels: Channels, span_phases: Sequence[SpanPhase], line: BrokenLine, mesh: Mesh) -> None:
        first = span_phases[0]
        newest = span_phases[-1]
        size = padded_count(len(channels))
        self._mesh = mesh
        self._power = line.power

        # A short span's ridges are as wide as its length makes them. Rounding lets like fibres share their points.
        decay = 2 ** round(np.log2(max(first.decay, 2 / first.length)), 1)
        points, weight = for_grid(make_points, channels, first, decay, key=(first.taylor.tobytes(), decay))
        span = TermBSpan(
            taylor=pad(newest.taylor, size),
            before=pad(newest.before, size),
            half_band=np.array(newest.half_band, np.float32),
            edges=np.array(newest.edges, np.float32),
        )

        # The field has the receiver's √P as a divisor. The kernel divides by its shape along the span, and the host
        # by its size, which may be tiny.
        strength, self._strength_scale = normalised(line.strength)
        self._root = np.sqrt(line.power / line.power.max(0))
        self._root_sum = self._root.sum(1)
        self._root_shape = self._root / self._root_sum[:, None]
        powers = TermBPowers(pad(strength, size), pad(self._root, size), pad(self._root_shape, size, fill=1))

        self._arguments = (points, span, powers)
        self._scaled_field = term_b_field(*self._arguments, mesh=mesh)
        self._receiver, pump, _ = np.asarray(points.channels[: len(weight)]).T
        phi = channels.moments[0]
        self._weight = weight * phi[pump]

    def span_field(self) -> PointFields:
        """Return this span's own field at each point."""
        scaled = np.asarray(self._scaled_field)[:, : len(self._weight)].astype(float)
        return scaled * self._strength_scale / self._root_sum[self._receiver]

    def ratio(self, line_field: PointFields) -> Float[Host, " channel"]:
        """Return term B's NLI / power, given the sum of all the spans' fields."""
        return np.bincount(self._receiver, self._weight * (line_field**2).sum(0), len(self._power))

    def ratio_pull_back(self, line_field: PointFields, d_ratio: Float[Host, " channel"]) -> PointFields:
        """Turn a gradient with respect to `ratio` into one with respect to the line's field."""
        return 2 * self._weight * d_ratio[self._receiver] * line_field

    def field_pull_back(self, d_field: PointFields) -> tuple[AtEdges, AtEdges]:
        """Turn a gradient with respect to `span_field` into those with respect to the span's strength and power."""
        count = len(self._power)
        d_scaled, factor = normalised(d_field / self._root_sum[self._receiver])
        d_padded = pad(d_scaled.T, self._scaled_field.shape[1]).T
        d_powers = term_b_gradient(*self._arguments, d_padded, mesh=self._mesh)
        d_strength = unpad(d_powers.strength, count) * factor
        d_root = unpad(d_powers.root, count) * factor * self._strength_scale
        d_shape = unpad(d_powers.root_shape, count) * factor * self._strength_scale

        # Both the field and the shape were divided by the root's sum.
        d_log_sum = -np.bincount(self._receiver, (d_field * self.span_field()).sum(0), count)
        d_log_sum -= (d_shape * self._root_shape).sum(1)
        d_root += (d_shape + d_log_sum[:, None]) / self._root_sum[:, None]
        return d_strength, d_root * self._root / (2 * self._power)
