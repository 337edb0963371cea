"""Doubles each channel's points until its error is small enough.

The integral of a model load, which has equal densities on an endless fibre, is found once for each plan. A span's
points are then weighted so that they give that load's integral, and need only find how the span differs from it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import unpad
from ....support.array_types import Array, Float, Host, Int
from .quadrature import BLOCK_LEVEL, GROUPS, POOLED_NEIGHBOURS, VARIANCE_DECAY, Budget

PerChannel = Float[Host, " channel"]
Levels = Int[Host, " channel"]
# (each block's channel, and its number in that channel) → the sums over its parts, for the span and the model load
Measure = Callable[[Int[Host, " block"], Int[Host, " block"]], Float[Host, "load block part"]]


class Estimate(NamedTuple):
    value: PerChannel
    error: PerChannel  # one standard error
    level: Levels  # there are 2**level points
    weight: PerChannel  # of each point


def block_list(first: Levels, end: Levels) -> tuple[Int[Host, " block"], Int[Host, " block"]]:
    """The channel and the number of each channel's blocks from `first` up to `end`."""
    channel = np.repeat(np.arange(len(first)), end - first)
    return channel, np.arange(len(channel)) - (np.cumsum(end - first) - end)[channel]


def block_count(level: Levels) -> Levels:
    return 1 << (level - BLOCK_LEVEL)


def _pooled(variance: PerChannel, size: PerChannel, level: Levels) -> PerChannel:
    """A few groups can agree by chance, so a channel is taken to be no easier than its typical neighbour."""
    scale = np.maximum(size, 1e-100) ** 2 * 2.0 ** (-VARIANCE_DECAY * level)
    window, inner = np.ones(2 * POOLED_NEIGHBOURS + 1), slice(POOLED_NEIGHBOURS, -POOLED_NEIGHBOURS)
    typical = np.convolve(np.sqrt(variance / scale), window)[inner] / np.convolve(np.ones(len(size)), window)[inner]
    return np.maximum(variance, typical**2 * scale)


def _estimate(
    sums: Float[Host, "load channel group"], level: Levels, rest: PerChannel, model: Estimate | None, copies: int
) -> Estimate:
    totals, weight, scatter, inherited = sums.sum(2), 2.0**-level, sums[0], 0
    if model:
        # With as many points as the model load had, there is nothing more to learn from it.
        guided = (level < model.level) & (totals[1] > 0) & (model.value > 0)
        seen = np.where(guided, totals[1], np.inf)
        ratio = totals[0] / seen
        weight, scatter = np.where(guided, model.value / seen, weight), scatter - ratio[:, None] * sums[1]
        inherited = (ratio * model.error) ** 2
    value = totals[0] * weight
    scatter = scatter.reshape(len(scatter), copies, -1).sum(2) - scatter.sum(1, keepdims=True) / copies
    variance = _pooled((scatter**2).sum(1) * copies / (copies - 1) * weight**2, abs(value) + rest, level)
    return Estimate(value, np.sqrt(variance + inherited), level, weight)


def refine(
    measure: Measure, rest: Float[Array, " padded"], budget: Budget, model: Estimate | None = None, copies: int = GROUPS
) -> Estimate:
    """Each channel's integral. Its error, the scatter of `copies` parts of it, is judged against it plus `rest`.

    `rest` is read only after the first points, so its kernel may still be running.
    """
    level, count = np.asarray(budget.lowest), len(budget.lowest)
    done, sums = np.zeros(count, int), np.zeros((2 if model else 1, count, GROUPS))
    while True:
        channel, number = block_list(done, block_count(level))
        group = (number[:, None] * GROUPS + np.arange(GROUPS)) >> (level[channel, None] - BLOCK_LEVEL)
        place = (channel[:, None] * GROUPS + group).ravel()
        for total, parts in zip(sums, measure(channel, number), strict=True):
            total += np.bincount(place, parts.ravel(), total.size).reshape(total.shape)
        rest = unpad(rest, count)
        found = _estimate(sums, level, rest, model, copies)
        more = (level < budget.highest) & (found.error > budget.tolerance * (abs(found.value) + rest))
        if not more.any():
            return found
        # The points so far become the first half of the groups.
        sums[:, more, : GROUPS // 2] = sums[:, more, ::2] + sums[:, more, 1::2]
        sums[:, more, GROUPS // 2 :] = 0
        done, level = block_count(level), level + more
