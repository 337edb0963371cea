"""The power along a span, as callers see it."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import jax

from ...support.array_types import Array, Float, Host
from .hermite import hermite


class _ProfileItems(NamedTuple):
    """The six items that a `PowerProfile` unpacks into. That class describes them."""

    z: Float[Host, " node"]
    log_gain: Float[Array, "wave node"]
    slope: Float[Array, "wave node"]
    nodes: Float[Array, "channel node"]
    gain: Float[Array, " channel"]
    ase: Float[Array, " channel"]


class PowerProfile(_ProfileItems):
    """The power of every channel and pump along one span, and the linear noise that the span adds.

    `power_profile` returns one, and so does `solve_span` as its result's `profile`. A "wave" is a channel or a pump:
    the channels' rows come first, and then the pumps'. A "node" is a position at which the powers were computed.

    A profile is a JAX pytree, and a named tuple of the first six attributes. `mpi` is not one of the tuple's items,
    so a profile unpacks into six values.

    Attributes:
        z: The nodes' positions in m, with shape (nodes,). A lumped loss has two nodes at one position, one before
            the loss and one after it.
        log_gain: ln(power / launch power), with shape (waves, nodes). A backward pump is launched at the far end,
            so its row is 0 at the last node.
        slope: The derivative of `log_gain` in z, in 1/m, with shape (waves, nodes).
        nodes: The channels' `log_gain`, adjusted so that straight lines between the nodes have the same mean as the
            true curve, with shape (channels, nodes). The NLI integral reads this.
        gain: Each channel's output power over its input power, as a linear ratio, with shape (channels,).
        ase: The pumps' amplified spontaneous emission in each channel's symbol-rate bandwidth, in W, with shape
            (channels,). **It is referred to the span's input**: compare it with the launch power, or multiply it by
            `gain` for the noise at the output. It is zero without pumps.
        mpi: The multi-path interference over the signal, as a linear ratio, with shape (channels,). It is double
            Rayleigh scattering in glass, and inter-modal interference in a hollow core.

    Examples:
        The net gain in dB of a span with one backward pump, and the pump's noise at the span's output:

        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Pump, Span, power_profile, wideband_fibre
        >>> channels = Channels(frequency=193e12, baud_rate=64e9, roll_off=0.1, power=1e-3)
        >>> fibre = wideband_fibre({"preset": "g652d"}, loss_db_km=0.2)
        >>> profile = power_profile(channels, Span(80e3, fibre, pumps=[Pump(frequency=206e12, power=0.3)]))
        >>> round(float(10 * np.log10(profile.gain[0])), 1)
        -5.6
        >>> output_ase = profile.ase * profile.gain
        >>> round(float(10 * np.log10(output_ase[0] / 1e-3)), 1)  # dBm
        -41.7
    """

    mpi: Float[Array, " channel"]

    # The items are typed `Any` because JAX rebuilds a pytree with leaves of any kind.
    def __new__(cls, *items: Any, mpi: Any = None, **named: Any) -> Self:
        profile = super().__new__(cls, *items, **named)
        profile.mpi = mpi
        return profile

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Self:  # type: ignore[override]
        """Make a profile from its six items. The named tuple's own method would leave `mpi` unset."""
        return cls(*iterable)

    def _replace(self, **changes: Any) -> Self:
        """Return a copy with some attributes changed. The named tuple's own method would lose `mpi`."""
        return type(self)(**{"mpi": self.mpi, **self._asdict(), **changes})

    def log_gain_at(self, z: Float[Array, " place"]) -> Float[Array, "wave place"]:
        """Interpolate ln(power / launch power) at any positions in the span, by cubic Hermite interpolation.

        Args:
            z: The distances from the span's input in m, with shape (places,).

        Returns:
            The natural logarithm of each wave's gain, with shape (waves, places). At the position of a lumped loss
            it is the value after the loss.
        """
        return hermite(self.z, self.log_gain, self.slope, z)


_LEAF_NAMES = (*PowerProfile._fields, "mpi")


def _flatten(profile: PowerProfile) -> tuple[list[tuple[jax.tree_util.GetAttrKey, Array]], None]:
    """List a profile's arrays for JAX, which would miss `mpi` if it took the profile for a plain named tuple."""
    leaves = [(jax.tree_util.GetAttrKey(name), getattr(profile, name)) for name in _LEAF_NAMES]
    return leaves, None


def _unflatten(_: None, leaves: Iterable[Array]) -> PowerProfile:
    """Rebuild a profile from the arrays that `_flatten` listed."""
    return PowerProfile(**dict(zip(_LEAF_NAMES, leaves, strict=True)))


jax.tree_util.register_pytree_with_keys(PowerProfile, _flatten, _unflatten)
