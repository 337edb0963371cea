"""The interferers whose phase noise is computed. Between two that are alike, the others' is interpolated.

For each unit of its own nonlinear phase, an interferer's noise follows the dispersion and the shape of its power along
the line. That shape is mostly smooth in frequency, but a measured loss curve or an uneven load can bend it, so an
interferer is interpolated only where its shape is too.
"""

from collections.abc import Sequence

import numpy as np

from ....inputs import Channels
from ....support.array_types import Bool, Float, Host
from ....units import GHZ
from ...gn.span_phase import SpanPhase
from ...settings import FEW_CHANNELS

WIDEST_GAP = 500 * GHZ  # for QPSK under strong Raman transfer this misses 0.01 dB, and twice the gap 0.04 dB
LARGEST_CHANGE = 0.08  # of the dispersion between two anchors
# In how an interferer's phase is shared along the newest span, and along the earlier ones. With QPSK, the first is
# 0.02 dB of the NLI.
LARGEST_MISSES = 0.002, 0.02
FAINT = 1e-6  # of an interferer's phase, for an anchor too dark to stand for it


def _geometric(channels: Channels, span_phases: Sequence[SpanPhase], plain: Bool[Host, " channel"]) -> Host:
    if len(channels) < FEW_CHANNELS:
        return np.full(len(channels), True)
    rate, before = (np.array([getattr(s, name)[:, 0] for s in span_phases]) for name in ("taylor", "before"))
    steps = [
        abs(np.diff(value)) / (size[:, 1:] + 1e-30)
        for value, size in (
            (rate, abs(rate)),
            (before, abs(before) + abs(rate) * [[s.length / 4] for s in span_phases]),
        )
    ]
    step = np.maximum(np.max(steps, (0, 1)) / LARGEST_CHANGE, np.diff(channels.frequency) / WIDEST_GAP)
    kinds = np.array([channels.baud_rate, channels.roll_off, channels.moments[0]])
    unlike = np.diff(kinds).any(0) | ~plain[1:] | ~plain[:-1] | (step > 0.5)
    passed = np.diff(np.floor(np.cumsum(np.minimum(step, 1))), prepend=0) > 0
    return np.append(True, unlike | passed) | np.append(unlike, True)


class Anchors:
    """`phase` is the nonlinear phase about each edge, the newest span last. `plain` channels share their nodes."""

    def __init__(
        self, channels: Channels, span_phases: Sequence[SpanPhase], plain: Host, phase: Float[Host, "span channel edge"]
    ) -> None:
        along = phase[-1], phase[:-1].swapaxes(0, 1).reshape(len(channels), -1)
        self.factors = np.array([part.sum(1) + 1e-100 for part in along])
        shapes = [part / whole[:, None] for part, whole in zip(along, self.factors, strict=True)]
        chosen = _geometric(channels, span_phases, plain)
        while True:
            self._place(channels.frequency, chosen)
            miss = (self.factors[:, self.pair].min(2) < FAINT * self.factors).any(0)
            for shape, largest in zip(shapes, LARGEST_MISSES, strict=True):
                miss |= abs((self.share[:, None] @ shape[self.pair])[:, 0] - shape).sum(1) > largest
            if not (miss & ~chosen).any():
                break
            chosen = chosen | miss
        # The newest span's product with itself, and with the earlier ones.
        proxies = self.factors[0] * self.factors
        self.weights: Float[Host, "2 channel 2"] = self.share * proxies[..., None] / proxies[:, self.pair]

    def _place(self, frequency: Host, chosen: Bool[Host, " channel"]) -> None:
        self.chosen = np.flatnonzero(chosen)
        own = np.arange(len(chosen))
        self.pair = self.chosen[np.stack([np.cumsum(chosen) - 1, np.searchsorted(self.chosen, own)], 1)]
        low, high = frequency[self.pair].T
        upper = (frequency - low) / np.maximum(high - low, 1)
        self.share = np.stack([1 - upper, upper], 1)

    def pull_back(self, cotangent: Float[Host, "2 channel 2"]) -> tuple[Host, Host]:
        """From the weights, to the newest span's whole phase and to each earlier one's."""
        own, crossed = (
            part.sum(1) - np.bincount(self.pair.ravel(), part.ravel(), len(part)) for part in cotangent * self.weights
        )
        return (2 * own + crossed) / self.factors[0], crossed / self.factors[1]
