"""Gives GNPy's fibre element our keys, and our curves of loss, dispersion, nonlinearity and Raman gain.

The curves themselves are in `plugin/elements/fibre.py`, and docs/fibres.md describes them.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps

import numpy as np
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.exceptions import ParametersError
from gnpy.core.info import SpectralInformation
from scipy.constants import c

from ....errors import ModelError
from ....inputs import Floats, check_band
from ....units import DB_PER_KM, KM
from ...config import keys
from ...config.solver_choice import SolverChoice
from ...config.wideband import NO_CURVES, Wideband
from ...elements import fibre
from ...elements.data_check import check_data, check_material, hollow_core_advice
from ...elements.fibre import curves_of
from ...elements.fibre_material import set_material
from ...elements.setup import update_setup, uses_plugin
from ...gnpy_types import Document, Json
from ...messages import about, name_of
from ...scope import in_our_command, plugin_is_active
from ..table import Original, patch

SLOPE_STEP = 50e9  # Hz; β3 is the central difference of β2 over this step to each side


def _as_columns(table: Json, value_key: str) -> Json:
    """Return a table as the columns that GNPy's element reads, if it is in the YANG form: a list of rows."""
    if not isinstance(table, list):
        return table
    return {
        "frequency": [float(row["frequency"]) for row in table],
        "value": [float(row[value_key]) for row in table],
    }


@patch(Fiber, "__init__")
def fibre_init_keeps_our_keys(
    original: Original[None], self: Fiber, *args: object, params: Document | None = None, **kwargs: object
) -> None:
    """Keep the solver and the curves on the element, where GNPy would ignore them.

    The element also takes its tables in the YANG form, which GNPy's cannot read.
    """
    params = dict(params or {})
    solver = params.get(keys.SOLVER)
    wideband = params.get(keys.WIDEBAND)
    is_ours = solver is not None or wideband is not None or plugin_is_active()
    is_patched = is_ours or in_our_command()
    if is_patched and "dispersion_per_frequency" in params:
        params["dispersion_per_frequency"] = _as_columns(params["dispersion_per_frequency"], "dispersion")
    if is_patched and "loss_coef_per_frequency" in params:
        params["loss_coef"] = _as_columns(params.pop("loss_coef_per_frequency"), "loss_coef_value")
    # GNPy's formula for the area has no answer at low frequencies for a very large core.
    with np.errstate(invalid="ignore") if is_patched else nullcontext():
        original(self, *args, params=params, **kwargs)
    if is_ours:
        # A library's values are parsed already. Those of an element that was built in Python may not be.
        with about(name_of(self)):
            if solver is not None and not isinstance(solver, SolverChoice):
                solver = SolverChoice(solver)
            if wideband is not None and not isinstance(wideband, Wideband):
                wideband = Wideband(wideband)
    update_setup(self, ours=is_ours, solver=solver, wideband=wideband, merged=params)
    if wideband is not None:
        set_material(self)
    if is_patched:
        check_material(self)


def _reference_frequency(fiber: Fiber) -> float:
    """Return the frequency at which one value stands for the fibre: GNPy's own, moved inside the fibre's data."""
    return float(np.clip(fiber.params.ref_frequency, *fibre.valid_band(fiber)))


def _for_our_fibres(curve: Callable[[Original[Floats], Fiber, Floats], Floats]) -> Callable[..., Floats]:
    """Turn a function of frequency into a patch that leaves plain fibres to GNPy.

    `curve` always gets an array, which is the reference frequency if the caller gave none. Its errors name the fibre.
    """

    @wraps(curve)
    def curve_patch(original: Original[Floats], self: Fiber, frequency: Floats | float | None = None) -> Floats:
        if not uses_plugin(self):
            return original(self, frequency)
        try:
            if frequency is None:
                frequency = _reference_frequency(self)
            return curve(original, self, np.asarray(frequency, float))
        except ModelError as error:
            raise ParametersError(f"{name_of(self)}: {error}") from None

    return curve_patch


def _check_table_covers(frequency: Floats, table_frequency: Floats, name: str) -> None:
    """Refuse frequencies outside one of GNPy's tables. A single value holds everywhere."""
    if table_frequency.size > 1:
        covered = (table_frequency.min(), table_frequency.max())
        check_band(frequency, covered, "channels and pumps", f"its {name} table")


@patch(Fiber, "loss_coef_func")
@_for_our_fibres
def loss_coef_follows_the_curve(original: Original[Floats], self: Fiber, frequency: Floats) -> Floats:
    """Return the type's loss curve in dB/m, shifted to the span's `loss_coef`, which GNPy takes at every frequency.

    A span that has a table of its own keeps it.
    """
    if fibre.has_wideband_loss(self):
        return np.squeeze(fibre.wideband_loss(self, frequency)) / DB_PER_KM / KM
    _check_table_covers(frequency, self.params.f_loss_ref, "loss_coef")
    return original(self, frequency)


@patch(Fiber, "loss")
def nominal_loss_is_taken_inside_the_data(original: Original[float], self: Fiber) -> float:
    """Return the span's one loss in dB. GNPy takes it at 1550 nm, which a curve or a table may not cover."""
    if not uses_plugin(self) or not (fibre.has_wideband_loss(self) or self.params.loss_coef.size > 1):
        return original(self)
    params = self.params
    is_table = params.loss_coef.size != 1
    loss_db_per_m = self.loss_coef_func(_reference_frequency(self)) if is_table else params.loss_coef.item()
    lumped_db = -10 * np.log10(self.lumped_losses).sum()
    return loss_db_per_m * params.length + params.con_in + params.con_out + params.att_in + lumped_db


@patch(Fiber, "beta2")
@_for_our_fibres
def beta2_follows_the_dispersion_curve(original: Original[Floats], self: Fiber, frequency: Floats) -> Floats:
    """Return β2 = -c D / (2π f²) in s²/m. D is from the type's curve, if it has one, in place of GNPy's value."""
    dispersion = curves_of(self).dispersion
    if not dispersion:
        _check_table_covers(frequency, self.params.f_dispersion_ref, "dispersion")
        return original(self, frequency)
    return -c / (2 * np.pi * frequency**2) * dispersion(frequency)


@patch(Fiber, "beta3")
@_for_our_fibres
def beta3_follows_the_dispersion_curve(original: Original[Floats], self: Fiber, frequency: Floats) -> Floats:
    """Return β3 = dβ2/dω in s³/m from the type's curve, if it has one. GNPy uses `dispersion_slope` or its table."""
    curves = curves_of(self)
    if not curves.dispersion:
        return original(self, frequency)
    low = np.clip(frequency - SLOPE_STEP, *curves.band)
    high = np.clip(frequency + SLOPE_STEP, *curves.band)
    return (self.beta2(high) - self.beta2(low)) / (2 * np.pi * (high - low))


@patch(Fiber, "chromatic_dispersion")
@_for_our_fibres
def chromatic_dispersion_follows_the_curve(original: Original[Floats], self: Fiber, frequency: Floats) -> Floats:
    """Return the span's dispersion D L in s/m from the type's curve, if it has one. GNPy derives it from β2 and β3."""
    dispersion = curves_of(self).dispersion
    if not dispersion:
        return original(self, frequency)
    return dispersion(frequency) * self.params.length


@patch(Fiber, "gamma")
@_for_our_fibres
def gamma_follows_the_curve_or_the_given_value(original: Original[Floats], self: Fiber, frequency: Floats) -> Floats:
    """Return γ in 1/(W m). GNPy derives it from the effective area, even where γ is given too."""
    return fibre.nonlinear_coefficient(self, frequency)


@patch(Fiber, "cr")
@_for_our_fibres
def raman_matrix_follows_the_curves(original: Original[Floats], self: Fiber, frequency: Floats) -> Floats:
    """Return the Raman gain between each two frequencies, in 1/(W m).

    With curves, the matrix has their area in place of GNPy's formula, and one wave loses the photons that the other
    gains.
    """
    with np.errstate(invalid="ignore"):
        matrix = original(self, frequency) if curves_of(self) is NO_CURVES else fibre.raman_matrix(self, frequency)
    if not np.isfinite(np.diagonal(np.atleast_2d(matrix))).all():
        advice = hollow_core_advice(self)  # GNPy's formula for the area fails for such a large core
        if advice:
            raise ModelError(advice)
    return matrix


@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def propagate_warns_of_missing_fibre_data(
    original: Original[None], self: Fiber, spectral_info: SpectralInformation
) -> None:
    """Warn where the fibre lacks data that these channels need. GNPy uses its defaults in silence.

    The check is made here because light that passes through is a result. A design load, which only asks for the power
    profile, is none.
    """
    original(self, spectral_info)
    if uses_plugin(self) or in_our_command():
        check_data(self, spectral_info.frequency)
