"""Term A and the folding between channels, from the host's side.

The line's field is a sum F = Σ F_k over the spans, so the newest span n adds |F_n|² + 2 Re Σ_{m<n} F_m* F_n. This
module packs the line for the kernels that compute that, and undoes their scaling. See "Term A" in docs/qam-terms.md.
"""

from collections.abc import Sequence

import numpy as np
from jax.sharding import Mesh

from ....inputs import Channels
from ....runtime.arrays import normalised, pad, padded_count, unpad
from ....runtime.devices import replicate
from ....support.array_types import Bool, Device, Float, Host
from ...gn.span_phase import SpanPhase
from ...gn.spectra import shapes_of
from ...settings import has_subcarriers
from ..broken_line import AtEdges, BrokenLine
from ..grids import for_grid
from .anchors import Anchors
from .kernels import TermALayout, TermAPowers, term_a_gradient, term_a_noise
from .nodes import NoiseNodes, make_nodes
from .phase_noise import SUBCARRIER_SAMPLING, USUAL_SAMPLING, Interferers, SpanStack
from .windows import ReceiverWindows, make_knots, make_windows

# The spans are padded to 12, 36, 108 and so on. Each length is one more compilation, and padding costs memory.
FEWEST_PADDED_SPANS = 12
PADDED_SPANS_GROWTH = 3
LEAST_GAMMA_SHARE = 1e-6  # of the largest γ. The kernels divide by γ², which must not be zero.


def _stack_spans(arrays: Sequence[Host | float]) -> Host:
    """Stack one array for each span, with the newest first, and pad the stack to one of few lengths."""
    length = FEWEST_PADDED_SPANS
    while length < len(arrays):
        length *= PADDED_SPANS_GROWTH
    return pad(np.array(list(reversed(arrays)), np.float32), length, fill=1)


def _nodes_on_devices(
    channels: Channels, newest: SpanPhase, reach_km: float, mesh: Mesh
) -> tuple[NoiseNodes, Bool[Host, " channel"]]:
    """Make the nodes and copy them to the devices. Also return which channels have no mirror frequency."""
    nodes = make_nodes(channels, newest.taylor, newest.half_band, reach_km)
    return replicate(nodes, mesh), nodes.has_no_mirror[: len(channels)]


def _windows_on_devices(channels: Channels, mesh: Mesh) -> tuple[ReceiverWindows, Device, Device, Device]:
    """Copy the receivers' windows, the padded symbol rates and roll-off widths, and the knots to the devices."""
    size = padded_count(len(channels))
    _, baud, roll_off_width = shapes_of(channels)
    knots = make_knots(channels).astype(np.float32)
    return replicate((make_windows(channels), pad(baud, size, fill=1), pad(roll_off_width, size, fill=1), knots), mesh)


def _make_layout(
    channels: Channels, span_phases: Sequence[SpanPhase], nodes: NoiseNodes, anchors: Anchors, mesh: Mesh
) -> TermALayout:
    """Gather all that the kernels need to know of the line and the channels, apart from the powers."""
    newest = span_phases[-1]
    size = padded_count(len(channels))
    spans = SpanStack(
        used=np.array(len(span_phases), np.int32),
        start=_stack_spans([pad(span.before - newest.before, size) for span in span_phases]),
        taylor=_stack_spans([pad(span.taylor, size) for span in span_phases]),
        dispersion=_stack_spans([pad(span.before[:, 0], size) for span in span_phases]),
        edges=_stack_spans([span.edges for span in span_phases]),
        decay=_stack_spans([span.decay for span in span_phases]),
        half_band=np.array(newest.half_band, np.float32),
    )
    windows, baud, roll_off_width, knots = for_grid(_windows_on_devices, channels, mesh, key=mesh)
    interferers = Interferers(
        channel_count=np.array(len(channels), np.int32),
        anchor_count=np.array(len(anchors.chosen), np.int32),
        anchors=pad(anchors.chosen, size, np.int32),
        bracket=pad(anchors.bracket, size, np.int32),
        baud=baud,
        roll_off_width=roll_off_width,
        phi=pad(channels.moments[0], size, fill=1),
        knots=knots,
        sampling=SUBCARRIER_SAMPLING if has_subcarriers(channels) else USUAL_SAMPLING,
    )
    relative_gamma, _ = normalised(newest.gamma)
    gamma_squared = np.maximum(relative_gamma, LEAST_GAMMA_SHARE) ** 2
    return TermALayout(spans, interferers, nodes, windows, pad(gamma_squared, size, fill=1))


class TermA:
    """What the last of `span_phases`, whose light is `line`, adds to term A and to the folding between channels.

    Making one starts its kernel, and `added_ratio` waits for it.
    """

    def __init__(
        self,
        channels: Channels,
        span_phases: Sequence[SpanPhase],
        line: BrokenLine,
        earlier_strengths: Sequence[AtEdges],
        mesh: Mesh,
    ) -> None:
        newest = span_phases[-1]
        size = padded_count(len(channels))
        self._count = len(channels)
        self._mesh = mesh

        # The fibre that may add in phase is rounded up to a power of 4 km, so that many spans share their nodes.
        effective_km = 1 / max(newest.decay, 1 / newest.length)
        reach_km = 4.0 ** np.ceil(np.log2(effective_km + newest.start) / 2)
        key = (newest.taylor.tobytes(), reach_km, mesh)
        nodes, has_no_mirror = for_grid(_nodes_on_devices, channels, newest, reach_km, mesh, key=key)

        # A strength times the area of its hat function is the nonlinear phase about that edge.
        strengths = np.array([*earlier_strengths, line.strength])
        self._hat_areas = np.array([np.convolve(np.diff(span.edges), [0.5, 0.5]) for span in span_phases])[:, None]
        self._anchors = Anchors(channels, span_phases, has_no_mirror, strengths * self._hat_areas)

        scaled_strengths, self._strength_scale = normalised(strengths)
        self._level, self._level_scale = normalised(line.power.sum(1))
        powers = TermAPowers(
            strength=_stack_spans([pad(strength, size) for strength in scaled_strengths]),
            anchor_weights=np.array([pad(weights, size) for weights in self._anchors.weights]),
            level=pad(self._level, size),
        )
        self._arguments = (_make_layout(channels, span_phases, nodes, self._anchors, mesh), powers)
        self._noise, self._moments = term_a_noise(*self._arguments, mesh=mesh)

    def added_ratio(self) -> Float[Host, " channel"]:
        """Return what this span adds to NLI / power."""
        return unpad(self._noise, self._count) * self._strength_scale**2 / self._level

    def pull_back(self, d_ratio: Float[Host, " channel"]) -> tuple[Float[Host, "span channel edge"], Host]:
        """Turn a gradient with respect to `added_ratio` into those with respect to the strengths and the power.

        Returns:
            The gradient in every span's strength, with the newest last, and that in the newest span's power. The second
            is the same at every edge, and has the shape (channel, 1).
        """
        count = self._count
        span_count = len(self._hat_areas)
        scale = self._strength_scale
        d_noise, factor = normalised(d_ratio / self._level)
        d_powers = term_a_gradient(*self._arguments, self._moments, pad(d_noise, len(self._noise)), mesh=self._mesh)
        # The ratio goes as scale². The strengths were divided by the scale, so only the other two get it twice.
        d_stack, d_weights, d_level = (np.asarray(part, float) * factor * scale for part in d_powers)

        # The anchors' weights depend on each span's whole nonlinear phase.
        d_newest_phase, d_earlier_phase = self._anchors.pull_back(d_weights[:, :count] * scale)
        d_phases = np.tile(d_earlier_phase, (span_count, 1))
        d_phases[-1] = d_newest_phase
        d_strengths = d_stack[:span_count, :count][::-1] + d_phases[..., None] * self._hat_areas

        # A channel's level counts in the kernel, and again as the divisor of its own ratio.
        d_level = d_level[:count] * scale - d_ratio * self.added_ratio() / self._level
        return d_strengths, d_level[:, None] / self._level_scale
