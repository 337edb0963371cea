"""What to optimise, and what came of it."""

from dataclasses import dataclass, field, replace
from math import ceil, floor
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelError
from ..model.settings import Unchosen, check_choice
from ..plugin.network.performance import Performance, check_transceiver_snr
from ..support.array_types import Float, Host
from ..support.reals import is_real

PROFILES = ("segments", "uniform", "band", "channel")
OBJECTIVES = ("throughput", "worst-gsnr", "flat-gsnr")
PUMP_MODES = ("fixed", "powers", "all")
WIDEST_BOUNDS_DBM = (-60, 40)
MOST_ADDED_PUMPS = 24
CONVERGED, NOT_CONVERGED, INTERRUPTED = "converged", "not converged", "interrupted"


class _UnchosenBounds(tuple[float, float]):
    """Bounds that nobody asked for. Where they cannot be met, that is a warning and no error."""


@dataclass(frozen=True)
class Goal:
    """The options of `gnpy-isrs optimise`."""

    profile: str = Unchosen("segments")  # then "channel" for a flat GSNR
    objective: str = "throughput"
    bounds_dbm: tuple[float, float] = _UnchosenBounds((-5.0, 5.0))  # of each channel's power into a fibre
    transceiver_snr_db: float | None = None
    max_iterations: int = 300
    pumps: str = "fixed"
    add_pumps: int | None = None
    pump_limit_mw: float = 500.0
    total_pump_limit_mw: float = 1500.0
    pump_range_nm: tuple[float, float] = (1350.0, 1520.0)
    pump_guard_thz: float = 1.0

    def __post_init__(self) -> None:
        self._check_numbers()
        if isinstance(self.profile, Unchosen):
            object.__setattr__(self, "profile", "channel" if self.objective == "flat-gsnr" else "segments")
        check_choice("profile", self.profile, PROFILES)
        check_choice("objective", self.objective, OBJECTIVES)
        low, high = self.bounds_dbm
        if not WIDEST_BOUNDS_DBM[0] <= low <= high <= WIDEST_BOUNDS_DBM[1]:
            raise ModelError(
                f"the bounds {low:g} and {high:g} dBm are impossible: give the lower one first, and both between "
                f"{WIDEST_BOUNDS_DBM[0]} and {WIDEST_BOUNDS_DBM[1]} dBm"
            )
        check_transceiver_snr(self.transceiver_snr_db)
        if self.max_iterations < 1:
            raise ModelError(f"max_iterations must be 1 or more, not {self.max_iterations}")
        self._check_pumps()
        if self.add_pumps:
            object.__setattr__(self, "pumps", "all")

    def _check_numbers(self) -> None:
        for name in ("bounds_dbm", "pump_range_nm"):
            pair = getattr(self, name)
            if np.shape(np.array(pair, object)) != (2,) or not all(map(is_real, pair)):
                raise ModelError(f"{name} must be two numbers, not {pair!r}")
        for name in ("max_iterations", "pump_limit_mw", "total_pump_limit_mw", "pump_guard_thz"):
            if not is_real(getattr(self, name)):
                raise ModelError(f"{name} must be a number, not {getattr(self, name)!r}")

    def _check_pumps(self) -> None:
        check_choice("pumps", self.pumps, PUMP_MODES)
        added = self.add_pumps or 0
        if not isinstance(added, Integral) or not 0 <= added <= MOST_ADDED_PUMPS:
            raise ModelError(f"the pumps to add must be a whole number up to {MOST_ADDED_PUMPS}, not {added!r}")
        for name, limit_mw in (("pump limit", self.pump_limit_mw), ("total pump limit", self.total_pump_limit_mw)):
            if not limit_mw > 0:
                raise ModelError(f"the {name} must be above 0 mW, not {limit_mw:g}")
        low, high = self.pump_range_nm
        if not 0 < low < high < np.inf:
            raise ModelError(f"the pump range {low:g} to {high:g} nm is impossible: give the shorter wavelength first")
        if not 0 <= self.pump_guard_thz < np.inf:
            raise ModelError(f"the pump guard must be 0 THz or more, not {self.pump_guard_thz:g}")

    @property
    def bounds_are_chosen(self) -> bool:
        return not isinstance(self.bounds_dbm, _UnchosenBounds)

    def widened(self, below_db: float, above_db: float) -> "Goal":
        """Return this goal with its default bounds moved outwards by so much, or to the next half dB past that."""
        low, high = self.bounds_dbm
        low = max(min(low, floor(2 * (low - below_db)) / 2), WIDEST_BOUNDS_DBM[0])
        high = min(max(high, ceil(2 * (high + above_db)) / 2), WIDEST_BOUNDS_DBM[1])
        return replace(self, bounds_dbm=_UnchosenBounds((low, high)))

    def score(self, performance: Performance) -> float:
        """A flat GSNR is worth giving up one dB of the worst channel for each dB by which the spread falls."""
        if self.objective == "throughput":
            return performance.throughput
        return float(performance.snr_db.min() - (self.objective == "flat-gsnr") * np.ptp(performance.snr_db))


class AmplifierSetting(NamedTuple):
    """One band of one amplifier."""

    amplifier: str
    band: str
    before_gain_db: float
    gain_db: float
    before_tilt_db: float
    tilt_db: float


class PumpSetting(NamedTuple):
    span: str
    direction: str  # "coprop" or "counterprop"
    frequency: float  # Hz
    power: float  # W, as in the topology: before the fibre's connector


class PowerAlong(NamedTuple):
    """The powers inside one pumped fibre."""

    span: str
    z: Float[Host, " place"]  # m
    channels: Float[Host, "channel place"]  # W
    pumps: Float[Host, "pump place"]  # W


@dataclass(frozen=True, eq=False)
class Optimum:
    """`before` and `after` come from GNPy's own propagation."""

    network: Any  # a copy of the network, with the amplifiers and pumps set
    spectrum: dict[str, Any]  # the content of a spectrum file
    before: Performance
    after: Performance
    limits: tuple[str, ...]  # those that bind
    status: str  # "converged", "not converged" or "interrupted"
    improved: bool  # False if the start was kept
    amplifiers: tuple[AmplifierSetting, ...] = ()
    pumps: tuple[PumpSetting, ...] = ()
    unmet: tuple[str, ...] = ()  # each limit that the result does not obey, and why
    along: PowerAlong | None = None  # in the first pumped fibre
    pumped: tuple[str, ...] = ()  # the plain fibres that `add_pumps` made Raman fibres
    amplifier_types: tuple[tuple[str, str], ...] = ()  # before and after, for each of `amplifiers`
    # What each band's modes carry before and after, in bit/s. It is empty if no transceiver fits.
    band_capacities: dict[str, tuple[float, float]] = field(default_factory=dict)
    too_wide: tuple[str, ...] = ()  # the modes that fit no slot of the spectrum
    margins_db: tuple[float, float] | None = None  # the worst margin of a path's modes of today, before and after
    pair_capacities: tuple[float, float] | None = None  # bit/s, that `gnpy-isrs network` gives its ends, likewise

    @property
    def before_capacity(self) -> float:
        """What the real modes carried before the search, in bit/s."""
        return sum(before for before, _ in self.band_capacities.values())

    @property
    def capacity(self) -> float:
        """What the real modes carry after the search, in bit/s."""
        return sum(after for _, after in self.band_capacities.values())
