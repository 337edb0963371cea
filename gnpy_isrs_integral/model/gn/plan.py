"""The integration plan: all that the integral needs and that does not depend on power.

A plan says which pairs of channels the cross-channel table holds, and where each channel's lattice points should lie.
Spans of one fibre and one channel grid share a plan, so it is built once and cached. See "The cross-channel table"
and "Hyperbolic coordinates and ridges" in docs/integral-method.md.
"""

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
from .qmc.ridges import RidgeFibre
from .xpm.pair_tables import KernelStyle, pair_tables, table_rows

MOST_CHANNELS_ON_HOST = 256  # Up to here, NumPy makes the tables in about the time that loading their kernel takes.

# A ridge's width is rounded to this many steps an octave. Coarser steps let more spans share a plan, and fit the
# points less closely to each span. They do not bias the integral.
LENGTH_STEPS_PER_OCTAVE = 2
DECAY_STEPS_PER_OCTAVE = 4

_plans = BoundedCache(limit_bytes=256 << 20)


class IntegrationPlan(NamedTuple):
    """The grid, the fibre, and what `pair_tables.table_rows` finds for each pair of channels."""

    comb: ChannelGrid
    fibre: RidgeFibre
    walk_off: Float[Array, "channel interferer"]  # |∂φ/∂x| in 1/(km GHz), or NOT_TABULATED
    cumulative: Float[Array, "channel interferer+1"]  # the share of a channel's points whose f2 is in lower cells
    tabulated_integral: Float[Array, " channel"]  # roughly that of the tabulated pairs, for the control variate

    @property
    def nbytes(self) -> int:
        """The memory that the plan's arrays take."""
        return sum(leaf.nbytes for leaf in jax.tree.leaves(tuple(self)))


def _round_in_octaves(value: Host | float, steps_per_octave: int) -> Host:
    """Round to the nearest step of a logarithmic scale."""
    return 2 ** (np.round(steps_per_octave * np.log2(value)) / steps_per_octave)


def ridge_decay(channels: Channels, span: Span) -> Float[Host, " channel"]:
    """Return the phase mismatch at which each channel's |h|² falls to about half, in 1/km.

    That is the loss α on a long span, and about 2/L on a short one, so it is taken as max(α, 2/L). 2/L is rounded, so
    that similar lengths share a plan.
    """
    from_length = _round_in_octaves(2 * KM / span.length, LENGTH_STEPS_PER_OCTAVE)
    from_loss = np.broadcast_to(span.fibre.loss(channels.frequency), len(channels)) * KM
    return np.maximum(from_loss, from_length)


def _rounded_decay(channels: Channels, span: Span) -> Float[Host, " channel"]:
    """Return the `ridge_decay`, rounded so that fibres of similar loss share a plan."""
    return _round_in_octaves(ridge_decay(channels, span), DECAY_STEPS_PER_OCTAVE)


def plan_key(channels: Channels, span: Span, dispersion: Dispersion, settings: Settings) -> Hashable:
    """Return a key that is equal for spans that share a plan."""
    decay = _rounded_decay(channels, span)
    mesh = device_mesh(settings.devices)
    return channels.grid_key, dispersion.taylor.tobytes(), decay.tobytes(), settings.matched, mesh


def _build_plan(
    channels: Channels, span: Span, dispersion: Dispersion, settings: Settings
) -> tuple[IntegrationPlan, KernelStyle]:
    """Build a plan, with a copy of its arrays on every device."""
    comb, layout = make_comb(channels)
    size = padded_count(len(channels))
    mesh = device_mesh(settings.devices)
    fibre = RidgeFibre(
        taylor=pad(dispersion.taylor, size),
        half_band=np.float32(dispersion.half_band),
        zero=np.float32(dispersion.zero or 0),
        decay=pad(_rounded_decay(channels, span), size, fill=1),
    )
    style = KernelStyle(layout, third_ridge=dispersion.zero is not None, matched=settings.matched)

    # The running sum over the cells needs double precision. A cached plan must hold values, and never tracers.
    with jax.enable_x64(True), jax.ensure_compile_time_eval():
        if size <= MOST_CHANNELS_ON_HOST:
            plan = IntegrationPlan(comb, fibre, *table_rows(comb, fibre, style, np.arange(size)))
            return replicate(jax.tree.map(np.asarray, plan), mesh), style
        comb, fibre = replicate(jax.tree.map(np.asarray, (comb, fibre)), mesh)
    with jax.enable_x64(True):
        return IntegrationPlan(comb, fibre, *pair_tables(comb, fibre, style=style, mesh=mesh)), style


def make_plan(
    channels: Channels, span: Span, dispersion: Dispersion, settings: Settings, key: Hashable = None
) -> tuple[IntegrationPlan, KernelStyle]:
    """Return the span's plan, from the cache if it is there, and the style of kernel that it needs.

    A caller that already has the `plan_key` may pass it as `key`.
    """
    key = key or plan_key(channels, span, dispersion, settings)
    return _plans.get(key, lambda: _build_plan(channels, span, dispersion, settings))
