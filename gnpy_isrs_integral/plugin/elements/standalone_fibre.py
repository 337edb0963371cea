"""Builds a fibre type outside any network, for `wideband_fibre` in Python and for `gnpy-isrs fibre`.

Both build one of GNPy's elements and read its curves, so they give exactly the fibre that a propagation would use.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber

from ...errors import ModelError, warn_accuracy
from ...fibre.curves import number_in
from ...fibre.missing_data import KnownFibreData, missing_curve_warning, water_peak_warning
from ...fibre.quantities import LOSS
from ...hook import require_patches
from ...inputs import Curve, Fibre, Floats
from ...units import DB_PER_KM
from ..config.wideband import Wideband
from ..gnpy_types import Document
from ..public_errors import model_errors
from .fibre import data_of, model_fibre


def unit_fibre(uid: str, entry: Mapping[str, Any], loss_db_km: float | None) -> Fiber:
    """Return an element that is one metre of a fibre type, from the attributes of its equipment entry.

    `loss_db_km` is the element's `loss_coef`. If it is None, the type's loss curve is used with no shift.
    """
    if loss_db_km is None:
        wideband = entry.get("wideband")
        if not (wideband and wideband.curves.loss):
            raise ModelError("this fibre has no loss curve, so its loss in dB/km must be given")
        loss_db_km = wideband.reference_loss / DB_PER_KM
    given = {key: value for key, value in entry.items() if value is not None}
    return Fiber(uid=uid, params={"pmd_coef": 0, **given, "length": 1, "length_units": "m", "loss_coef": loss_db_km})


def _evaluate_and_warn(curve: Curve, name: str, data: KnownFibreData, wideband: Document, frequency: Floats) -> Floats:
    """Evaluate the curve called `name`, with a warning if the fibre's data does not hold at these frequencies."""
    band = (float(np.min(frequency)), float(np.max(frequency)))
    missing_curve = missing_curve_warning(data, wideband, band, None, only=name)
    if missing_curve:
        warn_accuracy(f"the fibre: {missing_curve}")
    if name == "loss":
        missing_water_peak = water_peak_warning(data, wideband, frequency)
        if missing_water_peak:
            warn_accuracy(f"the fibre: {missing_water_peak}")
    return curve(frequency)


def _with_model_errors(curve: Curve, frequency: Floats) -> Floats:
    """Evaluate a curve of GNPy's element, and raise its errors as `ModelError`."""
    with model_errors():
        return curve(frequency)


@model_errors()
def wideband_fibre(wideband: dict[str, Any], loss_db_km: float | None = None, folder: Path | str = ".") -> Fibre:
    """Build the fibre that a `wideband` value describes, as it would be in an equipment file.

    GNPy's default stands in for a curve that the value does not give. The Raman spectrum is GNPy's, unless the value
    has `raman_scale` or `raman_gain`, or is a hollow core.

    Args:
        wideband: The value of the key `wideband`, such as `{"preset": "g652d"}`. It names one fibre model (`preset`,
            `datasheet`, `step_index`, `hollow_core` or `table`), and may have a `table` beside another model.
        loss_db_km: The loss in dB/km at 1550 nm, or at the value's `loss_reference_nm`. The loss curve is shifted to
            pass through it, as it is for a topology's `loss_coef`. If it is None, the curve is not shifted. A fibre
            with no loss curve needs it, and then has this loss at every wavelength.
        folder: The folder from which the name of a table's file starts.

    Returns:
        The fibre, for use in a `Span`. Its curves take an array of frequencies in Hz, and give SI units. They raise
            `ModelError` outside the fibre's data. The loss and β2 give an `AccuracyWarning` where they rest on too
            little data, such as one value for the whole spectrum.

    Raises:
        ModelError: If the value is not valid, its file cannot be read, or `loss_db_km` is out of range or is missing
            for a fibre with no loss curve.

    Examples:
        The loss of a standard fibre in dB/km, at 1310 and 1550 nm:

        >>> import numpy as np
        >>> from gnpy_isrs_integral import wideband_fibre
        >>> fibre = wideband_fibre({"preset": "g652d"}, loss_db_km=0.2)
        >>> frequency = 299_792_458 / np.array([1310e-9, 1550e-9])
        >>> loss_db_km = fibre.loss(frequency) * 1e3 * 10 / np.log(10)
        >>> loss_db_km.round(2).tolist()
        [0.33, 0.2]
    """
    require_patches()
    if not isinstance(folder, str | PathLike):
        raise ModelError(f"folder must be a path, not {folder!r}")
    if loss_db_km is not None:
        loss_db_km = number_in("loss_db_km", loss_db_km, 0, LOSS.limits[1])
    fiber = unit_fibre("wideband", {"wideband": Wideband(wideband, Path(folder))}, loss_db_km)
    fibre = model_fibre(fiber)

    # In a network, missing data gets its warning when light passes through. Here the curves themselves must give it.
    # They are wrapped with `partial`, and not in closures, so that the fibre can be pickled.
    data = data_of(fiber)
    loss = partial(_evaluate_and_warn, fibre.loss, "loss", data, wideband)
    beta2 = partial(_evaluate_and_warn, fibre.beta2, "dispersion", data, wideband)
    return replace(
        fibre,
        loss=partial(_with_model_errors, loss),
        beta2=partial(_with_model_errors, beta2),
        gamma=partial(_with_model_errors, fibre.gamma),
        raman=partial(_with_model_errors, fibre.raman),
    )
