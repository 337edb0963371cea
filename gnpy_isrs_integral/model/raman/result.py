"""The power along a span, as callers see it."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from ...support.array_types import Array, Float, Host


class _Fields(NamedTuple):
    z: Float[Host, " node"]  # m
    log_gain: Float[Array, "wave node"]  # ln(power / launch power)
    slope: Float[Array, "wave node"]  # its derivative, 1/m
    nodes: Float[Array, "channel node"]  # ln ρ such that straight lines between them have the right mean
    gain: Float[Array, " channel"]  # output power / input power
    ase: Float[Array, " channel"]  # the pumps' spontaneous noise in the symbol-rate bandwidth, W, referred to the input


class PowerProfile(_Fields):
    """Rows are the channels, then the pumps. A lumped loss has two nodes at one position.

    `mpi` is an attribute and no item, so a profile unpacks into six.
    """

    mpi: Float[Array, " channel"]  # double Rayleigh scattering, or a hollow core's IMI, over the signal

    def __new__(cls, *items: Any, mpi: Any = None, **named: Any) -> Self:
        profile = super().__new__(cls, *items, **named)
        profile.mpi = mpi
        return profile

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Self:  # type: ignore[override]
        return cls(*iterable)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{"mpi": self.mpi, **self._asdict(), **changes})

    def log_gain_at(self, z: Float[Array, " place"]) -> Float[Array, "wave place"]:
        """By cubic Hermite interpolation. At a lumped loss it gives the value after it."""
        return hermite(self.z, self.log_gain, self.slope, z)


def hermite(nodes: Any, value: Any, slope: Any, z: Any, derivative: bool = False) -> Any:
    xp = jax.numpy if isinstance(nodes, jax.core.Tracer) or isinstance(z, jax.core.Tracer) else np
    nodes, z = xp.asarray(nodes), xp.asarray(z)
    piece = xp.clip(xp.searchsorted(nodes, z, side="right") - 1, 0, len(nodes) - 2)
    width = nodes[piece + 1] - nodes[piece]
    safe = xp.where(width > 0, width, 1)
    t = (z - nodes[piece]) / safe
    value, slope = (xp.asarray(array) if isinstance(array, np.ndarray) else array for array in (value, slope))
    y0, y1, s0, s1 = value[:, piece], value[:, piece + 1], slope[:, piece], slope[:, piece + 1]
    if derivative:
        return (y1 - y0) * (6 * t * (1 - t) / safe) + s0 * ((1 - t) * (1 - 3 * t)) + s1 * (t * (3 * t - 2))
    return y0 + (y1 - y0) * (t * t * (3 - 2 * t)) + (s0 * (1 - t) - s1 * t) * (width * t * (1 - t))


_NAMES = (*PowerProfile._fields, "mpi")
jax.tree_util.register_pytree_with_keys(
    PowerProfile,
    lambda profile: ([(jax.tree_util.GetAttrKey(name), getattr(profile, name)) for name in _NAMES], None),
    lambda _, leaves: PowerProfile(**dict(zip(_NAMES, leaves, strict=True))),
)
