"""Adaptive quasi-Monte Carlo: each channel's points are doubled until its estimated error is small enough.

The error comes from the scatter among the groups of points, which are shifted copies of one lattice. A span's
integrand F is estimated against a control variate F0, whose integral I0 was found once for the plan:

    I ≈ I0 × Σ F / Σ F0

This is a ratio estimator. Its points need only find how the span differs from the control variate. See "The lattice
and its error" and "The control variate" in docs/integral-method.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import unpad
from ....support.array_types import Array, Float, Host, Int
from ..array_backend import Scalar
from .quadrature import BLOCK_LEVEL, GROUPS

# A channel's error is compared with those of this many neighbours on each side. More give a steadier estimate, but
# spread a hard channel's cost more widely.
POOLED_NEIGHBOURS = 3
VARIANCE_DECAY = 1.3  # The variance falls about as points**-1.3. Random points would give an exponent of 1.

PerChannel = Float[Host, " channel"]
Levels = Int[Host, " channel"]
# This takes each block's channel and its number in that channel, and returns the sums over the block's parts. The
# first axis holds the integrand and, if there is one, the control variate.
BlockSummer = Callable[[Int[Host, " block"], Int[Host, " block"]], Float[Host, "integrand block part"]]


class Budget(NamedTuple):
    """The range of levels that each channel may have, and when to stop. At a level, it has 2**level points."""

    lowest: Int[Array, " channel"]
    highest: Int[Array, " channel"]
    tolerance: Scalar  # the relative standard error that is small enough


class Estimate(NamedTuple):
    """Each channel's integral, and how it was found."""

    value: PerChannel
    error: PerChannel  # one standard error
    level: Levels  # log2 of the number of points
    weight: PerChannel  # the factor from the sum over the points to `value`


def block_count(level: Levels) -> Levels:
    """Return the number of blocks that hold 2**level points."""
    return 1 << (level - BLOCK_LEVEL)


def block_list(first: Levels, end: Levels) -> tuple[Int[Host, " block"], Int[Host, " block"]]:
    """List each channel's blocks from number `first` up to `end`, as each block's channel and its number."""
    counts = end - first
    channel = np.repeat(np.arange(len(first)), counts)
    place_of_block_zero = np.cumsum(counts) - end
    number = np.arange(len(channel)) - place_of_block_zero[channel]
    return channel, number


def _pool_variance(variance: PerChannel, whole_integral: PerChannel, level: Levels) -> PerChannel:
    """Raise each channel's variance to what is typical of its neighbours, because a few groups can agree by chance."""
    # Channels can be compared once the size of the integral and the number of points are divided out.
    scale = np.maximum(whole_integral, 1e-100) ** 2 * 2.0 ** (-VARIANCE_DECAY * level)
    difficulty = np.sqrt(variance / scale)
    window = np.ones(2 * POOLED_NEIGHBOURS + 1)
    centred = slice(POOLED_NEIGHBOURS, -POOLED_NEIGHBOURS)
    channels_in_window = np.convolve(np.ones(len(variance)), window)[centred]
    typical_difficulty = np.convolve(difficulty, window)[centred] / channels_in_window
    return np.maximum(variance, typical_difficulty**2 * scale)


def _estimate(
    sums: Float[Host, "integrand channel group"], level: Levels, rest: PerChannel, control: Estimate | None, copies: int
) -> Estimate:
    """Turn the groups' sums into each channel's integral and its standard error."""
    totals = sums.sum(2)
    weight = 2.0**-level
    residual = sums[0]
    inherited_variance = 0
    if control:
        # With as many points as the control variate had, there is nothing more to learn from it.
        uses_control = (level < control.level) & (totals[1] > 0) & (control.value > 0)
        # An infinite total makes the ratio zero, which leaves the other channels as plain sums.
        control_total = np.where(uses_control, totals[1], np.inf)
        ratio = totals[0] / control_total
        weight = np.where(uses_control, control.value / control_total, weight)
        residual = residual - ratio[:, None] * sums[1]
        inherited_variance = (ratio * control.error) ** 2
    value = totals[0] * weight

    by_copy = residual.reshape(len(residual), copies, -1).sum(2)
    deviation = by_copy - residual.sum(1, keepdims=True) / copies
    variance = (deviation**2).sum(1) * copies / (copies - 1) * weight**2
    variance = _pool_variance(variance, abs(value) + rest, level)
    return Estimate(value, np.sqrt(variance + inherited_variance), level, weight)


def refine(
    measure: BlockSummer,
    rest: Float[Array, " padded"],
    budget: Budget,
    control: Estimate | None = None,
    copies: int = GROUPS,
) -> Estimate:
    """Integrate each channel, doubling its points until it meets the tolerance or reaches its highest level.

    Args:
        measure: The function that sums the integrand over a list of blocks.
        rest: The part of each channel's NLI that comes from elsewhere, in the same units. The error is judged against
            the integral plus this. It is read only after the first points, so its kernel may still be running.
        budget: The levels allowed, and the tolerance.
        control: The integral of the control variate, if `measure` returns that variate's sums too.
        copies: The number of equal sets of points whose scatter gives the error. It must divide GROUPS.
    """
    level = np.asarray(budget.lowest)
    count = len(budget.lowest)
    blocks_done = np.zeros(count, int)
    sums = np.zeros((2 if control else 1, count, GROUPS))
    while True:
        # Sum the new blocks. A group is a run of consecutive parts, as many as the channel has blocks.
        channel, number = block_list(blocks_done, block_count(level))
        part = number[:, None] * GROUPS + np.arange(GROUPS)
        group = part >> (level[channel, None] - BLOCK_LEVEL)
        flat_group = (channel[:, None] * GROUPS + group).ravel()
        for group_sums, part_sums in zip(sums, measure(channel, number), strict=True):
            group_sums += np.bincount(flat_group, part_sums.ravel(), group_sums.size).reshape(group_sums.shape)

        rest = unpad(rest, count)
        estimate = _estimate(sums, level, rest, control, copies)
        too_uncertain = estimate.error > budget.tolerance * (abs(estimate.value) + rest)
        needs_more = (level < budget.highest) & too_uncertain
        if not needs_more.any():
            return estimate

        # The points so far become the first half of the groups, and the next round fills the second half.
        sums[:, needs_more, : GROUPS // 2] = sums[:, needs_more, ::2] + sums[:, needs_more, 1::2]
        sums[:, needs_more, GROUPS // 2 :] = 0
        blocks_done = block_count(level)
        level = level + needs_more
