"""All that the integral needs and that does not depend on power. Spans of one fibre and grid share a plan."""

from collections.abc import Hashable
from typing import NamedTuple

import jax
import numpy as np

from ...inputs import Channels, Span
from ...runtime.arrays import pad, padded_count
from ...runtime.devices import device_mesh, replicate
from ...support.array_types import Array, Float, Host
from ...support.cache import BoundedCache
from ...units import KM
from ..settings import Settings
from .comb import ChannelGrid, make_comb
from .dispersion import Dispersion
from .qmc.ridges import Glass
from .xpm.pair_tables import Style, pair_tables, table_rows

MOST_CHANNELS_ON_HOST = 256  # up to here NumPy makes the tables in about the time that loading their kernel takes

_plans = BoundedCache(256 << 20)


class IntegrationPlan(NamedTuple):
    comb: ChannelGrid
    glass: Glass
    walk_off: Float[Array, "channel interferer"]  # |∂φ/∂x| in 1/(km GHz), or NOT_TABULATED
    cumulative: Float[Array, "channel interferer+1"]  # the share of a channel's points whose f2 is in lower cells
    tabulated: Float[Array, " channel"]  # roughly the tabulated pairs' integral, for the model load

    @property
    def nbytes(self) -> int:
        return sum(leaf.nbytes for leaf in jax.tree.leaves(tuple(self)))


def ridge_decay(channels: Channels, span: Span) -> Float[Host, " channel"]:
    """max(α, 2/L) in 1/km. 2/L is rounded to half octaves, so that similar lengths share a plan."""
    finite = 2 ** (np.round(2 * np.log2(2 * KM / span.length)) / 2)
    return np.maximum(np.broadcast_to(span.fibre.loss(channels.frequency), len(channels)) * KM, finite)


def _rounded_decay(channels: Channels, span: Span) -> Float[Host, " channel"]:
    return 2 ** (np.round(4 * np.log2(ridge_decay(channels, span))) / 4)


def plan_key(channels: Channels, span: Span, dispersion: Dispersion, settings: Settings) -> Hashable:
    """Equal for spans that share a plan."""
    decay, mesh = _rounded_decay(channels, span), device_mesh(settings.devices)
    return channels.grid_key, dispersion.taylor.tobytes(), decay.tobytes(), settings.matched, mesh


def make_plan(
    channels: Channels, span: Span, dispersion: Dispersion, settings: Settings, key: Hashable = None
) -> tuple[IntegrationPlan, Style]:
    """`key` is the `plan_key`, if it is at hand."""

    def build() -> tuple[IntegrationPlan, Style]:
        comb, layout = make_comb(channels)
        size, mesh = padded_count(len(channels)), device_mesh(settings.devices)
        zero, half_band = np.float32(dispersion.zero or 0), np.float32(dispersion.half_band)
        glass = Glass(pad(dispersion.taylor, size), half_band, zero, pad(_rounded_decay(channels, span), size, fill=1))
        style = Style(layout, dispersion.zero is not None, settings.matched)
        with jax.enable_x64(True), jax.ensure_compile_time_eval():
            if size <= MOST_CHANNELS_ON_HOST:
                plan = IntegrationPlan(comb, glass, *table_rows(comb, glass, style, np.arange(size)))
                return replicate(jax.tree.map(np.asarray, plan), mesh), style
            comb, glass = replicate(jax.tree.map(np.asarray, (comb, glass)), mesh)
        with jax.enable_x64(True):
            return IntegrationPlan(comb, glass, *pair_tables(comb, glass, style=style, mesh=mesh)), style

    return _plans.get(key or plan_key(channels, span, dispersion, settings), build)
