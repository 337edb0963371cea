"""A fibre type outside any network: for `wideband_fibre` in Python, and for `gnpy-isrs fibre`."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber

from ...errors import ModelError, warn_accuracy
from ...fibre.curves import number_in
from ...fibre.missing_data import Data, gap, water_gap
from ...fibre.quantities import LOSS
from ...hook import require_patches
from ...inputs import Curve, Fibre, Floats
from ...units import DB_PER_KM
from ..config.wideband import Wideband
from ..public_errors import model_errors
from .fibre import data_of, model_fibre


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
