"""Gives GNPy's fibre element our keys and our curves."""

from contextlib import nullcontext
from functools import wraps
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.exceptions import ParametersError
from scipy.constants import c

from ...errors import ModelError
from ...inputs import check_band
from ...units import DB_PER_KM
from ..config import keys
from ..config.solver_choice import SolverChoice
from ..config.wideband import NO_CURVES, Wideband
from ..elements import fibre
from ..elements.data_check import check_data, check_material, hollow_core_advice
from ..elements.fibre import curves_of
from ..elements.fibre_material import set_material
from ..elements.setup import update_setup, uses_plugin
from ..messages import about, name_of
from ..scope import in_our_command, plugin_is_active
from .table import patch

SLOPE_STEP = 50e9  # Hz, for β3


def _as_table(rows: Any, key: str) -> Any:
    """The YANG form of a table, a list of rows, as the columns that GNPy's element reads."""
    if not isinstance(rows, list):
        return rows
    return {"frequency": [float(row["frequency"]) for row in rows], "value": [float(row[key]) for row in rows]}


@patch(Fiber, "__init__")
def fibre_keeps_our_keys(original: Any, self: Any, *args: Any, params: Any = None, **kwargs: Any) -> None:
    """The element holds its solver and its curves, and takes its tables in the YANG form too."""
    params = dict(params or {})
    solver, wideband = params.get(keys.SOLVER), params.get(keys.WIDEBAND)
    ours = solver is not None or wideband is not None or plugin_is_active()
    is_mended = ours or in_our_command()
    if is_mended and "dispersion_per_frequency" in params:
        params["dispersion_per_frequency"] = _as_table(params["dispersion_per_frequency"], "dispersion")
    if is_mended and "loss_coef_per_frequency" in params:
        params["loss_coef"] = _as_table(params.pop("loss_coef_per_frequency"), "loss_coef_value")
    # GNPy's formula for the area has no answer at low frequencies for a very large core.
    with np.errstate(invalid="ignore") if is_mended else nullcontext():
        original(self, *args, params=params, **kwargs)
    if ours:
        with about(name_of(self)):
            solver = solver if solver is None or isinstance(solver, SolverChoice) else SolverChoice(solver)
            wideband = wideband if wideband is None or isinstance(wideband, Wideband) else Wideband(wideband)
    update_setup(self, ours=ours, solver=solver, wideband=wideband, merged=params)
    if wideband is not None:
        set_material(self)
    if is_mended:
        check_material(self)


@patch(RamanFiber, "__init__")
def raman_fibre_needs_no_con_out(original: Any, self: Any, *args: Any, params: Any = None, **kwargs: Any) -> None:
    """The design fills it in from `Span`, and `set_pump_powers` then takes it off the pumps."""
    if (
        not params
        or params.get("con_out") is not None
        or not (plugin_is_active() or params.keys() & keys.PLACES.keys())
    ):
        original(self, *args, params=params, **kwargs)
        return
    original(self, *args, params={**params, "con_out": 0}, **kwargs)
    self.params.con_out = None


def _reference(fiber: Fiber) -> float:
    """Where GNPy takes the one value that stands for the fibre."""
    return float(np.clip(fiber.params.ref_frequency, *fibre.valid_band(fiber)))


def _curve(*names: str) -> Any:
    """Patch functions of frequency, for our fibres alone."""

    def apply(function: Any) -> Any:
        @wraps(function)
        def ours_only(original: Any, self: Any, frequency: Any = None) -> Any:
            if not uses_plugin(self):
                return original(self, frequency)
            try:
                return function(original, self, np.asarray(_reference(self) if frequency is None else frequency, float))
            except ModelError as error:
                raise ParametersError(f"{name_of(self)}: {error}") from None

        for name in names:
            patch(Fiber, name)(ours_only)
        return function

    return apply


def _check_table(frequency: Any, table: Any, name: str) -> None:
    if table.size > 1:
        check_band(frequency, (table.min(), table.max()), "channels and pumps", f"its {name} table")


@_curve("loss_coef_func")
def loss_follows_the_curve(original: Any, self: Any, frequency: Any) -> Any:
    """The type's loss curve, shifted to the span's `loss_coef`, unless the span has a table of its own."""
    if fibre.has_wideband_loss(self):
        return np.squeeze(fibre.wideband_loss(self, frequency)) / DB_PER_KM / 1e3
    _check_table(frequency, self.params.f_loss_ref, "loss_coef")
    return original(self, frequency)


@patch(Fiber, "loss")
def nominal_loss_is_inside_the_data(original: Any, self: Any) -> Any:
    """GNPy takes the span's one loss at 1550 nm, which the data may not cover."""
    if not uses_plugin(self) or not (fibre.has_wideband_loss(self) or self.params.loss_coef.size > 1):
        return original(self)
    params = self.params
    per_metre = params.loss_coef.item() if params.loss_coef.size == 1 else self.loss_coef_func(_reference(self))
    lumped = -10 * np.log10(self.lumped_losses).sum()
    return per_metre * params.length + params.con_in + params.con_out + params.att_in + lumped


@_curve("beta2", "beta3", "chromatic_dispersion")
def dispersion_follows_the_curve(original: Any, self: Any, frequency: Any) -> Any:
    """β2, β3 and the accumulated dispersion all come from the type's one curve."""
    curves, wanted = curves_of(self), original.__name__
    if not curves.dispersion:
        if wanted == "beta2":
            _check_table(frequency, self.params.f_dispersion_ref, "dispersion")
        return original(self, frequency)
    if wanted == "beta2":
        return -c / (2 * np.pi * frequency**2) * curves.dispersion(frequency)
    if wanted == "beta3":
        low, high = (np.clip(frequency + step, *curves.band) for step in (-SLOPE_STEP, SLOPE_STEP))
        return (self.beta2(high) - self.beta2(low)) / (2 * np.pi * (high - low))
    return curves.dispersion(frequency) * self.params.length


@_curve("gamma")
def gamma_is_the_given_one(_: Any, self: Any, frequency: Any) -> Any:
    """GNPy derives γ from the area, even where γ is given."""
    return fibre.nonlinear_coefficient(self, frequency)


@_curve("cr")
def raman_conserves_photons(original: Any, self: Any, frequency: Any) -> Any:
    """With curves, the Raman matrix has their area, and one wave loses the photons that the other gains."""
    with np.errstate(invalid="ignore"):
        matrix = original(self, frequency) if curves_of(self) is NO_CURVES else fibre.raman_matrix(self, frequency)
    if not np.isfinite(np.diagonal(np.atleast_2d(matrix))).all() and (advice := hollow_core_advice(self)):
        raise ModelError(advice)  # GNPy's formula for the area fails for such a large core
    return matrix


@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def missing_fibre_data_gets_a_warning(original: Any, self: Any, spectral_info: Any) -> None:
    """Light that passes through is a result. A design load, which only asks for the power profile, is none."""
    original(self, spectral_info)
    if uses_plugin(self) or in_our_command():
        check_data(self, spectral_info.frequency)
