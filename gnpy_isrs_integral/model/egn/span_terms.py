"""Terms A and B of one span, from the host's side. Making one starts its kernel, and reading it waits.

The terms are ratios to the receiving channel's power, and that division is done here, in double precision. A faint
channel's ratio is mostly its neighbours' spill over its own power. The gradient of its NLI is what is left when that
part cancels, which the kernels' single precision would lose.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.sharding import Mesh

from ...inputs import Channels
from ...runtime.arrays import normalised, pad, padded_count, unpad
from ...runtime.devices import replicate
from ...support.array_types import Bool, Float, Host
from ..gn.span_phase import SpanPhase, fit_to_hats, hats
from ..gn.spectra import shapes_of
from ..settings import has_subcarriers
from .grids import for_grid
from .term_a.anchors import Anchors
from .term_a.kernels import TermALayout, TermALight, pair_terms, pair_terms_gradient
from .term_a.nodes import Nodes, make_nodes
from .term_a.phase_noise import SUBCARRIER_SAMPLING, USUAL_SAMPLING, Sources, SpanStack
from .term_a.windows import Windows, make_knots, make_windows
from .term_b import Amplitudes, Place, degenerate_field, degenerate_gradient, make_points

FEWEST_PADDED_SPANS = 12
FAINTEST = 1e-24  # of the strongest channel's power, so that a dark channel still has a finite ratio

AtEdges = Float[Host, "channel edge"]


class BrokenLine:
    """A span's light at the edges of its pieces: `strength` is γP in 1/km, and `power` goes as P dz."""

    def __init__(self, span_phase: SpanPhase, phase: Float[Host, "channel point"]) -> None:
        self._fit, self._means = (
            fit_to_hats(span_phase.z, span_phase.width, span_phase.edges),
            hats(span_phase.z, span_phase.edges),
        )
        self._gamma = np.maximum(abs(span_phase.gamma), 1e-30)[:, None]
        power = phase @ self._means / self._gamma
        self.strength: AtEdges = phase @ self._fit
        self.power: AtEdges = np.maximum(power, FAINTEST * power.max(0) + 1e-300)

    def pull_back(self, strength: AtEdges, power: AtEdges) -> Float[Host, "channel point"]:
        return strength @ self._fit.T + power / self._gamma @ self._means.T


class DegenerateTerm:
    """Term B. Its points are those of the line's first span."""

    def __init__(self, channels: Channels, span_phases: Sequence[SpanPhase], line: BrokenLine, mesh: Mesh) -> None:
        first, new, size = span_phases[0], span_phases[-1], padded_count(len(channels))
        decay = 2 ** round(np.log2(max(first.decay, 2 / first.length)), 1)  # so that like fibres share their points
        points, weight = for_grid(make_points, channels, first, decay, key=(first.taylor.tobytes(), decay))
        half_band, edges = (np.array(value, np.float32) for value in (new.half_band, new.edges))
        place = Place(pad(new.taylor, size), pad(new.before, size), half_band, edges)
        strength, self._scale = normalised(line.strength)
        self._root = np.sqrt(line.power / line.power.max(0))
        self._root_sum = self._root.sum(1)
        self._root_shape = self._root / self._root_sum[:, None]
        amplitudes = Amplitudes(pad(strength, size), pad(self._root, size), pad(self._root_shape, size, fill=1))
        self._arguments = points, place, amplitudes
        self._field = degenerate_field(*self._arguments, mesh=mesh)
        self._receiver, pump, _ = np.asarray(points.channels[: len(weight)]).T
        self._weight, self._power, self._mesh = weight * channels.moments[0][pump], line.power, mesh

    def field(self) -> Float[Host, "2 point"]:
        """This span's own."""
        found = np.asarray(self._field)[:, : len(self._weight)].astype(float)
        return found * self._scale / self._root_sum[self._receiver]

    def ratio(self, field: Float[Host, "2 point"]) -> Float[Host, " channel"]:
        """NLI / power, for the whole line's field."""
        return np.bincount(self._receiver, self._weight * (field**2).sum(0), len(self._power))

    def ratio_slope(self, field: Float[Host, "2 point"], cotangent: Float[Host, " channel"]) -> Float[Host, "2 point"]:
        return 2 * self._weight * cotangent[self._receiver] * field

    def pull_back(self, cotangent: Float[Host, "2 point"]) -> tuple[AtEdges, AtEdges]:
        """From the field, to the strength and the power."""
        count = len(self._power)
        weight, factor = normalised(cotangent / self._root_sum[self._receiver])
        found = degenerate_gradient(*self._arguments, pad(weight.T, self._field.shape[1]).T, mesh=self._mesh)
        in_strength = unpad(found.strength, count) * factor
        in_root = unpad(found.root, count) * factor * self._scale
        in_shape = unpad(found.root_shape, count) * factor * self._scale
        # Both the field and the shape were divided by the root's sum.
        in_log_sum = -np.bincount(self._receiver, (cotangent * self.field()).sum(0), count)
        in_log_sum -= (in_shape * self._root_shape).sum(1)
        in_root += (in_shape + in_log_sum[:, None]) / self._root_sum[:, None]
        return in_strength, in_root * self._root / (2 * self._power)


def _stacked(arrays: Sequence[Any], size: int | None = None) -> Host:
    """The newest first, padded to one of few numbers of spans."""
    count = FEWEST_PADDED_SPANS
    while count < len(arrays):
        count *= 3
    stack = np.array([pad(array, size) if size else array for array in reversed(arrays)], np.float32)
    return pad(stack, count, fill=1)


def _placed_nodes(
    channels: Channels, new: SpanPhase, reach_km: float, mesh: Mesh
) -> tuple[Nodes, Bool[Host, " channel"]]:
    nodes = make_nodes(channels, new.taylor, new.half_band, reach_km)
    return replicate(nodes, mesh), nodes.plain[: len(channels)]


def _placed_windows(channels: Channels, mesh: Mesh) -> tuple[Windows, Any, Any, Any]:
    """With the padded symbol rates and skirts, and the knots."""
    shapes = (pad(column, padded_count(len(channels)), fill=1) for column in shapes_of(channels)[1:])
    return replicate((make_windows(channels), *shapes, make_knots(channels).astype(np.float32)), mesh)


def _layout(
    channels: Channels, span_phases: Sequence[SpanPhase], nodes: Nodes, anchors: Anchors, mesh: Mesh
) -> TermALayout:
    new, size = span_phases[-1], padded_count(len(channels))
    line = SpanStack(
        np.array(len(span_phases), np.int32),
        _stacked([s.before - new.before for s in span_phases], size),
        _stacked([s.taylor for s in span_phases], size),
        _stacked([s.before[:, 0] for s in span_phases], size),
        _stacked([s.edges for s in span_phases]),
        _stacked([s.decay for s in span_phases]),
        np.array(new.half_band, np.float32),
    )
    windows, baud, skirt, knots = for_grid(_placed_windows, channels, mesh, key=mesh)
    count, used = (np.array(len(a), np.int32) for a in (channels, anchors.chosen))
    chosen, pair = (pad(a, size, np.int32) for a in (anchors.chosen, anchors.pair))
    sampling = SUBCARRIER_SAMPLING if has_subcarriers(channels) else USUAL_SAMPLING
    sources = Sources(count, used, chosen, pair, baud, skirt, pad(channels.moments[0], size, fill=1), knots, sampling)
    gamma_squared = np.maximum(normalised(new.gamma)[0], 1e-6) ** 2
    return TermALayout(line, sources, nodes, windows, pad(gamma_squared, size, fill=1))


class PairTerms:
    """Term A, and the folding between channels. `earlier` has the strengths of the spans before this one."""

    def __init__(
        self,
        channels: Channels,
        span_phases: Sequence[SpanPhase],
        line: BrokenLine,
        earlier: Sequence[AtEdges],
        mesh: Mesh,
    ) -> None:
        new, size, strengths = span_phases[-1], padded_count(len(channels)), np.array([*earlier, line.strength])
        reach_km = 4.0 ** np.ceil(np.log2(1 / max(new.decay, 1 / new.length) + new.start) / 2)
        key = new.taylor.tobytes(), reach_km, mesh
        nodes, plain = for_grid(_placed_nodes, channels, new, reach_km, mesh, key=key)
        self._areas = np.array([np.convolve(np.diff(s.edges), [0.5, 0.5]) for s in span_phases])[:, None]  # of the hats
        self._anchors = Anchors(channels, span_phases, plain, strengths * self._areas)
        scaled, self._scale = normalised(strengths)
        self._level, self._brightest = normalised(line.power.sum(1))
        weights = pad(self._anchors.weights.swapaxes(0, 1), size).swapaxes(0, 1).copy()
        light = TermALight(_stacked(list(scaled), size), weights, pad(self._level, size))
        self._arguments = _layout(channels, span_phases, nodes, self._anchors, mesh), light
        self._added, self._moments = pair_terms(*self._arguments, mesh=mesh)
        self._count, self._mesh = len(channels), mesh

    def ratio(self) -> Float[Host, " channel"]:
        """What this span adds to NLI / power."""
        return unpad(self._added, self._count) * self._scale**2 / self._level

    def pull_back(self, cotangent: Float[Host, " channel"]) -> tuple[Float[Host, "span channel edge"], Host]:
        """To every span's strength, the newest last, and to the newest's power."""
        weight, factor = normalised(cotangent / self._level)
        count = self._count
        spans = len(self._areas)
        found = pair_terms_gradient(*self._arguments, self._moments, pad(weight, len(self._added)), mesh=self._mesh)
        strengths, weights, level = (np.asarray(part, float) * factor * self._scale for part in found)
        in_newest, in_earlier = self._anchors.pull_back(weights[:, :count] * self._scale)
        in_phases = np.array([*[in_earlier] * (spans - 1), in_newest])[..., None]
        in_level = level[:count] * self._scale - cotangent * self.ratio() / self._level
        in_power = in_level[:, None] / self._brightest
        return strengths[:spans, :count][::-1] + in_phases * self._areas, in_power
