"""A table over another model: its columns win, and the model gives the rest."""

from dataclasses import replace
from functools import partial

from scipy.constants import c

from ..errors import ModelError
from ..inputs import Curve, Floats
from ..units import NM
from .curves import FibreCurves
from .quantities import CURVES


def range_nm(band: tuple[float, float]) -> str:
    return f"{c / band[1] / NM:.1f} to {c / band[0] / NM:.1f} nm"


def _same_n2(gamma: Curve, area: Curve, new_area: Curve, frequency: Floats) -> Floats:
    return gamma(frequency) * area(frequency) / new_area(frequency)


def _pump_band(top: FibreCurves, base: FibreCurves) -> tuple[float, float] | None:
    """A pump needs only the loss and the area."""
    if base.pump_band is None or (top.loss and top.area):
        return None
    if not (top.loss or top.area):
        return base.pump_band
    return max(top.band[0], base.pump_band[0]), min(top.band[1], base.pump_band[1])


def layered(top: FibreCurves, base: FibreCurves) -> FibreCurves:
    names = [quantity.curve for quantity in CURVES]
    kept = {name: curve for name in names if (curve := getattr(base, name)) and not getattr(top, name)}
    if "gamma" in kept and top.area and base.area:
        kept["gamma"] = partial(_same_n2, kept["gamma"], base.area, top.area)
    band = (max(top.band[0], base.band[0]), min(top.band[1], base.band[1])) if kept else top.band
    if band[0] >= band[1]:
        raise ModelError(f"the table covers {range_nm(top.band)}, but the model beside it {range_nm(base.band)}")
    points_nm = {name: nm for name, nm in base.points_nm.items() if name in kept}
    return replace(
        top,
        band=band,
        cut_off=base.cut_off,
        points_nm=points_nm,
        pump_band=_pump_band(top, base),
        lacks_water_peak=base.lacks_water_peak and "loss" in kept,
        hollow_core=base.hollow_core,
        **kept,
    )
