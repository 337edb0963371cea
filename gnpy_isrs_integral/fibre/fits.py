"""Curves through a few points: a physical law fitted to them, and a smooth remainder that meets each exactly."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.optimize import lsq_linear

from ..inputs import Curve, Floats
from ..support.array_types import Bool, Host
from .curves import infrared_loss_db_km, rayleigh_loss_db_km, standard_dispersion, three_term_dispersion

WATER_PEAK_NM = 1383
WATER_WIDTH_NM = 32  # at half the height
INFRARED_EDGE_NM = 1580
AREA_GROWTH = 0.9e-3  # of ln(area), for each nm: a standard fibre's

Terms = Callable[[Floats], Floats]  # from wavelengths in nm to [wavelength, term]


def _loss_terms(nm: Floats) -> Floats:
    """Rayleigh scattering, infrared absorption, a flat loss from splices and cabling, and the water peak."""
    water = (1 + (np.sqrt(2) - 1) * (2 * (nm - WATER_PEAK_NM) / WATER_WIDTH_NM) ** 2) ** -2
    return np.stack([rayleigh_loss_db_km(nm), infrared_loss_db_km(nm), np.ones_like(nm), water], -1)


def _dispersion_terms(nm: Floats) -> Floats:
    """These two make the three-term form with any zero and slope."""
    return np.stack([standard_dispersion(nm), (1550 / nm) ** 3], -1)


def _shifted_dispersion_terms(nm: Floats) -> Floats:
    return np.stack([standard_dispersion(nm), np.ones_like(nm)], -1)


def _area_terms(nm: Floats) -> Floats:
    return np.stack([np.ones_like(nm), AREA_GROWTH * (nm - 1550)], -1)


def _weighted(terms: Terms, weights: Floats, nm: Floats) -> Floats:
    return terms(nm) @ weights


def _fitted(
    terms: Terms, nm: Floats, values: Floats, error: float, typical: list[float], spread: list[float], least: float
) -> Curve:
    """Least squares. What points with this `error` leave open goes to the `typical` weights, by their `spread`."""
    matrix = np.vstack([terms(nm) / error, np.diag(np.reciprocal(spread, dtype=float))])
    wanted = np.append(values / error, np.divide(typical, spread))
    return partial(_weighted, terms, lsq_linear(matrix, wanted, (least, np.inf), method="bvls").x)


def _corrected(law: Curve, remainder: CubicHermiteSpline, nm: Floats) -> Floats:
    return law(nm) + remainder(np.clip(nm, remainder.x[0], remainder.x[-1]))


def _through(law: Curve, nm: Floats, values: Floats, keep_slope_nm: float | None = None) -> Curve:
    """The remainder never overshoots, and is flat beyond the outer points."""
    knots, miss = np.concatenate([[nm[0] - 1], nm, [nm[-1] + 1]]), np.pad(values - law(nm), 1, "edge")
    slopes = PchipInterpolator(knots, miss).derivative()(knots)
    return partial(_corrected, law, CubicHermiteSpline(knots, miss, np.where(knots == keep_slope_nm, 0, slopes)))


def is_on_water_peak(nm: Floats) -> Bool[Host, " point"]:
    return abs(nm - WATER_PEAK_NM) < WATER_WIDTH_NM


def loss_through(nm: Floats, loss_db_km: Floats) -> Curve:
    """There is a water peak only where a point lies on it, and the infrared edge is silica's unless one does."""
    infrared = 0.4 if nm[-1] > INFRARED_EDGE_NM else 0.02
    water = 100 if is_on_water_peak(nm).any() else 1e-9
    law = _fitted(_loss_terms, nm, loss_db_km, 0.001, [1, 1, 0, 0], [0.1, infrared, 0.03, water], least=0)
    return _through(law, nm, loss_db_km)


def dispersion_through(nm: Floats, dispersion: Floats) -> Curve:
    """In ps/(nm km). Two points fix the three-term form; one shifts a standard fibre's curve."""
    terms = _dispersion_terms if len(nm) > 1 else _shifted_dispersion_terms
    return _through(_fitted(terms, nm, dispersion, 0.02, [1, 0], [1, 1000], least=-np.inf), nm, dispersion)


def dispersion_from_zero(zero_nm: float, slope: float, nm: Floats, dispersion: Floats) -> Curve:
    """The three-term form, bent to meet the points, of which the zero is one."""
    return _through(partial(three_term_dispersion, zero_nm, slope), nm, dispersion, keep_slope_nm=zero_nm)


def _exponential(logarithm: Curve, nm: Floats) -> Floats:
    return np.exp(logarithm(nm))


def area_through(nm: Floats, area_um2: Floats) -> Curve:
    """The area grows by the same share for each nm."""
    law = _fitted(_area_terms, nm, np.log(area_um2), 0.005, [4, 1], [100, 1], least=0)
    return partial(_exponential, _through(law, nm, np.log(area_um2)))
