"""The anchors: the interferers whose phase noise is computed. That of the others is interpolated linearly.

    noise_k ≈ Σ_a share_a × (phase_k² / phase_a²) × noise_a

The sum is over the anchor on each side of k, and `phase` is the nonlinear phase ∫ γP dz. For each unit of that phase,
an interferer's noise follows the dispersion and the shape of its power along the line. That shape is mostly smooth in
frequency, but a measured loss curve or an uneven load can bend it, so an interferer is interpolated only where its
shape is too. See "Nodes and anchors" in docs/qam-terms.md.
"""

from collections.abc import Sequence

import numpy as np

from ....inputs import Channels
from ....support.array_types import Bool, Float, Host, Int
from ....units import GHZ
from ...gn.span_phase import SpanPhase
from ...settings import FEW_CHANNELS

# Each of these limits trades the error of the interpolation against the number of anchors, and so against time.
WIDEST_GAP = 500 * GHZ  # For QPSK under strong Raman transfer this misses 0.01 dB, and twice the gap 0.04 dB.
LARGEST_CHANGE = 0.08  # This is the relative change in dispersion from one anchor to the next.
# These are the shares of an interferer's phase that the interpolation may misplace along the newest span, and along the
# earlier ones. With QPSK, the first is 0.02 dB of the NLI.
LARGEST_NEWEST_MISS = 0.002
LARGEST_EARLIER_MISS = 0.02
FAINT = 1e-6  # An anchor with less than this share of an interferer's phase is too dark to stand for it.


def _anchors_for_grid(
    channels: Channels, span_phases: Sequence[SpanPhase], has_no_mirror: Bool[Host, " channel"]
) -> Bool[Host, " channel"]:
    """Choose the anchors that the grid and the dispersion call for, whatever the powers are."""
    if len(channels) < FEW_CHANNELS:
        return np.full(len(channels), True)
    beta2 = np.array([span.taylor[:, 0] for span in span_phases])
    accumulated = np.array([span.before[:, 0] for span in span_phases])
    # The accumulated dispersion may be zero at a span's start, so its size is taken a quarter of the way in.
    accumulated_size = abs(accumulated) + abs(beta2) * [[span.length / 4] for span in span_phases]
    beta2_change = abs(np.diff(beta2)) / (abs(beta2)[:, 1:] + 1e-30)
    accumulated_change = abs(np.diff(accumulated)) / (accumulated_size[:, 1:] + 1e-30)
    largest_change = np.max([beta2_change, accumulated_change], (0, 1))

    # `step` goes from each channel to the next, in units of the largest distance between two anchors.
    step = np.maximum(largest_change / LARGEST_CHANGE, np.diff(channels.frequency) / WIDEST_GAP)
    is_due = np.diff(np.floor(np.cumsum(np.minimum(step, 1))), prepend=0) > 0
    # Nothing is interpolated across a break, so the channels on both sides of one are anchors, as are the band's ends.
    signal = np.array([channels.baud_rate, channels.roll_off, channels.moments[0]])
    is_break = np.diff(signal).any(0) | ~has_no_mirror[1:] | ~has_no_mirror[:-1] | (step > 0.5)
    return np.append(True, is_break | is_due) | np.append(is_break, True)


def _bracket(
    frequency: Float[Host, " channel"], is_anchor: Bool[Host, " channel"]
) -> tuple[Int[Host, "channel 2"], Float[Host, "channel 2"]]:
    """Return the anchor below and the anchor above each channel, and their weights. An anchor brackets itself."""
    anchors = np.flatnonzero(is_anchor)
    below = np.cumsum(is_anchor) - 1
    above = np.searchsorted(anchors, np.arange(len(is_anchor)))
    bracket = anchors[np.stack([below, above], 1)]
    low, high = frequency[bracket].T
    upper_share = (frequency - low) / np.maximum(high - low, 1)
    return bracket, np.stack([1 - upper_share, upper_share], 1)


class Anchors:
    """The anchors for one span of a line, and the weights that give every interferer's noise from theirs.

    Args:
        channels: The channels.
        span_phases: The line so far, with the newest span last.
        has_no_mirror: The channels that share their nodes. No other can be interpolated.
        phase: The nonlinear phase about each edge of each span, in rad.

    Attributes:
        chosen: The indices of the channels that are anchors.
        bracket: For each channel, the indices of the anchors below and above it.
        weights: The weights of those two, first for the newest span's product with itself, then for its product with
            the earlier spans.
    """

    def __init__(
        self,
        channels: Channels,
        span_phases: Sequence[SpanPhase],
        has_no_mirror: Bool[Host, " channel"],
        phase: Float[Host, "span channel edge"],
    ) -> None:
        along_newest = phase[-1]
        along_earlier = phase[:-1].swapaxes(0, 1).reshape(len(channels), -1)
        self._totals = np.array([along_newest.sum(1) + 1e-100, along_earlier.sum(1) + 1e-100])
        newest_shape = along_newest / self._totals[0][:, None]
        earlier_shape = along_earlier / self._totals[1][:, None]

        # Each badly interpolated channel becomes an anchor, which changes its neighbours' brackets in turn.
        is_anchor = _anchors_for_grid(channels, span_phases, has_no_mirror)
        while True:
            self.bracket, self._share = _bracket(channels.frequency, is_anchor)
            is_missed = (self._totals[:, self.bracket].min(2) < FAINT * self._totals).any(0)
            is_missed |= self._misplaced_share(newest_shape) > LARGEST_NEWEST_MISS
            is_missed |= self._misplaced_share(earlier_shape) > LARGEST_EARLIER_MISS
            if not (is_missed & ~is_anchor).any():
                break
            is_anchor = is_anchor | is_missed
        self.chosen = np.flatnonzero(is_anchor)

        # The noise goes as newest × newest in the first product, and as newest × earlier in the second.
        sizes = self._totals[0] * self._totals
        self.weights: Float[Host, "2 channel 2"] = self._share * sizes[..., None] / sizes[:, self.bracket]

    def _misplaced_share(self, shape: Float[Host, "channel place"]) -> Float[Host, " channel"]:
        """Return how far each channel's shape is from that interpolated between its anchors, summed along z."""
        interpolated = (self._share[:, None] @ shape[self.bracket])[:, 0]
        return abs(interpolated - shape).sum(1)

    def pull_back(self, d_weights: Float[Host, "2 channel 2"]) -> tuple[Host, Host]:
        """Turn a gradient in `weights` into those in the newest span's whole phase, and in each earlier span's."""

        def to_log_size(d_log_weights: Float[Host, "channel 2"]) -> Float[Host, " channel"]:
            """A channel's size multiplies its own weights, and divides those of the channels that it is anchor to."""
            as_anchor = np.bincount(self.bracket.ravel(), d_log_weights.ravel(), len(d_log_weights))
            return d_log_weights.sum(1) - as_anchor

        d_log_own, d_log_crossed = map(to_log_size, d_weights * self.weights)
        return (2 * d_log_own + d_log_crossed) / self._totals[0], d_log_crossed / self._totals[1]
