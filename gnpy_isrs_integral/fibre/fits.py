"""Curves through a datasheet's few points: a physical law fitted to them, and a smooth remainder that meets each one.

    curve(λ) = Σ_k w_k t_k(λ) + remainder(λ)

The law is a weighted sum of fixed terms t_k, such as Rayleigh scattering and infrared absorption. There may be fewer
points than terms, so the weights come from regularised (Tikhonov) least squares. With a lower bound, they minimise

    Σ_i ((law(λ_i) − value_i) / point_error)² + Σ_k ((w_k − typical_k) / spread_k)²

So whatever the points leave open takes a typical fibre's value. The remainder is a shape-preserving cubic (PCHIP)
through what the law misses, and is flat beyond the outer points. docs/fibre-models.md lists the laws, under
`datasheet`.

Every wavelength here is in nm, and the points come in rising order of it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.optimize import lsq_linear

from ..inputs import Curve, Floats
from ..support.array_types import Bool, Float, Host
from .silica import infrared_loss_db_km, rayleigh_loss_db_km, standard_dispersion, three_term_dispersion

WATER_PEAK_NM = 1383
WATER_WIDTH_NM = 32  # the full width at half the height
INFRARED_EDGE_NM = 1580  # only a point beyond this says much about the infrared absorption
AREA_GROWTH_PER_NM = 0.9e-3  # the slope of ln(area) in a standard fibre

# How closely a law is to follow the points. A smaller value trusts them more, and the typical weights less.
LOSS_ERROR_DB_KM = 0.001
DISPERSION_ERROR_PS_NM_KM = 0.02
LOG_AREA_ERROR = 0.005

LawTerms = Callable[[Floats], Float[Floats, "wavelength term"]]


class WeightPrior(NamedTuple):
    """What is known of one term's weight before the fit. A small spread holds it, and a large one leaves it free."""

    typical: float
    spread: float


def _loss_terms(wavelength_nm: Floats) -> Float[Floats, "wavelength term"]:
    """Return Rayleigh scattering, infrared absorption, a flat loss from splices and cabling, and the water peak."""
    detuning = 2 * (wavelength_nm - WATER_PEAK_NM) / WATER_WIDTH_NM
    water_peak = (1 + (np.sqrt(2) - 1) * detuning**2) ** -2  # a squared Lorentzian, which is ½ at a detuning of ±1
    flat = np.ones_like(wavelength_nm)
    return np.stack([rayleigh_loss_db_km(wavelength_nm), infrared_loss_db_km(wavelength_nm), flat, water_peak], -1)


def _three_term_dispersion_terms(wavelength_nm: Floats) -> Float[Floats, "wavelength term"]:
    """Return a standard fibre's dispersion and λ⁻³. These two make the three-term form with any zero and slope."""
    return np.stack([standard_dispersion(wavelength_nm), (1550 / wavelength_nm) ** 3], -1)


def _shifted_dispersion_terms(wavelength_nm: Floats) -> Float[Floats, "wavelength term"]:
    """Return a standard fibre's dispersion, and a constant that moves it up or down."""
    return np.stack([standard_dispersion(wavelength_nm), np.ones_like(wavelength_nm)], -1)


def _log_area_terms(wavelength_nm: Floats) -> Float[Floats, "wavelength term"]:
    """Return the terms of ln(area): a constant, and a standard fibre's growth from 1550 nm."""
    return np.stack([np.ones_like(wavelength_nm), AREA_GROWTH_PER_NM * (wavelength_nm - 1550)], -1)


def _weighted_sum(terms: LawTerms, weights: Floats, wavelength_nm: Floats) -> Floats:
    return terms(wavelength_nm) @ weights


def _fit_law(
    terms: LawTerms,
    points_nm: Floats,
    values: Floats,
    point_error: float,
    priors: Sequence[WeightPrior],
    lowest_weight: float,
) -> Curve:
    """Return the weighted sum of the terms that best fits both the points and the `priors`, one for each term."""
    typical, spread = np.array(priors, dtype=float).T
    # The system has a row for each point, and then a row for each weight.
    matrix = np.vstack([terms(points_nm) / point_error, np.diag(np.reciprocal(spread))])
    target = np.append(values / point_error, typical / spread)
    weights = lsq_linear(matrix, target, bounds=(lowest_weight, np.inf), method="bvls").x
    return partial(_weighted_sum, terms, weights)


def _law_plus_remainder(law: Curve, remainder: CubicHermiteSpline, wavelength_nm: Floats) -> Floats:
    """Return the law plus the remainder, which keeps its end values beyond its knots."""
    inside_nm = np.clip(wavelength_nm, remainder.x[0], remainder.x[-1])
    return law(wavelength_nm) + remainder(inside_nm)


def _bend_through_points(law: Curve, points_nm: Floats, values: Floats, keep_slope_nm: float | None = None) -> Curve:
    """Return the law plus a remainder that makes it meet every point, and that never overshoots.

    If `keep_slope_nm` is one of the points, the remainder is level there, so that the law's own slope is kept.
    """
    # A further knot 1 nm beyond each end repeats the end's value. The remainder then levels off with no kink.
    knots_nm = np.concatenate([[points_nm[0] - 1], points_nm, [points_nm[-1] + 1]])
    residuals = np.pad(values - law(points_nm), 1, "edge")
    slopes = PchipInterpolator(knots_nm, residuals).derivative()(knots_nm)
    slopes = np.where(knots_nm == keep_slope_nm, 0, slopes)
    remainder = CubicHermiteSpline(knots_nm, residuals, slopes)
    return partial(_law_plus_remainder, law, remainder)


def is_on_water_peak(wavelength_nm: Floats) -> Bool[Host, " point"]:
    """Return whether each wavelength is less than the water peak's full width from its centre."""
    return abs(wavelength_nm - WATER_PEAK_NM) < WATER_WIDTH_NM


def loss_through(points_nm: Floats, loss_db_km: Floats) -> Curve:
    """Return a loss curve in dB/km through the points.

    It has a water peak only if a point lies on that peak. Its infrared absorption stays near silica's, unless a point
    lies on the infrared edge.
    """
    rayleigh = WeightPrior(typical=1, spread=0.1)  # as a multiple of silica's
    infrared = WeightPrior(typical=1, spread=0.4 if points_nm[-1] > INFRARED_EDGE_NM else 0.02)  # likewise
    flat = WeightPrior(typical=0, spread=0.03)  # in dB/km
    water_peak = WeightPrior(typical=0, spread=100 if is_on_water_peak(points_nm).any() else 1e-9)  # in dB/km
    priors = [rayleigh, infrared, flat, water_peak]
    law = _fit_law(_loss_terms, points_nm, loss_db_km, LOSS_ERROR_DB_KM, priors, lowest_weight=0)
    return _bend_through_points(law, points_nm, loss_db_km)


def dispersion_through(points_nm: Floats, dispersion: Floats) -> Curve:
    """Return a dispersion curve in ps/(nm km) through the points.

    Two points fix the three-term form. One point only shifts a standard fibre's curve.
    """
    terms = _three_term_dispersion_terms if len(points_nm) > 1 else _shifted_dispersion_terms
    standard = WeightPrior(typical=1, spread=1)  # as a multiple of a standard fibre's curve
    shift = WeightPrior(typical=0, spread=1000)  # in ps/(nm km) at 1550 nm, and all but free
    law = _fit_law(terms, points_nm, dispersion, DISPERSION_ERROR_PS_NM_KM, [standard, shift], lowest_weight=-np.inf)
    return _bend_through_points(law, points_nm, dispersion)


def dispersion_from_zero(zero_nm: float, slope: float, points_nm: Floats, dispersion: Floats) -> Curve:
    """Return the three-term form for a zero and its slope, bent to meet the points. The zero must be one of them."""
    law = partial(three_term_dispersion, zero_nm, slope)
    return _bend_through_points(law, points_nm, dispersion, keep_slope_nm=zero_nm)


def _exponential(logarithm: Curve, wavelength_nm: Floats) -> Floats:
    return np.exp(logarithm(wavelength_nm))


def area_through(points_nm: Floats, area_um2: Floats) -> Curve:
    """Return a curve of the effective area in µm² through the points. Its law grows by the same share for each nm."""
    log_area = np.log(area_um2)
    level = WeightPrior(typical=4, spread=100)  # ln(area) at 1550 nm, which is all but free
    growth = WeightPrior(typical=1, spread=1)  # as a multiple of a standard fibre's
    law = _fit_law(_log_area_terms, points_nm, log_area, LOG_AREA_ERROR, [level, growth], lowest_weight=0)
    return partial(_exponential, _bend_through_points(law, points_nm, log_area))
