"""Multi-path interference (MPI) from double Rayleigh scattering.

Light that is scattered backwards at z2, and forwards again at z1 < z2, crosses the stretch between them twice more
than the signal does. Over the signal, its power is

    MPI = κ² ∬ [ρ(z2) / ρ(z1)]² dz1 dz2

The integral is taken in closed form on each piece, and is exact for a ρ that is exponential on each piece. The pairs
of different pieces are summed by a recurrence, in one pass along the span. See "Power along a span" in docs/model.md.
"""

from typing import NamedTuple

import numpy as np
from scipy.constants import c

from ...errors import ModelError
from ...fibre.curves import REFERENCE_WAVELENGTH, kerr_gamma
from ...inputs import Fibre
from ...support.array_types import Float, Host
from ...units import KM

STANDARD_KAPPA = 6.6e-5 / KM  # the Rayleigh loss times the share that is recaptured, in standard fibre at 1550 nm
STANDARD_AREA = 83e-12  # m², the effective area of GNPy's standard fibre

# The closed forms are 0 / 0 on a flat piece, and lose digits near one.
SMALLEST_RISE = 1e-5  # A smaller rise is replaced by this one.
SMALLEST_RISE_FOR_SLOPE = 1e-3  # Below this, the slope of the double mean is replaced by its limit of 1/6.

PerPiece = Float[Host, "piece channel"]


class _PieceMeans(NamedTuple):
    """The integrals over each piece, with its width taken as 1."""

    rise: PerPiece  # a, by which ln ρ² rises across the piece
    single: PerPiece  # ∫ exp(a t) dt = (exp(a) − 1) / a
    double: PerPiece  # ∬ exp(a (t2 − t1)) dt1 dt2 over t1 < t2, which is (exp(a) − 1 − a) / a²


def backscatter_coefficient(fibre: Fibre, frequency: Float[Host, " channel"]) -> Float[Host, " channel"]:
    """Return κ in 1/m, which is scaled from standard fibre as 1 / (λ² × effective area).

    A fibre that gives no area has the one that its γ implies. A hollow core is taken to have no backscatter.
    """
    is_hollow = fibre.imi is not None
    if is_hollow:
        return np.zeros(len(frequency))
    if fibre.area is None:
        gamma_of_unit_area = kerr_gamma(frequency, np.ones(1))
        inverse_area = fibre.gamma(frequency) / gamma_of_unit_area
    else:
        area = fibre.area(frequency)
        if not np.all(area > 0):
            raise ModelError("the fibre's effective area must be a positive number at every channel")
        inverse_area = 1 / area
    relative_frequency = REFERENCE_WAVELENGTH / c * frequency
    return STANDARD_KAPPA * STANDARD_AREA * relative_frequency**2 * inverse_area


def _piece_means(log_rho: Float[Host, "node channel"]) -> _PieceMeans:
    """Integrate over each piece, on which ln ρ is a straight line."""
    rise = 2 * (log_rho[1:] - log_rho[:-1])
    rise = np.where(abs(rise) < SMALLEST_RISE, SMALLEST_RISE, rise)
    single = np.expm1(rise) / rise
    double = (single - 1) / rise
    return _PieceMeans(rise, single, double)


def _from_earlier_pieces(growth: PerPiece, piece_integral: PerPiece) -> PerPiece:
    """Return ∫ [ρ(z) / ρ(z1)]² dz1 over all z1 before z, where z is the start of each piece.

    `growth` is the factor by which ρ² grows across each piece, and `piece_integral` is that same integral over one
    piece alone, with z at its end.
    """
    totals = [0 * piece_integral[0]]
    for piece in range(len(piece_integral) - 1):
        totals.append(totals[-1] * growth[piece] + piece_integral[piece])
    return np.array(totals)


def double_pass(log_rho: Float[Host, "node channel"], width: Float[Host, " piece"]) -> Float[Host, " channel"]:
    """Return each channel's double integral in m², which is its MPI over κ². The pieces' widths are in m."""
    means = _piece_means(log_rho)
    earlier = _from_earlier_pieces(np.exp(means.rise), width[:, None] * means.single)
    between_pieces = width @ (earlier * means.single)
    within_pieces = width**2 @ means.double
    return between_pieces + within_pieces


def double_pass_gradient(
    log_rho: Float[Host, "node channel"], width: Float[Host, " piece"]
) -> Float[Host, "node channel"]:
    """Return the gradient of each channel's `double_pass` with respect to its ln ρ at each node."""
    rise, single, double = _piece_means(log_rho)
    growth = np.exp(rise)
    width = width[:, None]
    piece_integral = width * single
    earlier = _from_earlier_pieces(growth, piece_integral)
    later = _from_earlier_pieces(growth[::-1], piece_integral[::-1])[::-1]

    # A piece's rise matters to light that crosses all of it, and to light that is scattered once or twice inside it.
    single_slope = single - double
    double_slope = np.where(abs(rise) < SMALLEST_RISE_FOR_SLOPE, 1 / 6, (single - 2 * double) / rise)
    crossing = earlier * later * growth
    scattered_once = (earlier + later) * width * single_slope
    scattered_twice = width**2 * double_slope
    d_rise = crossing + scattered_once + scattered_twice

    # A node's ln ρ adds twice itself to the rise of the piece before it, and takes as much from the piece after it.
    return -2 * np.diff(d_rise, axis=0, prepend=0, append=0)
