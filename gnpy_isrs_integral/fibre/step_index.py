"""The fibre model `step_index`: the LP01 mode of a germanium-doped core in a silica cladding.

This is the scalar mode of a weakly guiding fibre, as in arXiv:2401.18022, Section II. For a core of radius a, and with
k = 2π / λ, the mode's parameters u and w solve

    u J1(u) / J0(u) = w K1(w) / K0(w)        u² + w² = V² = (k a)² (n_core² − n_cladding²)

Its field F is J0(u r / a) in the core and K0(w r / a) in the cladding, scaled to meet at r = a. From these,

    n_eff² = n_core² − (u / (k a))²          D = −(λ / c) d²n_eff/dλ²
    A_eff  = (∫ F² dA)² / ∫ F⁴ dA            γ = k n2 / A_eff

The mode is solved at a few wavelengths, and Chebyshev series are fitted to n_eff and A_eff. The series give values at
any wavelength, and a smooth second derivative. The loss is that of `silica.py`. docs/fibre-models.md lists the keys.
"""

from functools import partial
from math import pi
from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.constants import c
from scipy.optimize import brentq
from scipy.special import j0, j1, k0e, k1e

from ..errors import ModelError
from ..inputs import Floats
from ..units import DB_PER_KM, NM, UM
from .curves import SILICA_N2, BoundedCurve, FibreCurves, band_of, kerr_gamma, number_in
from .silica import silica_loss_db_km

# The Sellmeier terms of Hermann and Wiechert: a row of strengths B1, B2, B3, and a row of resonances λ1, λ2, λ3 in µm.
# Doped glass has SILICA + doping × GERMANIUM.
SILICA = np.array([[0.697668, 0.407339, 0.889883], [0.070861, 0.113600, 9.784231]])
GERMANIUM = np.array([[0.031510, 0.267302, -0.012950], [0.001677, 0.032138, 0.318034]])

KEY_LIMITS = {"core_diameter_um": (2.0, 30.0), "delta_percent": (0.05, 2.0), "n2_m2_per_w": (1e-21, 1e-18)}
RANGE_NM = (1100.0, 1750.0)  # where the curves hold
SECOND_MODE_V = 2.404825557695773  # the first zero of J0; above this V, a second mode is guided
WEAKEST_V = 0.9  # below this the mode reaches far into the cladding, and no real fibre holds it

SERIES_DEGREE = 20  # a higher one follows the mode more closely, and costs two more solutions of it for each degree
RADIAL_NODES = 64  # of the Gauss–Legendre rule for the area's integrals, in the core and again in the cladding
CLADDING_DECAY_LENGTHS = 20  # those integrals end where the field has fallen by about exp(−20)
CUT_OFF_ITERATIONS = 20
CUT_OFF_LIMITS_NM = (400, 4000)  # these keep the search away from the Sellmeier resonances


def _glass_index(wavelength_nm: float, doping: float) -> float:
    """Return the refractive index of doped silica, by Sellmeier's formula. The cladding has a doping of 0."""
    strength, resonance_um = SILICA + doping * GERMANIUM
    terms = strength / (1 - (resonance_um * 1e3 / wavelength_nm) ** 2)
    return float(np.sqrt(1 + np.sum(terms)))


def _doping_for(delta_percent: float) -> float:
    """Return the doping at which the index step (n_core − n_cladding) / n_core at 1550 nm is `delta_percent`."""

    def surplus_step(doping: float) -> float:
        step = 1 - _glass_index(1550, 0) / _glass_index(1550, doping)
        return step - delta_percent / 100

    return brentq(surplus_step, 0, 1)


def _v_number(wavelength_nm: float, radius: float, doping: float) -> float:
    """Return the normalised frequency V of a core whose radius is in m."""
    numerical_aperture = np.sqrt(_glass_index(wavelength_nm, doping) ** 2 - _glass_index(wavelength_nm, 0) ** 2)
    return 2 * pi * radius / (wavelength_nm * NM) * numerical_aperture


def _mode_parameters(v: float) -> tuple[float, float]:
    """Return u and w of the LP01 mode for a normalised frequency V."""

    def mismatch(u: float) -> float:
        # The equation is multiplied out, so that it has no pole. `k0e` and `k1e` are K0 and K1 times exp(w), and that
        # common factor does not move the root.
        w = np.sqrt(v * v - u * u)
        return u * j1(u) * k0e(w) - w * k1e(w) * j0(u)

    # LP01 is the only root below both V and the first zero of J0. The bracket stays just inside, where w is not 0.
    highest_u = min(v, SECOND_MODE_V) * (1 - 1e-12)
    u = brentq(mismatch, 1e-6, highest_u, xtol=1e-15)
    return u, np.sqrt(v * v - u * u)


def _effective_area(u: float, w: float, radius: float) -> float:
    """Return the mode's effective area in m², by Gauss–Legendre quadrature over the core and over the cladding."""
    nodes, weights = np.polynomial.legendre.leggauss(RADIAL_NODES)
    fraction = (nodes + 1) / 2  # from 0 to 1; this halves the weights, which turns the 2π of a ring into π

    # Here r is in units of the core's radius, and each ring stands for an area of 2π r dr.
    core_r = fraction
    core_field = j0(u * core_r) / j0(u)
    core_rings = weights * core_r

    # A weakly guided field reaches out many radii, so the cladding is integrated over ln r, where dr = r d(ln r).
    log_last_r = np.log1p(CLADDING_DECAY_LENGTHS / w)
    cladding_r = np.exp(fraction * log_last_r)
    cladding_field = k0e(w * cladding_r) / k0e(w) * np.exp(w * (1 - cladding_r))
    cladding_rings = weights * cladding_r**2 * log_last_r

    field = np.concatenate([core_field, cladding_field])
    ring_area = pi * radius**2 * np.concatenate([core_rings, cladding_rings])
    return (ring_area @ field**2) ** 2 / (ring_area @ field**4)


def _solve_mode(wavelength_nm: float, radius: float, doping: float) -> tuple[float, float]:
    """Return the mode's effective index, and its effective area in m², at one wavelength."""
    u, w = _mode_parameters(_v_number(wavelength_nm, radius, doping))
    u_over_ka = u * wavelength_nm * NM / (2 * pi * radius)
    effective_index = np.sqrt(_glass_index(wavelength_nm, doping) ** 2 - u_over_ka**2)
    return effective_index, _effective_area(u, w, radius)


def _fit_mode(radius: float, doping: float) -> tuple[Chebyshev, Chebyshev]:
    """Return series over the wavelength in nm for the effective index, and for the effective area in m²."""
    chebyshev_nodes = np.polynomial.chebyshev.chebpts2(2 * SERIES_DEGREE)
    nodes_nm = np.interp(chebyshev_nodes, (-1, 1), RANGE_NM)
    indices, areas = np.array([_solve_mode(nm, radius, doping) for nm in nodes_nm]).T
    return Chebyshev.fit(nodes_nm, indices, SERIES_DEGREE), Chebyshev.fit(nodes_nm, areas, SERIES_DEGREE)


def _cut_off_nm(radius: float, doping: float) -> float:
    """Return the wavelength below which a second mode is guided.

    V goes nearly as 1 / λ, so each step of this fixed-point iteration scales the wavelength by V over its target.
    """
    wavelength_nm = 1550.0
    for _ in range(CUT_OFF_ITERATIONS):
        v = _v_number(wavelength_nm, radius, doping)
        wavelength_nm = np.clip(wavelength_nm * v / SECOND_MODE_V, *CUT_OFF_LIMITS_NM)
    return wavelength_nm


def _dispersion(index_curvature: Chebyshev, wavelength_nm: Floats) -> Floats:
    """Return D in s/(nm m), from the second derivative of the effective index by the wavelength in nm."""
    return -wavelength_nm / c * index_curvature(wavelength_nm)


def _gamma(index: Chebyshev, area: Chebyshev, n2_at_1550: float, wavelength_nm: Floats) -> Floats:
    """Return γ in 1/(W m). The nonlinear index n2 goes as χ⁽³⁾ / n0², and χ⁽³⁾ is taken to be constant."""
    n2 = n2_at_1550 * (index(1550) / index(wavelength_nm)) ** 2
    return kerr_gamma(c / (wavelength_nm * NM), area(wavelength_nm), n2)


def _read_options(options: object) -> tuple[float, ...]:
    """Return the checked value of each key of `KEY_LIMITS`, in that order."""
    if not isinstance(options, dict):
        raise ModelError(f"step_index must be an object with the keys {', '.join(KEY_LIMITS)}")
    for key in options:
        if key not in KEY_LIMITS:
            raise ModelError(f"step_index has no key {key!r}; the keys are {', '.join(KEY_LIMITS)}")
    given = {"n2_m2_per_w": SILICA_N2, **options}
    return tuple(number_in(f"step_index {key}", given.get(key), *limits) for key, limits in KEY_LIMITS.items())


def step_index(options: object, folder: Path = Path()) -> FibreCurves:
    """Return the curves for the value of the key `step_index`. This model reads no file, so `folder` is not used."""
    diameter_um, delta_percent, n2 = _read_options(options)
    radius = diameter_um * UM / 2
    doping = _doping_for(delta_percent)
    lowest_v = _v_number(RANGE_NM[1], radius, doping)
    if lowest_v < WEAKEST_V:
        raise ModelError(
            f"a core of {diameter_um:g} µm with a step of {delta_percent:g} % hardly guides light: V is "
            f"{lowest_v:.2f} at {RANGE_NM[1]:g} nm, and must be {WEAKEST_V} or more"
        )
    index, area = _fit_mode(radius, doping)
    band = band_of(*RANGE_NM)
    source = "the step-index model"
    return FibreCurves(
        band,
        loss=BoundedCurve(silica_loss_db_km, band, source, DB_PER_KM),
        dispersion=BoundedCurve(partial(_dispersion, index.deriv(2)), band, source, 1 / NM),
        area=BoundedCurve(area, band, source),
        gamma=BoundedCurve(partial(_gamma, index, area, n2), band, source),
        cut_off=c / (_cut_off_nm(radius, doping) * NM),
    )
