"""A table laid over another fibre model. The table's columns win, and the model gives the other curves."""

from functools import partial

from scipy.constants import c

from ..errors import ModelError
from ..inputs import Curve, Floats
from ..units import NM
from .curves import FibreCurves, common_band
from .quantities import CURVES


def range_nm(band: tuple[float, float]) -> str:
    """Return a range of frequencies in Hz as text for a message, such as "1530.0 to 1565.0 nm"."""
    lowest, highest = band
    return f"{c / highest / NM:.1f} to {c / lowest / NM:.1f} nm"


def _gamma_for_new_area(gamma: Curve, old_area: Curve, new_area: Curve, frequency: Floats) -> Floats:
    """Return the γ that the same glass has with another effective area. It goes as n2 over the area."""
    return gamma(frequency) * old_area(frequency) / new_area(frequency)


def _gamma(table: FibreCurves, model: FibreCurves) -> Curve | None:
    """Return the table's γ, or else the model's. If the table replaces the model's area, that γ follows it."""
    if table.gamma:
        return table.gamma
    if model.gamma and model.area and table.area:
        return partial(_gamma_for_new_area, model.gamma, model.area, table.area)
    return model.gamma


def _pump_band(table: FibreCurves, model: FibreCurves) -> tuple[float, float] | None:
    """Return where the loss and the area hold, which are all that a pump needs. None means the channels' band."""
    if model.pump_band is None or (table.loss and table.area):
        return None
    if table.loss or table.area:
        return common_band(table.band, model.pump_band)
    return model.pump_band


def overlay_table(table: FibreCurves, model: FibreCurves) -> FibreCurves:
    """Return the table's curves, with the model's in the place of those that it lacks.

    The result holds where both do. If the table replaces every curve of the model, it holds where the table does.
    """
    names = [quantity.curve for quantity in CURVES]
    from_model = [name for name in names if getattr(model, name) and not getattr(table, name)]
    band = common_band(table.band, model.band) if from_model else table.band
    if band[0] >= band[1]:
        raise ModelError(f"the table covers {range_nm(table.band)}, but the model beside it {range_nm(model.band)}")
    return FibreCurves(
        band,
        loss=table.loss or model.loss,
        dispersion=table.dispersion or model.dispersion,
        area=table.area or model.area,
        gamma=_gamma(table, model),
        cut_off=model.cut_off,
        points_nm={name: points for name, points in model.points_nm.items() if name in from_model},
        pump_band=_pump_band(table, model),
        lacks_water_peak=model.lacks_water_peak and "loss" in from_model,
        hollow_core=model.hollow_core,
    )
