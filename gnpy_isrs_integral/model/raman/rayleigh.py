"""Multi-path interference: light scattered backwards at z2, and forwards again at z1 < z2.

Over the signal it is κ² ∬ [ρ(z2) / ρ(z1)]² dz1 dz2, which is exact here for a ρ that is exponential on each piece.
"""

import numpy as np
from scipy.constants import c

from ...errors import ModelError
from ...fibre.curves import REFERENCE_WAVELENGTH, kerr_gamma
from ...inputs import Fibre
from ...support.array_types import Float, Host
from ...units import KM

STANDARD_KAPPA = 6.6e-5 / KM  # Rayleigh loss times the share recaptured, at 1550 nm
STANDARD_AREA = 83e-12  # m², that of GNPy's standard fibre
Pieces = Float[Host, "piece channel"]


def recapture(fibre: Fibre, frequency: Float[Host, " channel"]) -> Float[Host, " channel"]:
    """κ in 1/m, which goes as 1 / (λ² × area)."""
    if fibre.imi is not None:  # a hollow core
        return np.zeros(len(frequency))
    if fibre.area is None:
        per_area = fibre.gamma(frequency) / kerr_gamma(frequency, np.ones(1))
    elif np.all((area := fibre.area(frequency)) > 0):
        per_area = 1 / area
    else:
        raise ModelError("the fibre's effective area must be a positive number at every channel")
    return STANDARD_KAPPA * STANDARD_AREA * (REFERENCE_WAVELENGTH / c * frequency) ** 2 * per_area


def _pieces(log_rho: Float[Host, "node channel"]) -> tuple[Pieces, Pieces, Pieces]:
    """For each piece: a, the rise of ln ρ²; (exp(a) − 1) / a; and (exp(a) − 1 − a) / a²."""
    rise = 2 * (log_rho[1:] - log_rho[:-1])
    rise = np.where(abs(rise) < 1e-5, 1e-5, rise)
    single = np.expm1(rise) / rise
    return rise, single, (single - 1) / rise


def _carried(growth: Pieces, added: Pieces) -> Pieces:
    """∫ [ρ(z) / ρ(z1)]² dz1 up to the start z of each piece."""
    carried = [0 * added[0]]
    for piece in range(len(added) - 1):
        carried.append(carried[-1] * growth[piece] + added[piece])
    return np.array(carried)


def double_pass(log_rho: Float[Host, "node channel"], width: Float[Host, " piece"]) -> Float[Host, " channel"]:
    """Each channel's double integral, in m²."""
    rise, single, double = _pieces(log_rho)
    return width @ (_carried(np.exp(rise), width[:, None] * single) * single) + width**2 @ double


def double_pass_gradient(
    log_rho: Float[Host, "node channel"], width: Float[Host, " piece"]
) -> Float[Host, "node channel"]:
    rise, single, double = _pieces(log_rho)
    growth, width = np.exp(rise), width[:, None]
    before, after = _carried(growth, width * single), _carried(growth[::-1], (width * single)[::-1])[::-1]
    inside = np.where(abs(rise) < 1e-3, 1 / 6, (single - 2 * double) / rise)
    in_rise = before * after * growth + (before + after) * width * (single - double) + width**2 * inside
    return -2 * np.diff(in_rise, axis=0, prepend=0, append=0)
