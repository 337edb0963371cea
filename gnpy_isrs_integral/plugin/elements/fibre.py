"""The wideband fibre element: GNPy's own `Fiber`, with our curves in place of its own where there are any."""

from typing import Any

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...errors import ModelError
from ...fibre.curves import FibreCurves, kerr_gamma
from ...fibre.missing_data import Data
from ...inputs import Fibre, Floats
from ...units import DB_PER_KM, NM
from ..config.wideband import NO_CURVES
from .setup import setup_of


def curves_of(fiber: Fiber) -> FibreCurves:
    wideband = setup_of(fiber).wideband
    return wideband.curves if wideband else NO_CURVES


def valid_band(fiber: Fiber) -> tuple[float, float]:
    """Where all of the fibre's data holds, GNPy's own tables included."""
    curves, params = curves_of(fiber), fiber.params
    low, high = curves.band
    for table in (params.f_loss_ref,) if curves.dispersion else (params.f_loss_ref, params.f_dispersion_ref):
        if table.size > 1:
            low, high = max(low, table.min()), min(high, table.max())
    return low, high


def pump_band(fiber: Fiber) -> tuple[float, float]:
    """Where the fibre's loss and area hold, which is all that a pump needs."""
    band = curves_of(fiber).pump_band
    if band is None:
        return valid_band(fiber)
    table = fiber.params.f_loss_ref
    return (max(band[0], table.min()), min(band[1], table.max())) if table.size > 1 else band


def is_hollow(element: Any) -> bool:
    """Return whether an element is a hollow-core fibre."""
    return curves_of(element).hollow_core is not None


def data_of(fiber: Fiber) -> Data:
    params = fiber.params
    one_dispersion = params.dispersion.item() if params.dispersion.size == 1 else None
    return Data(curves_of(fiber), params.loss_coef.size > 1, one_dispersion, bool(params.dispersion_slope))


def has_wideband_loss(fiber: Fiber) -> bool:
    """A loss table on the element is that span's own measurement, so it wins over its type's curve."""
    return curves_of(fiber).loss is not None and fiber.params.loss_coef.size == 1


def wideband_loss(fiber: Fiber, frequency: Floats) -> Floats:
    """α in 1/m: the curve, shifted to pass through the topology's `loss_coef`."""
    wideband = setup_of(fiber).wideband
    assert wideband
    assert wideband.curves.loss
    loss_db_km = fiber.params.loss_coef.item() * 1e3
    loss = wideband.curves.loss(frequency) - wideband.reference_loss + loss_db_km * DB_PER_KM
    if loss.min() < -1e-9 * DB_PER_KM:
        raise ModelError(
            f"a loss_coef of {loss_db_km:g} dB/km shifts the loss curve below zero at "
            f"{c / np.ravel(frequency)[loss.argmin()] / NM:.1f} nm"
        )
    return np.maximum(loss, 0)


def effective_area(fiber: Fiber, frequency: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # GNPy's formula fails for a very large core, which the Raman matrix reports
        return (curves_of(fiber).area or fiber.params.effective_area_scaling)(frequency)


def nonlinear_coefficient(fiber: Fiber, frequency: Floats) -> Floats:
    curves, params = curves_of(fiber), fiber.params
    if curves.gamma:
        return curves.gamma(frequency)
    if curves.area:
        return kerr_gamma(frequency, curves.area(frequency))
    # GNPy derives γ from the area, also when both are given. Otherwise this factor is 1.
    return params.gamma_scaling(frequency) * (params.gamma / params.gamma_scaling(params.ref_frequency))


def raman_matrix(fiber: Fiber, frequency: Floats) -> Floats:
    """C_ij = g(f_j − f_i) (f_j / f_ref) / mean(A_i, A_j) for f_j > f_i, and C_ji = −(f_j / f_i) C_ij."""
    data, area, own = fiber.params.raman_coefficient, effective_area(fiber, frequency), frequency[:, None]
    matrix = np.interp(frequency - own, data.frequency_offset, data.normalized_gamma_raman)
    matrix *= np.maximum(frequency, own * (own / frequency))
    matrix /= (area + area[:, None]) / 2
    return matrix


def model_fibre(fiber: Fiber) -> Fibre:
    """The element's four curves, for the model."""
    hollow_core = curves_of(fiber).hollow_core
    imi = hollow_core.imi if hollow_core else None
    return Fibre(
        fiber.alpha, fiber.beta2, fiber.gamma, fiber.cr, valid_band(fiber), pump_band=pump_band(fiber), imi=imi
    )
