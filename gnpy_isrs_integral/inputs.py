"""The inputs of the model: channels, a fibre, Raman pumps, and the span that they make.

Each class is frozen, is checked when it is made, and is in SI units. None of them needs GNPy or loads JAX. A frozen
dataclass can store a checked value only through `object.__setattr__`, which is why that call appears here.
"""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import c

from .constellation import Constellation, constellations_for_channels
from .errors import ModelError
from .support.array_types import Array, Device, Float
from .support.reals import as_number, as_numbers, is_jax

Floats = NDArray[np.float64]
Curve = Callable[[Floats], Floats]  # a property of a fibre, as a function of an array of frequencies or wavelengths

MAX_CHANNELS = 8192
SPACING_TOLERANCE = 1e-6  # relative; it lets channels pass that are one symbol rate apart but for rounding
BAND_EDGE_TOLERANCE = 1e-12  # relative; it lets a frequency pass that is on a band's edge but for rounding


def check_kind(name: str, value: object, kind: type) -> None:
    """Refuse the argument called `name` unless its `value` is of the class `kind`."""
    if not isinstance(value, kind):
        raise ModelError(f"{name} must be a {kind.__name__} object, not {type(value).__name__}")


def check_channel_count(count: int) -> None:
    """Refuse more than `MAX_CHANNELS` channels."""
    if count > MAX_CHANNELS:
        raise ModelError(f"{count:,} channels is over the limit of {MAX_CHANNELS:,}")


def _check_power(power: Floats | float, what: str) -> None:
    """Refuse a power that is negative, infinite or NaN. Like the other range checks here, it is one that NaN fails."""
    if not 0 <= np.min(power) <= np.max(power) < np.inf:
        raise ModelError(f"{what} power must be finite and not negative")


def _one_per_channel(values: Floats, count: int) -> Floats:
    """Return a value for each of `count` channels, from that many values or from one."""
    if values.shape not in ((), (1,), (count,)):
        raise ModelError(f"baud_rate, roll_off and power need one value or {count}")
    return np.full(count, values)


def _channel_power(power: ArrayLike, count: int) -> Float[Array, " channel"]:
    """Return a checked power for each channel. An array of JAX's stays one, so that it can be differentiated."""
    numbers = as_numbers(power, "power", may_be_traced=True)
    watts = _one_per_channel(numbers, count)
    _check_power(watts, "channel")
    if not is_jax(power):
        return watts
    jax_power = cast(Device, power)
    if jax_power.shape == (count,):
        return jax_power
    return jax_power * np.ones(count)


def _check_grid(frequency: Floats, baud_rate: Floats, roll_off: Floats) -> None:
    """Refuse symbol rates and roll-offs that are out of range, and channels that are out of order or too close."""
    if not 0 < baud_rate.min() <= baud_rate.max() < np.inf:
        raise ModelError("every channel's baud_rate must be a positive number")
    if not 0 <= roll_off.min() <= roll_off.max() <= 1:
        raise ModelError("every channel's roll_off must be a number from 0 to 1")
    spacing = frequency[1:] - frequency[:-1]
    least_spacing = (baud_rate[1:] + baud_rate[:-1]) * ((1 - SPACING_TOLERANCE) / 2)
    if (spacing < least_spacing).any():
        raise ModelError("channels must be in rising order of frequency, at least a symbol rate apart")


@dataclass(frozen=True, eq=False, init=False)
class Channels:
    """The channels that enter a span. Each has a raised-cosine spectrum.

    Every argument but `frequency` may be one value, which then applies to every channel. Each argument becomes an
    attribute of the same name, with one entry for each channel, and `len()` gives their number.

    Args:
        frequency: The centre frequencies in Hz, in rising order, with the shape `(channel,)`. Neighbours must be at
            least the mean of their symbol rates apart, so only their roll-offs may overlap.
        baud_rate: The symbol rates in Bd: one value, or the shape `(channel,)`.
        roll_off: The roll-off factors, from 0 to 1: one value, or the shape `(channel,)`.
        power: The powers in W, of both polarisations together: one value, or the shape `(channel,)`. This argument
            alone may be traced by JAX.
        modulation: What the channels send: one value, or a list with one for each channel. A value is a name
            (`"gaussian"`, `"qpsk"`, `"8qam"`, `"16qam"`, `"32qam"`, `"64qam"` or `"256qam"`), a shaped QAM such as
            `{"name": "64qam", "entropy_bits": 5.2}`, a `Constellation`, or None for Gaussian symbols. The attribute
            is a tuple of `Constellation` or None for each channel, or is None itself if all of them are Gaussian.

    Raises:
        ModelError: If a value is out of its range or has the wrong shape, if the channels are out of order or too
            close, or if there are more than 8,192 of them.

    Examples:
        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels
        >>> channels = Channels(193e12 + 75e9 * np.arange(3), baud_rate=64e9, roll_off=0.1, power=1e-3)
        >>> len(channels)
        3
        >>> channels.power.tolist()
        [0.001, 0.001, 0.001]
        >>> channels.with_power([1e-3, 2e-3, 0]).power.tolist()
        [0.001, 0.002, 0.0]
    """

    frequency: Float[Floats, " channel"]  # Hz
    baud_rate: Float[Floats, " channel"]  # Bd
    roll_off: Float[Floats, " channel"]
    power: Float[Array, " channel"]  # W, both polarisations
    modulation: tuple[Constellation | None, ...] | None  # None is Gaussian, for one channel or for all

    def __init__(
        self,
        frequency: ArrayLike,
        baud_rate: ArrayLike,
        roll_off: ArrayLike,
        power: ArrayLike,
        modulation: object = None,
    ) -> None:
        centres = np.atleast_1d(as_numbers(frequency, "frequency"))
        count = centres.size
        if centres.ndim != 1 or not count or not 0 < centres.min() <= centres.max() < np.inf:
            raise ModelError("frequency must be a list of one or more positive numbers, in Hz")
        check_channel_count(count)
        baud_rates = _one_per_channel(as_numbers(baud_rate, "baud_rate"), count)
        roll_offs = _one_per_channel(as_numbers(roll_off, "roll_off"), count)
        _check_grid(centres, baud_rates, roll_offs)

        object.__setattr__(self, "frequency", centres)
        object.__setattr__(self, "baud_rate", baud_rates)
        object.__setattr__(self, "roll_off", roll_offs)
        object.__setattr__(self, "power", _channel_power(power, count))
        object.__setattr__(self, "modulation", constellations_for_channels(modulation, count))

    def __len__(self) -> int:
        return self.frequency.size

    def with_power(self, power: ArrayLike) -> "Channels":
        """Return the same channels with other powers. This is the way to differentiate a result by the powers.

        Args:
            power: The powers in W: one value, or the shape `(channel,)`. It may be traced by JAX.

        Returns:
            A copy that has these powers. The original is not changed.

        Raises:
            ModelError: If a power is negative or not finite, or the shape is wrong.
        """
        other = copy(self)
        object.__setattr__(other, "power", _channel_power(power, len(self)))
        return other

    @cached_property
    def moments(self) -> Float[Floats, "2 channel"]:
        """The moments Φ and Ψ of each channel's `Constellation`, as two rows. Both are zero for Gaussian symbols."""
        constellations = self.modulation or (None,) * len(self)
        phi_and_psi = [(symbols.phi, symbols.psi) if symbols else (0.0, 0.0) for symbols in constellations]
        return np.array(phi_and_psi).T

    @cached_property
    def grid_key(self) -> bytes:
        """A key for caches, which is equal for two sets of channels that differ in power and modulation alone."""
        return self.frequency.tobytes() + self.baud_rate.tobytes() + self.roll_off.tobytes()


def band_edges(channels: Channels) -> tuple[float, float]:
    """Return the lowest and the highest frequency in Hz that the channels occupy, with their roll-offs."""
    half_width = channels.baud_rate * (1 + channels.roll_off) / 2
    lowest = np.min(channels.frequency - half_width)
    highest = np.max(channels.frequency + half_width)
    return float(lowest), float(highest)


@dataclass(frozen=True)
class Fibre:
    """A type of fibre, as functions of frequency. `Fiber` is another name for it.

    `wideband_fibre` makes one from a preset, a datasheet or a table. Make your own to use curves of your own. Each
    function takes a NumPy array of frequencies in Hz, with the shape `(n,)`. All but `raman` return that shape too.

    The arguments are the attributes below, in this order: `loss`, `beta2`, `gamma`, `raman`, `band`, `key`, `area`,
    `pump_band`, `imi`. The first four are required. Give the others by name.

    Attributes:
        loss: The function for the power attenuation α, in 1/m.
        beta2: The function for the group-velocity dispersion β2, in s²/m.
        gamma: The function for the nonlinear coefficient γ, in 1/(W m).
        raman: The function for the matrix C of dP_i/dz = P_i Σ_j C_ij P_j, in 1/(W m), with the shape `(n, n)`. Each
            entry must depend on its own two frequencies alone.
        band: The lowest and the highest frequency in Hz at which a channel may lie. By default there is no limit.
        key: Any hashable value that identifies the Raman matrix. Fibres with equal keys share one stored matrix, so
            their `raman` must be equal. With None, the matrix is not stored.
        area: The function for the effective area in m², which sets the Rayleigh backscatter. With None, it is the
            area that γ implies.
        pump_band: The lowest and the highest frequency in Hz at which a pump may lie. With None, it is `band`.
        imi: A hollow core's inter-modal interference, as a share of the signal for each metre. A fibre that has
            this value has no backscatter. It is None for glass.

    Raises:
        ModelError: If one of the first four is neither a function nor None, or if `imi` is negative or not finite.

    Examples:
        This fibre has flat curves and no Raman gain.

        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Fibre, Span, power_profile
        >>> fibre = Fibre(
        ...     loss=lambda frequency: np.full(frequency.shape, 0.2 * np.log(10) / 1e4),  # 0.2 dB/km
        ...     beta2=lambda frequency: np.full(frequency.shape, -21.7e-27),
        ...     gamma=lambda frequency: np.full(frequency.shape, 1.3e-3),
        ...     raman=lambda frequency: np.zeros((frequency.size, frequency.size)),
        ... )
        >>> profile = power_profile(Channels(193e12, 64e9, 0.1, 1e-3), Span(80e3, fibre))
        >>> round(float(10 * np.log10(profile.gain[0])), 2)
        -16.0
    """

    loss: Curve
    beta2: Curve
    gamma: Curve
    raman: Curve
    band: tuple[float, float] = (0.0, np.inf)
    key: Hashable = None
    area: Curve | None = None
    pump_band: tuple[float, float] | None = None
    imi: float | None = None

    def __post_init__(self) -> None:
        curves = {"loss": self.loss, "beta2": self.beta2, "gamma": self.gamma, "raman": self.raman}
        for name, curve in curves.items():
            if curve is not None and not callable(curve):  # a curve that is never used may be None
                raise ModelError(f"a fibre's {name} must be a function of frequency, not {curve!r:.40}")
        if self.imi is not None and not 0 <= as_number(self.imi, "imi") < np.inf:
            raise ModelError(f"imi is a share of the signal for each metre, and cannot be {self.imi}; is it in dB?")

    @property
    def band_for_pumps(self) -> tuple[float, float]:
        """The range in Hz in which a pump may lie: `pump_band` if it is given, and otherwise `band`."""
        return self.pump_band or self.band


def check_band(frequency: Floats, band: tuple[float, float], what: str, source: str) -> None:
    """Refuse frequencies outside `band`. The message calls them `what`, and calls the owner of the band `source`."""
    lowest = np.min(frequency)
    highest = np.max(frequency)
    if lowest < band[0] * (1 - BAND_EDGE_TOLERANCE) or highest > band[1] * (1 + BAND_EDGE_TOLERANCE):
        raise ModelError(
            f"the {what} cover {c / highest * 1e9:.1f} to {c / lowest * 1e9:.1f} nm, but {source} covers only "
            f"{c / band[1] * 1e9:.1f} to {c / band[0] * 1e9:.1f} nm; nothing is extrapolated"
        )


@dataclass(frozen=True, eq=False)
class Pump:
    """A Raman pump of a span.

    The arguments are the attributes below, in this order. The frequency and the power may be traced by JAX.

    Attributes:
        frequency: The pump's frequency in Hz, as one number.
        power: Its power in W, as one number. This is inside the fibre, at the end where the pump enters.
        backward: Whether it enters at the span's far end and travels against the channels.

    Raises:
        ModelError: If the power is negative, the frequency is not positive, or either is not one finite number.

    Examples:
        >>> from gnpy_isrs_integral import Pump
        >>> pump = Pump(frequency=206e12, power=0.3)
        >>> pump.backward
        True
    """

    frequency: float | Float[Array, ""]
    power: float | Float[Array, ""]
    backward: bool = True

    def __post_init__(self) -> None:
        power = as_number(self.power, "a pump's power", may_be_traced=True)
        _check_power(power, "pump")
        frequency = as_number(self.frequency, "a pump's frequency", may_be_traced=True)
        if not 0 < frequency < np.inf:
            raise ModelError(f"a pump's frequency must be a positive number in Hz, not {frequency}")


@dataclass(frozen=True, eq=False)
class Span:
    """One length of fibre, with its pumps and its splices, but without its connectors.

    The arguments are the attributes below, in this order.

    Attributes:
        length: The length in m, which may be zero.
        fibre: The type of fibre.
        pumps: The Raman pumps.
        lumped_losses: A pair for each splice or other lumped loss: its position in m from the input, and the share
            of the power that passes it. The position must lie between the two ends.
        isrs: Whether the channels exchange power by inter-channel stimulated Raman scattering (ISRS). The pumps act
            either way.
        temperature: The fibre's temperature in K, which sets the pumps' spontaneous noise.

    Raises:
        ModelError: If an argument is of the wrong kind or out of its range.

    Examples:
        This span loses 16 dB in its fibre, and half of the power at a bad splice.

        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Span, power_profile, wideband_fibre
        >>> fibre = wideband_fibre({"preset": "g652d"}, loss_db_km=0.2)
        >>> span = Span(length=80e3, fibre=fibre, lumped_losses=[(20e3, 0.5)])
        >>> profile = power_profile(Channels(193.4e12, 64e9, 0.1, 1e-3), span)
        >>> round(float(10 * np.log10(profile.gain[0])), 1)
        -19.0
    """

    length: float
    fibre: Fibre
    pumps: Sequence[Pump] = ()
    lumped_losses: Sequence[tuple[float, float]] = ()
    isrs: bool = True
    temperature: float = 298.0

    def __post_init__(self) -> None:
        check_kind("a span's fibre", self.fibre, Fibre)
        losses = as_numbers(self.lumped_losses, "lumped_losses")
        if losses.size and losses.shape[1:] != (2,):
            raise ModelError("lumped_losses must be pairs of a position and the share of the power that passes")
        if not (isinstance(self.pumps, Sequence) and all(isinstance(pump, Pump) for pump in self.pumps)):
            raise ModelError("pumps must be a list of Pump objects")

        # Tuples and plain floats are stored, so that the span does not change if the caller's lists do.
        object.__setattr__(self, "pumps", tuple(self.pumps))
        object.__setattr__(self, "lumped_losses", tuple(tuple(pair) for pair in losses.tolist()))
        object.__setattr__(self, "length", as_number(self.length, "the length"))
        object.__setattr__(self, "temperature", as_number(self.temperature, "the temperature"))

        if not 0 <= self.length < np.inf:
            raise ModelError(f"the length must be zero or more, not {self.length} m")
        if not 0 < self.temperature < np.inf:
            raise ModelError(f"the temperature must be above 0 K, not {self.temperature}")
        for position, share in self.lumped_losses:
            if not (0 < position < self.length and 0 < share < np.inf):
                raise ModelError(f"the lumped loss at {position} m must be finite and inside the {self.length} m span")

    @property
    def imi(self) -> float:
        """The whole span's inter-modal interference, as a share of the signal. It is 0 for glass."""
        return (self.fibre.imi or 0.0) * self.length


def check_links(links: object) -> None:
    """Refuse anything but a list of `(channels, span)` pairs, which give each span with the channels that enter it."""
    if not isinstance(links, Sequence) or not all(isinstance(link, Sequence) and len(link) == 2 for link in links):
        raise ModelError("the spans must be a list of (channels, span) pairs")
    for channels, span in links:
        check_kind("channels", channels, Channels)
        check_kind("span", span, Span)
