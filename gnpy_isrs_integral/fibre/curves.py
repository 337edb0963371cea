"""`FibreCurves`, which every fibre model returns, and the tools with which a model checks its input and builds one."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import inf, pi
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import c

from ..errors import ModelError
from ..inputs import Curve, Floats, check_band
from ..units import NM

SILICA_N2 = 2.6e-20  # the nonlinear index in m²/W, at 1550 nm
REFERENCE_WAVELENGTH = 1550 * NM
MOST_CACHED_FREQUENCIES = 10_000  # a call with more is not cached, which bounds the cache's memory


class HollowCore(NamedTuple):
    """What a hollow-core fibre has besides its curves.

    Attributes:
        group_index: The group index, which sets the latency.
        imi: The inter-modal interference, as a share of the signal for each metre.
    """

    group_index: float
    imi: float


@dataclass(frozen=True, eq=False)
class FibreCurves:
    """The curves that a fibre model returns. You need this class only to write a model of your own.

    A model is a function of two arguments: the value of its key in `wideband`, and the folder from which the names of
    files start. It is registered under that key in the entry-point group `gnpy.fiber_models`.

    Each curve takes a NumPy array of frequencies in Hz, and returns an array of the same shape in SI units. Where a
    curve is None, GNPy's own stands in for it. The arguments are the attributes below, in this order.

    Attributes:
        band: The lowest and the highest frequency in Hz at which all the curves hold. The plugin refuses channels
            outside it, so the curves need not.
        loss: The power attenuation α, in 1/m. The curve is shifted to pass through each span's `loss_coef`, so `band`
            must hold 1550 nm, or the user's `loss_reference_nm`.
        dispersion: The chromatic dispersion D, in s/m². It is not β2.
        area: The effective area, in m².
        gamma: The nonlinear coefficient γ, in 1/(W m). With None, it follows from the area.
        cut_off: The frequency in Hz above which a second mode is guided. A channel there gets a warning.
        points_nm: For each curve that a law extends from a few points, the wavelengths of those points in nm, in
            rising order. The keys are `"loss"` and `"dispersion"`. The warnings about missing data use them.
        pump_band: The range in Hz in which the loss and the area hold, if that is more than `band`. A Raman pump
            needs only those two curves.
        lacks_water_peak: Whether the loss curve leaves out the water peak, though the real fibre may have one. Light
            near 1383 nm then gets a warning.
        hollow_core: The group index and the inter-modal interference of a hollow core. It is None for glass.

    Examples:
        This model takes an effective area in µm², and leaves the other curves to GNPy.

        >>> from pathlib import Path
        >>> import numpy as np
        >>> from gnpy_isrs_integral import FibreCurves
        >>> def flat_area(area_um2, folder):
        ...     def area(frequency):
        ...         return np.full(np.shape(frequency), area_um2 * 1e-12)
        ...     return FibreCurves(band=(180e12, 240e12), area=area)
        >>> curves = flat_area(125, Path())
        >>> round(float(curves.area(np.array([193e12]))[0]) * 1e12, 1)
        125.0
    """

    band: tuple[float, float]
    loss: Curve | None = None
    dispersion: Curve | None = None
    area: Curve | None = None
    gamma: Curve | None = None
    cut_off: float = inf
    points_nm: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    pump_band: tuple[float, float] | None = None
    lacks_water_peak: bool = False
    hollow_core: HollowCore | None = None


def band_of(shortest_nm: float, longest_nm: float) -> tuple[float, float]:
    """Return a range of wavelengths as one of frequencies in Hz, the lower end first."""
    return c / (longest_nm * NM), c / (shortest_nm * NM)


def common_band(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    """Return the part that two ranges share. If there is none, its lower end is not below its upper end."""
    return max(first[0], second[0]), min(first[1], second[1])


@dataclass(frozen=True, eq=False)
class BoundedCurve:
    """A curve for `FibreCurves`, made from a function in a datasheet's units. It refuses to extrapolate.

    It is called with frequencies in Hz, and returns values in SI units.
    """

    of_wavelength_nm: Curve
    band: tuple[float, float]  # Hz; a frequency outside it is a `ModelError`
    source: str  # what that error calls the data, such as "the preset g652d"
    unit: float = 1.0  # the size in SI of the unit that the function returns

    def __call__(self, frequency: Floats) -> Floats:
        frequency = np.asarray(frequency, float)
        evaluate = _cached_evaluate if frequency.size <= MOST_CACHED_FREQUENCIES else _evaluate
        values = evaluate(self, frequency.tobytes()).reshape(frequency.shape)
        # The copy keeps a caller from changing the cached array. `[()]` gives a scalar for a scalar frequency.
        return values.copy()[()]


def _evaluate(curve: BoundedCurve, frequency_bytes: bytes) -> Floats:
    """Return a curve's values. The frequencies come as bytes, because an array cannot be the key of a cache."""
    frequency = np.frombuffer(frequency_bytes)
    check_band(frequency, curve.band, "channels and pumps", curve.source)
    wavelength_nm = c / np.clip(frequency, *curve.band) / NM  # the check allows for rounding at the edges
    return curve.of_wavelength_nm(wavelength_nm) * curve.unit


# Every span of a type asks for the same frequencies, and several times.
_cached_evaluate = lru_cache(maxsize=64)(_evaluate)


def mode_area_um2(diameter_um: Floats) -> Floats:
    """Return the effective area of a Gaussian mode with this mode-field diameter."""
    return pi / 4 * diameter_um**2


def kerr_gamma(frequency: Floats, area: Floats, n2: Floats | float = SILICA_N2) -> Floats:
    """Return the nonlinear coefficient γ = 2π f n2 / (c A) in 1/(W m), from values in SI units."""
    return 2 * pi * frequency / c * n2 / area


def number_in(name: str, value: Any, low: float, high: float) -> float:
    """Return a user's value for the key `name` as a number from `low` to `high`, or refuse it.

    A number as text is taken too, because YANG-wrapped files write their numbers so.
    """
    try:
        number = np.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if not low <= number <= high:
        raise ModelError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return number


def check_keys(given: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first of the `given` keys that is not among the `known` ones."""
    for key in given:
        if key not in known:
            raise ModelError(f"there is no key {key!r}; the keys are {', '.join(known)}")
