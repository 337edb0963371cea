"""The beat terms of spans that have much dispersion between them, by the method of stationary phase.

Take one point in each of two spans, with an accumulated dispersion Δ = 4π² ∫ β2 dz between them. Their fields differ
in phase by x y Δ, with x = f1 − f and y = f2 − f. When Δ is large only the region about x = y = 0 adds anything. The
spectrum is flat there, and ∬ exp(jxyΔ) dx dy = 2π / |Δ|. So for a channel of symbol rate R,

    NLI / P = 2 × 16/27 × 2π / R² × ∬ γP(z) γP(z') / |Δ(z, z')| dz dz'

with z in one span and z' in the other. See "Far pairs" in docs/qam-terms.md.
"""

from collections.abc import Sequence

import numpy as np

from ...inputs import Channels
from ...runtime.arrays import Arrays
from ...runtime.host_step import Step, run
from ...support.array_types import Array, Bool, Float, Host
from ...units import GHZ
from ..gn.scaling import MANAKOV
from ..gn.span_phase import SpanPhase
from ..gn.spectra import matched_peak_share
from ..settings import Settings

# The least 4π² R² ∫ β2 dz between the middles of two far spans, in rad, for each accuracy. A higher value trusts the
# closed form less, and leaves more pairs to the points, which are much slower.
LEAST_FAR_PHASE = {"standard": 100.0, "high": 300.0}
# The least dispersion between two far spans, as a share of the larger of their own. With less, 1 / |Δ| changes too
# quickly along a span for four masses to stand for it.
LEAST_GAP = 0.3
# Where a span's four point masses of nonlinear phase lie, as shares of its length. These are Chebyshev's nodes.
MASS_PLACES = (1 + np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2


def _dispersion_at_ends(span_phase: SpanPhase) -> Float[Host, "channel 2"]:
    """Return the accumulated dispersion at the span's start and at its end, in 1/GHz²."""
    return span_phase.dispersed(np.array([0, span_phase.length]))


def are_far(
    channels: Channels, earlier: Sequence[SpanPhase], later: SpanPhase, settings: Settings
) -> Bool[Host, " span"]:
    """Tell, for each earlier span, whether the closed form holds for its beat with the later one in every channel."""
    if not earlier:
        return np.zeros(0, bool)
    # The axes below are the channel, the earlier span, and the choice of ends.
    earlier_start, earlier_end = np.array([_dispersion_at_ends(span) for span in earlier]).T[..., None]
    later_ends = _dispersion_at_ends(later)[:, None]
    between_ends = np.concatenate([later_ends - earlier_start, later_ends - earlier_end], -1)
    # One sign serves all channels, so a pair with zero dispersion inside the band has negative values, and is near.
    between_ends *= np.sign(between_ends[:1, :, :1])

    lowest_baud_ghz = channels.baud_rate.min() / GHZ
    has_much_between = between_ends.mean(-1) * lowest_baud_ghz**2 >= LEAST_FAR_PHASE[settings.accuracy]
    larger_own = np.maximum(abs(earlier_end - earlier_start), abs(np.diff(later_ends)))[..., 0]
    has_clear_gap = between_ends.min(-1) >= LEAST_GAP * larger_own
    return (has_much_between & has_clear_gap).all(0)


def _mass_weights(span_phase: SpanPhase) -> Float[Host, "point mass"]:
    """Return Lagrange's weights, which gather a span's nonlinear phase into four masses with its first four moments."""
    count = len(MASS_PLACES)
    return np.vander(span_phase.z / span_phase.length, count) @ np.linalg.inv(np.vander(MASS_PLACES, count))


def far_beats(
    channels: Channels, earlier: Sequence[SpanPhase], later: SpanPhase, settings: Settings
) -> Float[Array, " channel"]:
    """Return the NLI / power of the later span's beats with all of `earlier`, each of which must be far from it."""
    spans = [later, *earlier]
    mass_weights = [_mass_weights(span) for span in spans]
    dispersion = np.array([span.dispersed(MASS_PLACES * span.length) for span in spans])
    receiver_share = matched_peak_share(channels) if settings.matched else 1
    prefactor = 4 * np.pi * MANAKOV / (channels.baud_rate / GHZ) ** 2 * receiver_share
    # The axes are the earlier span (s), the channel (c), the earlier span's mass (a) and the later span's mass (b).
    coupling = prefactor[:, None, None] / abs(dispersion[1:, :, :, None] - dispersion[0, :, None])

    def to_masses(phases: Sequence[Host]) -> Float[Host, "span channel mass"]:
        return np.array([phase @ weights for phase, weights in zip(phases, mass_weights, strict=True)])

    def forward(*phases: Host) -> Arrays:
        masses = to_masses(phases)
        per_later_mass = np.einsum("sca,scab->cb", masses[1:], coupling)
        return ((per_later_mass * masses[0]).sum(1),)

    def backward(phases: Arrays, _: Arrays, cotangents: Arrays) -> Arrays:
        weighted = to_masses(phases) * np.asarray(cotangents[0])[:, None]
        d_later = np.einsum("sca,scab->cb", weighted[1:], coupling)
        d_earlier = np.einsum("scab,cb->sca", coupling, weighted[0])
        return tuple(d_mass @ weights.T for d_mass, weights in zip([d_later, *d_earlier], mass_weights, strict=True))

    return run(Step(forward, backward), *(span.phase for span in spans))[0]
