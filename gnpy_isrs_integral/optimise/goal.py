"""What to optimise (`Goal`), and what came of it (`Optimum`)."""

from dataclasses import dataclass, field, replace
from math import ceil, floor
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..errors import ModelError
from ..model.settings import Unchosen, check_choice
from ..plugin.gnpy_types import Document, Network
from ..plugin.network.performance import Performance, check_transceiver_snr
from ..support.array_types import Float, Host
from ..support.reals import is_real

PROFILES = ("segments", "uniform", "band", "channel")
OBJECTIVES = ("throughput", "worst-gsnr", "flat-gsnr")
PUMP_MODES = ("fixed", "powers", "all")
WIDEST_BOUNDS_DBM = (-60, 40)  # bounds outside these are taken for a mistake
MOST_ADDED_PUMPS = 24  # on each span

# The ways in which a search can end.
CONVERGED = "converged"
NOT_CONVERGED = "not converged"
INTERRUPTED = "interrupted"


class _UnchosenBounds(tuple[float, float]):
    """Marks bounds that nobody asked for. Where they cannot be met, that is a warning and no error."""


@dataclass(frozen=True)
class Goal:
    """What `optimise_path` raises, what it may change, and within which limits.

    These are the options of `gnpy-isrs optimise`.

    Attributes:
        profile: The shape that the power into the first fibre may take. `"segments"` is linear in dB between edges
            about 1.5 THz apart, or 750 GHz in the O band. `"uniform"` has one power, `"band"` one for each band, and
            `"channel"` one for each channel. The default is `"segments"`, or `"channel"` for a flat GSNR.
        objective: What to raise. `"throughput"` is the sum of the channels' Shannon rates, `"worst-gsnr"` the GSNR of
            the worst channel, and `"flat-gsnr"` the highest GSNR that is the same on every channel.
        bounds_dbm: The lowest and highest power of a channel into each fibre, in dBm. Bounds that you give and that
            cannot be met are an error. With the default ones, that is a warning.
        transceiver_snr_db: The transceivers' back-to-back SNR in dB, whose noise then counts too.
        max_iterations: The most iterations of each descent.
        pumps: What to set of the Raman pumps: nothing (`"fixed"`), their `"powers"`, or wavelengths too (`"all"`).
        add_pumps: How many backward pumps to give each span that has none, up to 24. It implies `pumps="all"`.
        pump_limit_mw: The most power of one pump in mW, before the fibre's connector.
        total_pump_limit_mw: The most power of all the pumps of one span, in mW.
        pump_range_nm: The shortest and longest wavelength of a pump, in nm.
        pump_guard_thz: The least distance from a pump to the edge of any lit channel, in THz.

    Raises:
        ModelError: If a value is of the wrong kind, or outside its range.

    Examples:
        >>> from gnpy_isrs_integral import Goal
        >>> goal = Goal(objective="flat-gsnr", bounds_dbm=(-3, 3), add_pumps=2)
        >>> goal.profile, goal.pumps
        ('channel', 'all')
    """

    profile: str = Unchosen("segments")
    objective: str = "throughput"
    bounds_dbm: tuple[float, float] = _UnchosenBounds((-5.0, 5.0))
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
        """Refuse values that are not numbers, before anything is compared with them."""
        for name in ("bounds_dbm", "pump_range_nm"):
            pair = getattr(self, name)
            has_two_items = np.shape(np.array(pair, object)) == (2,)
            if not has_two_items or not all(map(is_real, pair)):
                raise ModelError(f"{name} must be two numbers, not {pair!r}")
        for name in ("max_iterations", "pump_limit_mw", "total_pump_limit_mw", "pump_guard_thz"):
            value = getattr(self, name)
            if not is_real(value):
                raise ModelError(f"{name} must be a number, not {value!r}")

    def _check_pumps(self) -> None:
        """Refuse pump options that are outside their ranges."""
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
        """Whether the caller gave `bounds_dbm`, and did not leave the default."""
        return not isinstance(self.bounds_dbm, _UnchosenBounds)

    def widened(self, below_db: float, above_db: float) -> "Goal":
        """Return this goal with its default bounds moved outwards, and rounded outwards to half a dB.

        Args:
            below_db: How far to move the lower bound down, in dB. A bound never moves inwards.
            above_db: How far to move the upper bound up, in dB.

        Returns:
            A copy whose bounds count as defaults, and not as chosen.
        """
        low_dbm, high_dbm = self.bounds_dbm
        low_dbm = min(low_dbm, floor(2 * (low_dbm - below_db)) / 2)
        high_dbm = max(high_dbm, ceil(2 * (high_dbm + above_db)) / 2)
        bounds_dbm = (max(low_dbm, WIDEST_BOUNDS_DBM[0]), min(high_dbm, WIDEST_BOUNDS_DBM[1]))
        return replace(self, bounds_dbm=_UnchosenBounds(bounds_dbm))

    def score(self, performance: Performance) -> float:
        """Return the value of the objective, which is higher for a better result.

        Args:
            performance: The channels at the end of a line, such as `Optimum.after`.

        Returns:
            The throughput in bit/s, or the worst SNR in dB. For a flat GSNR it is the worst SNR less the spread, so
            one dB of the worst channel is worth giving up for each dB by which the spread falls.
        """
        if self.objective == "throughput":
            return performance.throughput
        worst_db = performance.snr_db.min()
        if self.objective == "flat-gsnr":
            return float(worst_db - np.ptp(performance.snr_db))
        return float(worst_db)


class AmplifierSetting(NamedTuple):
    """The settings of one band of one amplifier, before and after the search.

    Attributes:
        amplifier: The element's `uid`.
        band: The band's letter: O, E, S, C, L or U.
        before_gain_db: The gain before the search, in dB.
        gain_db: The gain after it, in dB.
        before_tilt_db: The tilt before the search, in dB. It is GNPy's `tilt_target`: the fall in gain from the lowest
            frequency of the amplifier's band to the highest.
        tilt_db: The tilt after it, in dB.
    """

    amplifier: str
    band: str
    before_gain_db: float
    gain_db: float
    before_tilt_db: float
    tilt_db: float


class PumpSetting(NamedTuple):
    """One Raman pump, as a topology has it.

    Attributes:
        span: The fibre's `uid`.
        direction: `"coprop"` for a forward pump, or `"counterprop"` for a backward one.
        frequency: The frequency in Hz.
        power: The power in W, before the fibre's connector.
    """

    span: str
    direction: str
    frequency: float
    power: float


class PowerAlong(NamedTuple):
    """The powers inside one pumped fibre.

    Attributes:
        span: The fibre's `uid`.
        z: Distances from the fibre's input in m, with shape `(place,)`.
        channels: The channels' powers in W, with shape `(channel, place)`.
        pumps: The pumps' powers in W, with shape `(pump, place)`.
    """

    span: str
    z: Float[Host, " place"]
    channels: Float[Host, "channel place"]
    pumps: Float[Host, "pump place"]


@dataclass(frozen=True, eq=False)
class Optimum:
    """The result of `optimise_path`. Its figures come from GNPy's own propagation, and not from the search's model.

    Attributes:
        network: A copy of the network with the amplifiers and pumps set. Use it with `power_mode` off, or GNPy works
            out the gains again.
        spectrum: The channels to launch, as the content of a spectrum file.
        before: Each channel's powers and SNRs before the search.
        after: Each channel's powers and SNRs with the new settings.
        limits: A description of each limit that binds.
        status: How the search ended: `"converged"`, `"not converged"` or `"interrupted"`.
        improved: False if the start was kept.
        amplifiers: The settings of each lit band of each amplifier.
        pumps: Every Raman pump of the line.
        unmet: Each limit that the result does not obey, and why.
        along: The powers along the first pumped fibre, if there is one.
        pumped: The `uid` of each plain fibre that `add_pumps` made a `RamanFiber`.
        amplifier_types: The `type_variety` before and after, for each item of `amplifiers`.
        band_capacities: What each band's real modes carry before and after, in bit/s, by the band's letter. It is
            empty if no transceiver fits.
        too_wide: The modes that fit no slot of the spectrum.
        margins_db: The worst margin of the modes that the path has today, before and after, in dB. It is None if no
            mode closes today.
        pair_capacities: The capacity that `gnpy-isrs network` gives the path's two ends, before and after, in bit/s.
            It is None if that pair is not judged at the design load, or no transceiver fits.
    """

    network: Network
    spectrum: Document
    before: Performance
    after: Performance
    limits: tuple[str, ...]
    status: str
    improved: bool
    amplifiers: tuple[AmplifierSetting, ...] = ()
    pumps: tuple[PumpSetting, ...] = ()
    unmet: tuple[str, ...] = ()
    along: PowerAlong | None = None
    pumped: tuple[str, ...] = ()
    amplifier_types: tuple[tuple[str, str], ...] = ()
    band_capacities: dict[str, tuple[float, float]] = field(default_factory=dict)
    too_wide: tuple[str, ...] = ()
    margins_db: tuple[float, float] | None = None
    pair_capacities: tuple[float, float] | None = None

    @property
    def before_capacity(self) -> float:
        """What the real modes carried before the search, in bit/s."""
        return sum(before for before, _ in self.band_capacities.values())

    @property
    def capacity(self) -> float:
        """What the real modes carry after the search, in bit/s."""
        return sum(after for _, after in self.band_capacities.values())
