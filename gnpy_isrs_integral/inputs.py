"""What a span is made of: channels, a fibre, pumps. Frozen, checked on creation, and in SI units."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import c

from .constellation import Constellation, for_channels
from .errors import ModelError
from .support.array_types import Array, Float
from .support.reals import as_number, as_numbers, is_jax

Floats = NDArray[np.float64]
Curve = Callable[[Floats], Floats]

MAX_CHANNELS = 8192


def check_kind(name: str, value: object, kind: type) -> None:
    """Refuse an argument that is not of one of our classes."""
    if not isinstance(value, kind):
        raise ModelError(f"{name} must be a {kind.__name__} object, not {type(value).__name__}")


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise ModelError(f"{count:,} channels is over the limit of {MAX_CHANNELS:,}")


def _check_power(power: Floats | float, what: str) -> None:
    if not 0 <= np.min(power) <= np.max(power) < np.inf:
        raise ModelError(f"{what} power must be finite and not negative")


def _each(values: Floats, count: int) -> Floats:
    if values.shape not in ((), (1,), (count,)):
        raise ModelError(f"baud_rate, roll_off and power need one value or {count}")
    return np.full(count, values)


def _channel_power(power: Any, count: int) -> Any:
    """JAX's arrays stay JAX's, so that they can be differentiated."""
    watts = _each(as_numbers(power, "power", True), count)
    _check_power(watts, "channel")
    return watts if not is_jax(power) else power if power.shape == (count,) else power * np.ones(count)


@dataclass(frozen=True, eq=False, init=False)
class Channels:
    """Raised-cosine channels in rising order of frequency. A scalar applies to every channel."""

    frequency: Float[Floats, " channel"]  # Hz
    baud_rate: Float[Floats, " channel"]  # Bd
    roll_off: Float[Floats, " channel"]
    power: Float[Array, " channel"]  # W, both polarisations
    modulation: tuple[Constellation | None, ...] | None  # None is Gaussian, for one channel or for all

    def __init__(
        self, frequency: ArrayLike, baud_rate: ArrayLike, roll_off: ArrayLike, power: ArrayLike, modulation: Any = None
    ) -> None:
        centre = np.atleast_1d(as_numbers(frequency, "frequency"))
        if centre.ndim != 1 or not centre.size or not 0 < centre.min() <= centre.max() < np.inf:
            raise ModelError("frequency must be a list of one or more positive numbers, in Hz")
        check_channel_count(centre.size)
        rate, roll = (
            _each(as_numbers(*given), centre.size) for given in ((baud_rate, "baud_rate"), (roll_off, "roll_off"))
        )
        if not 0 < rate.min() <= rate.max() < np.inf:
            raise ModelError("every channel's baud_rate must be a positive number")
        if not 0 <= roll.min() <= roll.max() <= 1:
            raise ModelError("every channel's roll_off must be a number from 0 to 1")
        if (centre[1:] - centre[:-1] < (rate[1:] + rate[:-1]) * ((1 - 1e-6) / 2)).any():
            raise ModelError("channels must be in rising order of frequency, at least a symbol rate apart")
        power = _channel_power(power, centre.size)
        for name, value in (("frequency", centre), ("baud_rate", rate), ("roll_off", roll), ("power", power)):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "modulation", for_channels(modulation, centre.size))

    def __len__(self) -> int:
        return self.frequency.size

    def with_power(self, power: ArrayLike) -> "Channels":
        other = copy(self)
        object.__setattr__(other, "power", _channel_power(power, len(self)))
        return other

    @cached_property
    def moments(self) -> Float[Floats, "2 channel"]:
        """Φ and Ψ, which are zero for Gaussian symbols."""
        each = self.modulation or (None,) * len(self)
        return np.array([(symbols.phi, symbols.psi) if symbols else (0.0, 0.0) for symbols in each]).T

    @cached_property
    def grid_key(self) -> bytes:
        """Equal for channels that differ in power and modulation alone."""
        return self.frequency.tobytes() + self.baud_rate.tobytes() + self.roll_off.tobytes()


def band_edges(channels: Channels) -> tuple[float, float]:
    half = channels.baud_rate * (1 + channels.roll_off) / 2
    return float(np.min(channels.frequency - half)), float(np.max(channels.frequency + half))


@dataclass(frozen=True)
class Fibre:
    """Functions of an array of frequencies in Hz."""

    loss: Curve  # power attenuation α, 1/m
    beta2: Curve  # s²/m
    gamma: Curve  # 1/(W m)
    raman: Curve  # the matrix C of dP_i/dz = P_i Σ_j C_ij P_j, 1/(W m)
    band: tuple[float, float] = (0.0, np.inf)  # Hz, where channels may lie
    key: Hashable = None  # if given, fibres with equal keys must have equal Raman matrices, and share one
    area: Curve | None = None  # effective area, m², for Rayleigh scattering; if missing, the area that γ implies
    pump_band: tuple[float, float] | None = None  # Hz, where pumps may lie; if missing, `band`
    imi: float | None = None  # a hollow core's inter-modal interference over the signal, 1/m; it has no backscatter

    def __post_init__(self) -> None:
        for name in ("loss", "beta2", "gamma", "raman"):
            curve = getattr(self, name)
            if curve is not None and not callable(curve):  # one that is never used may be None
                raise ModelError(f"a fibre's {name} must be a function of frequency, not {curve!r:.40}")
        if self.imi is not None and not 0 <= as_number(self.imi, "imi") < np.inf:
            raise ModelError(f"imi is a share of the signal for each metre, and cannot be {self.imi}; is it in dB?")

    @property
    def band_for_pumps(self) -> tuple[float, float]:
        return self.pump_band or self.band


def check_band(frequency: Floats, band: tuple[float, float], what: str, source: str) -> None:
    """Refuse frequencies outside `band`, naming both ranges in nm."""
    low, high = np.min(frequency), np.max(frequency)
    if low < band[0] * (1 - 1e-12) or high > band[1] * (1 + 1e-12):
        raise ModelError(
            f"the {what} cover {c / high * 1e9:.1f} to {c / low * 1e9:.1f} nm, but {source} covers only "
            f"{c / band[1] * 1e9:.1f} to {c / band[0] * 1e9:.1f} nm; nothing is extrapolated"
        )


@dataclass(frozen=True, eq=False)
class Pump:
    """A Raman pump, with its power in W inside the fibre, at the end where it enters."""

    frequency: float | Float[Array, ""]
    power: float | Float[Array, ""]
    backward: bool = True

    def __post_init__(self) -> None:
        _check_power(as_number(self.power, "a pump's power", True), "pump")
        if not 0 < (frequency := as_number(self.frequency, "a pump's frequency", True)) < np.inf:
            raise ModelError(f"a pump's frequency must be a positive number in Hz, not {frequency}")


@dataclass(frozen=True, eq=False)
class Span:
    """One length of fibre, without its connectors."""

    length: float  # m
    fibre: Fibre
    pumps: Sequence[Pump] = ()
    lumped_losses: Sequence[tuple[float, float]] = ()  # (position in m, share of the power that passes)
    isrs: bool = True  # Raman transfer among the channels; pumps always act
    temperature: float = 298.0  # K, for the pumps' spontaneous noise

    def __post_init__(self) -> None:
        check_kind("a span's fibre", self.fibre, Fibre)
        losses = as_numbers(self.lumped_losses, "lumped_losses")
        if losses.size and losses.shape[1:] != (2,):
            raise ModelError("lumped_losses must be pairs of a position and the share of the power that passes")
        if not (isinstance(self.pumps, Sequence) and all(isinstance(pump, Pump) for pump in self.pumps)):
            raise ModelError("pumps must be a list of Pump objects")
        object.__setattr__(self, "pumps", tuple(self.pumps))
        object.__setattr__(self, "lumped_losses", tuple(map(tuple, losses.tolist())))
        for name in ("length", "temperature"):
            object.__setattr__(self, name, as_number(getattr(self, name), f"the {name}"))
        if not 0 <= self.length < np.inf:
            raise ModelError(f"the length must be zero or more, not {self.length} m")
        if not 0 < self.temperature < np.inf:
            raise ModelError(f"the temperature must be above 0 K, not {self.temperature}")
        for position, share in self.lumped_losses:
            if not (0 < position < self.length and 0 < share < np.inf):
                raise ModelError(f"the lumped loss at {position} m must be finite and inside the {self.length} m span")

    @property
    def imi(self) -> float:
        """The inter-modal interference of a hollow core over the signal, which is 0 for glass."""
        return (self.fibre.imi or 0.0) * self.length


def check_links(links: Any) -> None:
    """Refuse anything but a list of spans, each with the channels that enter it."""
    if not isinstance(links, Sequence) or not all(isinstance(link, Sequence) and len(link) == 2 for link in links):
        raise ModelError("the spans must be a list of (channels, span) pairs")
    for channels, span in links:
        check_kind("channels", channels, Channels)
        check_kind("span", span, Span)
