"""The wideband fibre element: GNPy's own `Fiber`, with our curves in place of its own where there are any."""

from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ..errors import ModelError, warn_accuracy
from ..fibre.curves import FibreCurves, kerr_gamma, number_in
from ..fibre.gaps import Data, gap, water_gap
from ..fibre.quantities import LOSS
from ..inputs import Curve, Fibre, Floats
from ..units import DB_PER_KM, NM
from .attachment import require_patches
from .choices import NO_CURVES, Wideband
from .nli_solver import SolverChoice
from .public_errors import model_errors
from .scope import sim_params_solver


@dataclass(frozen=True, eq=False)
class Setup:
    """What the plugin keeps on an element."""

    ours: bool = False
    solver: SolverChoice | None = None
    wideband: Wideband | None = None
    merged: dict[str, Any] = field(default_factory=dict)  # a fibre's parameters, with those of its type
    written: dict[str, Any] = field(default_factory=dict)  # the element's own parameters in the topology
    amplifier_type: str | None = None  # what auto-design is about to insert on a fibre's line
    ageing_db: float = 0.0  # the end-of-life margin that the design has added to con_out
    is_auto_designed: bool = False  # whether the design chose this amplifier's type, or the types of its bands
    given_type: str = ""  # the multiband type that the user gave such an amplifier, if any

    def __deepcopy__(self, _: object) -> "Setup":
        return self


PLAIN = Setup()


def setup_of(element: Any) -> Setup:
    return getattr(element, "_isrs", PLAIN)


def update_setup(element: Any, **changes: Any) -> None:
    element._isrs = replace(setup_of(element), **changes)


def is_ours(element: Any) -> bool:
    return setup_of(element).ours or sim_params_solver() is not None


def solver_of(fiber: Fiber) -> SolverChoice | None:
    return setup_of(fiber).solver or sim_params_solver()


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


def unit_fibre(uid: str, entry: dict[str, Any], loss_db_km: float | None) -> Fiber:
    """One metre of a fibre type, from the attributes of its equipment entry. With no loss given, it is not shifted."""
    wideband = entry.get("wideband")
    if loss_db_km is None and not (wideband and wideband.curves.loss):
        raise ModelError("this fibre has no loss curve, so its loss in dB/km must be given")
    loss_coef = wideband.reference_loss / DB_PER_KM if wideband and loss_db_km is None else loss_db_km
    given = {key: value for key, value in entry.items() if value is not None}
    return Fiber(uid=uid, params={"pmd_coef": 0, **given, "length": 1, "length_units": "m", "loss_coef": loss_coef})


def _warning_of_gaps(curve: Curve, name: str, data: Data, wideband: dict[str, Any], frequency: Floats) -> Floats:
    band = float(np.min(frequency)), float(np.max(frequency))
    if message := gap(data, wideband, band, None, only=name):
        warn_accuracy(f"the fibre: {message}")
    if name == "loss" and (message := water_gap(data, wideband, frequency)):
        warn_accuracy(f"the fibre: {message}")
    return curve(frequency)


def _with_model_errors(curve: Curve, frequency: Floats) -> Floats:
    with model_errors():
        return curve(frequency)


@model_errors()
def wideband_fibre(wideband: dict[str, Any], loss_db_km: float | None = None, folder: Path | str = ".") -> Fibre:
    """The fibre that a `wideband` value describes. Its Raman spectrum is GNPy's, unless that value changes it."""
    require_patches()
    if not isinstance(folder, str | PathLike):
        raise ModelError(f"folder must be a path, not {folder!r}")
    if loss_db_km is not None:
        loss_db_km = number_in("loss_db_km", loss_db_km, 0, LOSS.limits[1])
    fiber = unit_fibre("wideband", {"wideband": Wideband(wideband, Path(folder))}, loss_db_km)
    fibre = model_fibre(fiber)
    known = data_of(fiber), wideband
    loss = partial(_warning_of_gaps, fibre.loss, "loss", *known)
    beta2 = partial(_warning_of_gaps, fibre.beta2, "dispersion", *known)
    return replace(
        fibre,
        loss=partial(_with_model_errors, loss),
        beta2=partial(_with_model_errors, beta2),
        gamma=partial(_with_model_errors, fibre.gamma),
        raman=partial(_with_model_errors, fibre.raman),
    )
