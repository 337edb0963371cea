"""The curves of a fibre element: those of its type's `wideband` value where there are any, and otherwise GNPy's.

The element is GNPy's own `Fiber`. Patches make its methods `alpha`, `gamma` and `cr` call the functions here, so GNPy's
solvers see the same fibre as ours. The Raman matrix C, in dP_i/dz = P_i (Σ_j C_ij P_j − α_i), conserves photons:

    C_ij = g(f_j − f_i) (f_j / f_ref) / mean(A_i, A_j)    for f_j > f_i
    C_ji = −(f_j / f_i) C_ij

g is the Raman gain spectrum for a pump at f_ref, and A the effective area. See docs/model.md and docs/fibres.md.
Frequencies are in Hz, and a band is its lowest and its highest frequency.
"""

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...errors import ModelError
from ...fibre.curves import FibreCurves, kerr_gamma
from ...fibre.missing_data import KnownFibreData
from ...inputs import Fibre, Floats
from ...support.array_types import Float, Host
from ...units import DB_PER_KM, KM, NM
from ..config.wideband import NO_CURVES
from ..gnpy_types import Element
from .setup import setup_of

LOSS_ROUNDING_DB_KM = 1e-9  # a shifted loss curve may dip this far below zero by rounding, and then counts as zero


# The data that a fibre has


def curves_of(fiber: Fiber) -> FibreCurves:
    """Return the curves of a fibre's `wideband` value, or `NO_CURVES` if it has none."""
    wideband = setup_of(fiber).wideband
    return wideband.curves if wideband else NO_CURVES


def is_hollow(element: Element) -> bool:
    """Return whether an element is a hollow-core fibre."""
    return curves_of(element).hollow_core is not None


def has_wideband_loss(fiber: Fiber) -> bool:
    """Return whether a fibre follows its type's loss curve.

    A loss table on the element is that span's own measurement, so it wins over the curve.
    """
    return curves_of(fiber).loss is not None and fiber.params.loss_coef.size == 1


def data_of(fiber: Fiber) -> KnownFibreData:
    """Return what is known of a fibre's loss and dispersion, for the warnings about missing data."""
    params = fiber.params
    has_loss_table = params.loss_coef.size > 1
    single_dispersion = params.dispersion.item() if params.dispersion.size == 1 else None
    has_slope = bool(params.dispersion_slope)
    return KnownFibreData(curves_of(fiber), has_loss_table, single_dispersion, has_slope)


def _inside_table(band: tuple[float, float], table_frequency: Floats) -> tuple[float, float]:
    """Return the part of a band that one of GNPy's tables covers. A single value holds at every frequency."""
    if table_frequency.size <= 1:
        return band
    low, high = band
    return max(low, table_frequency.min()), min(high, table_frequency.max())


def valid_band(fiber: Fiber) -> tuple[float, float]:
    """Return the band in which all of a fibre's data holds, including the tables on GNPy's element."""
    curves = curves_of(fiber)
    band = _inside_table(curves.band, fiber.params.f_loss_ref)
    if curves.dispersion:  # it replaces the element's table
        return band
    return _inside_table(band, fiber.params.f_dispersion_ref)


def pump_band(fiber: Fiber) -> tuple[float, float]:
    """Return the band in which a fibre's loss and effective area hold, which is all that a pump needs."""
    band = curves_of(fiber).pump_band
    if band is None:
        return valid_band(fiber)
    return _inside_table(band, fiber.params.f_loss_ref)


# The curves


def wideband_loss(fiber: Fiber, frequency: Floats) -> Floats:
    """Return the attenuation α in 1/m: the type's loss curve, shifted to pass through the topology's `loss_coef`."""
    wideband = setup_of(fiber).wideband
    assert wideband
    assert wideband.curves.loss
    loss_coef_db_km = fiber.params.loss_coef.item() * KM  # GNPy keeps it in dB/m
    loss = wideband.curves.loss(frequency) - wideband.reference_loss + loss_coef_db_km * DB_PER_KM
    if loss.min() < -LOSS_ROUNDING_DB_KM * DB_PER_KM:
        worst_nm = c / np.ravel(frequency)[loss.argmin()] / NM
        raise ModelError(
            f"a loss_coef of {loss_coef_db_km:g} dB/km shifts the loss curve below zero at {worst_nm:.1f} nm"
        )
    return np.maximum(loss, 0)


def effective_area(fiber: Fiber, frequency: Floats) -> Floats:
    """Return the effective area in m², from the type's curve or else from GNPy's formula."""
    area_at = curves_of(fiber).area or fiber.params.effective_area_scaling
    with np.errstate(invalid="ignore"):  # GNPy's formula fails for a very large core, which the Raman matrix reports
        return area_at(frequency)


def nonlinear_coefficient(fiber: Fiber, frequency: Floats) -> Floats:
    """Return γ in 1/(W m), from the type's curve of γ, or else from its curve of area, or else from GNPy's value."""
    curves = curves_of(fiber)
    if curves.gamma:
        return curves.gamma(frequency)
    if curves.area:
        return kerr_gamma(frequency, curves.area(frequency))
    # GNPy derives γ from the area, even when both are given. This factor restores the given γ, and is otherwise 1.
    params = fiber.params
    given_over_derived = params.gamma / params.gamma_scaling(params.ref_frequency)
    return params.gamma_scaling(frequency) * given_over_derived


def raman_matrix(fiber: Fiber, frequency: Floats) -> Float[Host, "wave other_wave"]:
    """Return the Raman matrix C in 1/(W m), among the channels and pumps at `frequency`. The module has its formula."""
    spectrum = fiber.params.raman_coefficient  # g / f_ref, which is odd in the frequency offset
    area = effective_area(fiber, frequency)
    f_i = frequency[:, None]
    f_j = frequency
    matrix = np.interp(f_j - f_i, spectrum.frequency_offset, spectrum.normalized_gamma_raman)
    # The factor is f_j where wave i gains. Where it loses, it is its own f_i, times f_i / f_j to conserve photons.
    matrix *= np.maximum(f_j, f_i * (f_i / f_j))
    matrix /= (area + area[:, None]) / 2
    return matrix


def model_fibre(fiber: Fiber) -> Fibre:
    """Return an element's curves as the model's `Fibre`. They are the element's own methods, and not a copy."""
    hollow_core = curves_of(fiber).hollow_core
    return Fibre(
        loss=fiber.alpha,
        beta2=fiber.beta2,
        gamma=fiber.gamma,
        raman=fiber.cr,
        band=valid_band(fiber),
        pump_band=pump_band(fiber),
        imi=hollow_core.imi if hollow_core else None,
    )
