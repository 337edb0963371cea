"""The symbols that a channel sends, and the two moments by which they enter the enhanced Gaussian-noise (EGN) model.

For symbols x with a mean power of 1, and with μn = E|x|ⁿ, the moments are

    Φ = μ4 − 2        Ψ = μ6 − 9 μ4 + 12

Both are zero for Gaussian symbols. `docs/qam-terms.md` derives the terms of the nonlinear interference (NLI) that they
multiply. This module also reads the values of the key `modulation`, and builds the named formats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Number
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import ModelError

GAUSSIAN = "gaussian"
SQUARE_SIDES = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}  # the points along one side of each square QAM
NAMES = (GAUSSIAN, "qpsk", "8qam", "16qam", "32qam", "64qam", "256qam")
MOST_ASYMMETRY = 0.02  # in the moments that the model takes as zero; each enters the NLI squared
PROBABILITY_SUM_TOLERANCE = 0.01  # it lets rounded probabilities pass, which are then scaled to add up to 1
STEEPEST_SHAPING = 8.0  # a Maxwell–Boltzmann rate that leaves only the four inner points, to rounding


@dataclass(frozen=True, eq=False, init=False)
class Constellation:
    """The symbols of one polarisation, for a format that has no name among the values of `modulation`.

    The nonlinear interference depends on them through two moments, where μn is the mean of the nth power of a
    symbol's magnitude. Both moments are zero for Gaussian symbols.

    Args:
        points: The complex symbols, at any scale, with the shape `(symbol,)`.
        probabilities: How likely each symbol is, with the shape `(symbol,)`. They must add up to 1, within 0.01.
            With None, the symbols are equally likely.

    Attributes:
        points: The symbols, scaled to a mean power of 1.
        probabilities: The probabilities, scaled to add up to 1.
        phi: The moment Φ = μ4 − 2.
        psi: The moment Ψ = μ6 − 9 μ4 + 12.

    Raises:
        ModelError: If the points or the probabilities are not valid, or if the constellation has a mean or a
            preferred axis, as BPSK and PAM have. The model does not hold for those.

    Examples:
        >>> from gnpy_isrs_integral import Constellation
        >>> qpsk = Constellation([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        >>> round(qpsk.phi, 3), round(qpsk.psi, 3)
        (-1.0, 4.0)
    """

    points: NDArray[np.complex128]
    probabilities: NDArray[np.float64]
    phi: float
    psi: float

    def __init__(self, points: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        symbols, weights = _checked_symbols(points, probabilities)
        weights /= weights.sum()
        symbols /= np.sqrt(weights @ abs(symbols) ** 2)
        _check_symmetry(symbols, weights)

        power = abs(symbols) ** 2
        mu4 = float(weights @ power**2)
        mu6 = float(weights @ power**3)
        # The class is frozen, so its attributes can be set only in this way.
        object.__setattr__(self, "points", symbols)
        object.__setattr__(self, "probabilities", weights)
        object.__setattr__(self, "phi", mu4 - 2)
        object.__setattr__(self, "psi", mu6 - 9 * mu4 + 12)

    def __deepcopy__(self, _: object) -> Self:
        """Return this same object. It never changes, and constellations are compared by identity."""
        return self


def _checked_symbols(
    points: ArrayLike, probabilities: ArrayLike | None
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Return a caller's points and probabilities as new arrays, or refuse them."""
    try:
        symbols = np.array(points, complex)
        if probabilities is None:
            weights = np.ones(symbols.shape) / max(symbols.size, 1)
        else:
            weights = np.array(probabilities, float)
    except (TypeError, ValueError):
        raise ModelError("a constellation's points must be complex numbers, and its probabilities real") from None
    if symbols.ndim != 1 or weights.shape != symbols.shape or not np.isfinite(symbols).all():
        raise ModelError("a constellation needs a list of finite complex points, and one probability for each")
    is_distribution = np.all(weights >= 0) and abs(weights.sum() - 1) < PROBABILITY_SUM_TOLERANCE
    if not (is_distribution and weights @ abs(symbols) > 0):
        raise ModelError("a constellation needs some power, and probabilities from 0 up that add up to 1")
    return symbols, weights


def _check_symmetry(symbols: NDArray[np.complex128], probabilities: NDArray[np.float64]) -> None:
    """Refuse symbols of unit mean power whose other moments, which the EGN model takes as zero, are not small."""
    power = abs(symbols) ** 2
    zero_mean_products = (symbols, symbols**2, symbols**3, power * symbols, power * symbols**2)
    asymmetry = max(abs(probabilities @ product) for product in zero_mean_products)
    if asymmetry > MOST_ASYMMETRY:
        raise ModelError(
            "the model holds only for a constellation with no mean and no preferred axis, such as one that a "
            "quarter turn leaves the same; BPSK and PAM are not"
        )


def _square_qam(side: int) -> NDArray[np.complex128]:
    """Return the `side` × `side` points whose two coordinates are ±1, ±3 and so on."""
    levels = np.arange(1 - side, side, 2)
    return (levels[:, None] + 1j * levels).ravel()


def _named_points(name: str) -> NDArray[np.complex128]:
    """Return the points of a named format, at a scale where the nearest ones are 2 apart."""
    if name == "8qam":  # the star whose two rings of four are one least distance apart
        inner_and_outer = [1 + 1j, 1 + np.sqrt(3)]
        quarter_turns = [1, 1j, -1, -1j]
        return np.outer(inner_and_outer, quarter_turns).ravel()
    if name == "32qam":  # the cross: a square of 36 without its corners, whose magnitude is |5 + 5j| = 7.07
        square = _square_qam(6)
        return square[abs(square) < 7]
    return _square_qam(SQUARE_SIDES[name])


def _maxwell_boltzmann(points: NDArray[np.complex128], entropy_bits: float) -> NDArray[np.float64]:
    """Return the probabilities of probabilistic shaping, exp(−rate |x|²) scaled to a sum of 1, for this entropy.

    The entropy falls as the rate rises, from that of equally likely points to the 2 bits of the four inner ones.
    """
    from scipy.optimize import brentq
    from scipy.special import entr, softmax

    def probabilities(rate: float) -> NDArray[np.float64]:
        return softmax(-rate * abs(points) ** 2)

    def surplus_bits(rate: float) -> float:
        return entr(probabilities(rate)).sum() / np.log(2) - entropy_bits

    # At either end of the range, rounding can leave the root finder with no change of sign.
    if surplus_bits(0) <= 0:
        return probabilities(0)
    if surplus_bits(STEEPEST_SHAPING) >= 0:
        return probabilities(STEEPEST_SHAPING)
    return probabilities(brentq(surplus_bits, 0, STEEPEST_SHAPING))


@cache
def _named_constellation(name: str, entropy_bits: float | None) -> Constellation:
    """Return a named format, shaped if an entropy is given. The same arguments always give the same object."""
    points = _named_points(name)
    if entropy_bits is None:
        return Constellation(points)
    return Constellation(points, _maxwell_boltzmann(points, entropy_bits))


def _checked_entropy(name: str, value: Any) -> float:
    """Return a user's value of `entropy_bits` as a number, or refuse it if the format `name` cannot have it."""
    if name not in SQUARE_SIDES:
        raise ModelError(f"entropy_bits shapes a square QAM ({', '.join(SQUARE_SIDES)}), not {name}")
    unshaped_bits = 2 * np.log2(SQUARE_SIDES[name])
    try:
        bits = float(value)  # YANG-wrapped files write their numbers as text
    except (TypeError, ValueError):
        bits = np.nan
    if not 2 <= bits <= unshaped_bits:
        raise ModelError(f"entropy_bits of {name} is for one polarisation, from 2 to {unshaped_bits:g}, not {value!r}")
    return bits


def _is_list_of_numbers(value: Any) -> bool:
    """Return whether a value is a list, or any library's array, of one or more numbers."""
    if hasattr(value, "__array__"):
        value = np.atleast_1d(value)
    if not isinstance(value, Sequence | np.ndarray):
        return False
    return len(value) > 0 and all(isinstance(item, Number) for item in value)


def _is_points_and_probabilities(value: object) -> bool:
    """Return whether a value is a pair of lists of numbers."""
    return isinstance(value, Sequence) and len(value) == 2 and all(map(_is_list_of_numbers, value))


def _from_name(value: object) -> Constellation | None:
    """Return the constellation for a name such as "16-QAM", or for an object with a `name` and `entropy_bits`."""
    options = dict(value) if isinstance(value, Mapping) else {"name": value}
    written_name = str(options.pop("name", ""))
    name = written_name.strip().lower().replace("-", "").replace(" ", "")
    unknown_keys = options.keys() - {"entropy_bits"}
    if name not in NAMES or unknown_keys:
        raise ModelError(
            f"modulation cannot be {value!r:.80}; it is one of {', '.join(NAMES)}, "
            'or a shaped QAM such as {"name": "64qam", "entropy_bits": 5.2}'
        )
    entropy_bits = _checked_entropy(name, options["entropy_bits"]) if options else None
    if name == GAUSSIAN:
        return None
    return _named_constellation(name, entropy_bits)


def constellation_of(value: Any) -> Constellation | None:
    """Return the constellation that one value of `modulation` means, or None for Gaussian symbols.

    The value may be None, a `Constellation`, the arguments of one (as an object, as a pair, or the points alone), a
    format's name, or an object with the `name` and the `entropy_bits` of a shaped QAM.
    """
    if value is None or isinstance(value, Constellation):
        return value
    if isinstance(value, Mapping) and "points" in value and value.keys() <= {"points", "probabilities"}:
        return Constellation(**value)
    if _is_points_and_probabilities(value):
        return Constellation(*value)
    if _is_list_of_numbers(value):
        return Constellation(value)
    return _from_name(value)


def constellations_for_channels(value: Any, count: int) -> tuple[Constellation | None, ...] | None:
    """Return the constellation of each of `count` channels, or None if every channel is Gaussian.

    `value` is one value of `modulation` for them all, or a list with one for each channel.
    """
    is_list = isinstance(value, list | tuple | np.ndarray)
    # A list of numbers, or a pair of such lists, is one constellation.
    if is_list and not _is_list_of_numbers(value) and not _is_points_and_probabilities(value):
        constellations = tuple(constellation_of(item) for item in value)
    else:
        constellations = (constellation_of(value),) * count
    if len(constellations) != count:
        raise ModelError(f"modulation needs one value or {count}, not {len(constellations)}")
    return constellations if any(constellations) else None
