"""Parses the value of `wideband` into a fibre type's curves over wavelength. docs/fibres.md describes its keys.

The value names at most one fibre model, such as `preset` or `datasheet`. A `table` may stand alone or beside that
model, and its columns then replace the model's curves. The other keys are the options in `OPTIONS`.
"""

import pickle
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy.constants import c

from ...errors import ModelError, collected_warnings
from ...fibre.curves import REFERENCE_WAVELENGTH, FibreCurves, number_in
from ...fibre.missing_data import LOSS_REFERENCE, OPTIONS, RAMAN_GAIN, RAMAN_SCALE
from ...fibre.overlay import overlay_table, range_nm
from ...fibre.plausibility import check_gamma_against_area
from ...fibre.raman_gain import measured_gain
from ...hook import require_patches
from ...support.files import locate
from ...units import NM
from ..gnpy_types import Document, Json
from .parsed import Parsed
from .registry import FIBRE_MODELS, load, registered

TABLE = "table"
HOLLOW_CORE = "hollow_core"
LARGEST_RAMAN_SCALE = 10
LOSS_REFERENCE_LIMITS_NM = (600, 3000)
NO_CURVES = FibreCurves((0.0, np.inf))  # of a fibre that keeps all of GNPy's own curves

# What is pickled of a `Wideband`: its arguments, its files, and the curves of each model that can be pickled.
_PickledWideband: TypeAlias = tuple[tuple[Json, Path], dict[str, Path], dict[str, FibreCurves | None]]


def named_files(wideband: Document, folder: Path) -> dict[str, Path]:
    """Return the files that a `wideband` value names and that exist, by the key that names each."""
    paths = {model: locate(value, folder) for model, value in wideband.items() if isinstance(value, str)}
    return {model: path for model, path in paths.items() if path.is_file()}


def _model_names(value: Json) -> list[str]:
    """Check the keys of a `wideband` value, and return its fibre models, with a table last as it lies over the other.

    The list may be empty, because the Raman gain may be given with no model.
    """
    keys = list(value) if isinstance(value, dict) else []
    names = [key for key in keys if key not in OPTIONS]
    base_names = [name for name in names if name != TABLE]
    models = registered(FIBRE_MODELS, wanted=base_names[0] if base_names else None)

    gives_nothing = all(key == LOSS_REFERENCE for key in keys)
    has_unknown_model = any(name not in models for name in names)
    if gives_nothing or has_unknown_model or len(base_names) > 1:
        found = ", ".join(map(repr, names)) or f"{value!r:.60}"
        raise ModelError(
            f"wideband must be an object with one of the keys {', '.join(models)}, perhaps a {TABLE} beside another, "
            f"and perhaps {', '.join(OPTIONS)}; it has {found}"
        )
    return [*base_names, TABLE] if TABLE in names else base_names


def _model_curves(name: str, wideband: Document, folder: Path) -> FibreCurves:
    """Return the curves that the fibre model `name` makes of its part of a `wideband` value."""
    options = {}
    if name == TABLE and HOLLOW_CORE in wideband:
        options["is_glass"] = False  # so that the table's figures need not be plausible for glass
    try:
        model = load(FIBRE_MODELS, name)
        return model(wideband[name], folder, **options)
    except ValueError as error:
        raise ModelError(str(error)) from None


def _can_pickle(curves: FibreCurves) -> bool:
    try:
        pickle.dumps(curves)
    except Exception:  # another package's curves can fail in any way
        return False
    return True


class Wideband(Parsed):
    """A checked value of `wideband`, with the curves that it gives.

    Attributes:
        value: The value as the user gave it, so that it can be saved again.
        folder: The folder from which the names of files start.
        files: The files that the value names, by fibre model.
        layers: Each fibre model's own curves, by its name, with a table last.
        curves: The curves of all the layers together.
        reference: The frequency in Hz at which a topology's `loss_coef` holds.
        reference_loss: The loss curve's value there, in 1/m, or 0 if there is no loss curve.
        raman_scale: The factor on the Raman gain spectrum.
        raman_gain: The user's own Raman gain spectrum, or None.
        sets_raman_gain: Whether the user gave either of those two.
    """

    def __init__(self, value: Json, folder: Path = Path()) -> None:
        self.arguments = (value, folder.absolute())
        self.value = value
        self.folder = folder
        self.layers = {name: _model_curves(name, value, folder) for name in _model_names(value)}
        self.files = named_files(value, folder)
        self._derive_from_layers()

    def _derive_from_layers(self) -> None:
        """Set the attributes that follow from `layers` and `value`. They are not pickled."""
        self.curves = self._joined_layers()
        if TABLE in self.layers:
            check_gamma_against_area(self.curves)
        self._read_raman_keys()
        self._read_loss_reference()

    def _joined_layers(self) -> FibreCurves:
        """Return the curves of the one model, or those of a table laid over the other model."""
        layers = list(self.layers.values())
        if not layers:
            return NO_CURVES
        if len(layers) == 1:
            return layers[0]
        base, table = layers
        return overlay_table(table, base)

    def _read_raman_keys(self) -> None:
        self.sets_raman_gain = RAMAN_SCALE in self.value or RAMAN_GAIN in self.value
        self.raman_scale = number_in(RAMAN_SCALE, self.value.get(RAMAN_SCALE, 1), 0, LARGEST_RAMAN_SCALE)
        self.raman_gain = measured_gain(self.value[RAMAN_GAIN]) if RAMAN_GAIN in self.value else None
        if self.raman_gain and self.curves.hollow_core:
            raise ModelError(f"a hollow core has no Raman gain; leave {RAMAN_GAIN} out")

    def _read_loss_reference(self) -> None:
        given_nm = self.value.get(LOSS_REFERENCE, REFERENCE_WAVELENGTH / NM)
        reference_nm = number_in(LOSS_REFERENCE, given_nm, *LOSS_REFERENCE_LIMITS_NM)
        self.reference = c / (reference_nm * NM)
        if not self.curves.loss:
            self.reference_loss = 0.0
            return
        try:
            self.reference_loss = float(self.curves.loss(np.array([self.reference]))[0])
        except ModelError:
            raise ModelError(
                f"loss_coef is the loss at {reference_nm:g} nm, but the fibre's data covers only "
                f"{range_nm(self.curves.band)}; set {LOSS_REFERENCE} inside that range"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the curves too, so that the process that loads them does not need their files."""
        layers = {name: curves if _can_pickle(curves) else None for name, curves in self.layers.items()}
        state: _PickledWideband = (self.arguments, self.files, layers)
        return object.__new__, (type(self),), state

    def __setstate__(self, state: _PickledWideband) -> None:
        """Restore a pickled value. A model whose curves could not be pickled is asked for them again."""
        require_patches()  # where the start-up hook is off, GNPy's element would pass over the curves
        self.arguments, self.files, layers = state
        self.value, self.folder = self.arguments
        with collected_warnings():  # they were given the first time
            self.layers = {
                name: curves or _model_curves(name, self.value, self.folder) for name, curves in layers.items()
            }
            self._derive_from_layers()
