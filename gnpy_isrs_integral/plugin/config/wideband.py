"""The value of `wideband`, checked, and the curves that it gives."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
from scipy.constants import c

from ...errors import ModelError, collected_warnings
from ...fibre.curves import REFERENCE_WAVELENGTH, FibreCurves, number_in
from ...fibre.missing_data import LOSS_REFERENCE, OPTIONS, RAMAN_GAIN, RAMAN_SCALE
from ...fibre.overlay import layered, range_nm
from ...fibre.plausibility import check_gamma_against_area
from ...fibre.raman_gain import measured_gain
from ...hook import require_patches
from ...support.files import locate
from ...units import NM
from .parsed import Parsed
from .registry import FIBRE_MODELS, load, registered

TABLE = "table"
HOLLOW_CORE = "hollow_core"
LARGEST_RAMAN_SCALE = 10
NO_CURVES = FibreCurves((0.0, np.inf))


def named_files(wideband: dict[str, Any], folder: Path) -> dict[str, Path]:
    """By fibre model, the file that its value names."""
    paths = {model: locate(value, folder) for model, value in wideband.items() if isinstance(value, str)}
    return {model: path for model, path in paths.items() if path.is_file()}


def _model_names(value: Any) -> list[str]:
    """A table comes last, as it lies over the other model. The Raman gain may be given with no model."""
    given = list(value) if isinstance(value, dict) else []
    names = [key for key in given if key not in OPTIONS]
    others = [name for name in names if name != TABLE]
    models = registered(FIBRE_MODELS, *others[:1])
    if not set(given) - {LOSS_REFERENCE} or len(others) > 1 or not set(names) <= models.keys():
        found = ", ".join(map(repr, names)) or f"{value!r:.60}"
        raise ModelError(
            f"wideband must be an object with one of the keys {', '.join(models)}, perhaps a {TABLE} beside another, "
            f"and perhaps {', '.join(OPTIONS)}; it has {found}"
        )
    return others + [TABLE] * (TABLE in names)


def _model_curves(name: str, wideband: dict[str, Any], folder: Path) -> FibreCurves:
    options = {"is_glass": False} if name == TABLE and HOLLOW_CORE in wideband else {}
    try:
        return load(FIBRE_MODELS, name)(wideband[name], folder, **options)
    except ValueError as error:
        raise ModelError(str(error)) from None


def _can_pickle(curves: FibreCurves) -> bool:
    try:
        pickle.dumps(curves)
    except Exception:  # another package's curves can fail in any way
        return False
    return True


class Wideband(Parsed):
    """`folder` is where the names of files start from."""

    def __init__(self, value: Any, folder: Path = Path()) -> None:
        self.arguments, self.value, self.folder = (value, folder.absolute()), value, folder
        self.layers = {name: _model_curves(name, value, folder) for name in _model_names(value)}
        self.files = named_files(value, folder)
        self._join_layers()

    def _join_layers(self) -> None:
        base, *top = self.layers.values() or [NO_CURVES]
        self.curves = layered(top[0], base) if top else base
        if TABLE in self.layers:
            check_gamma_against_area(self.curves)
        self._read_raman_keys()
        reference_nm = number_in(LOSS_REFERENCE, self.value.get(LOSS_REFERENCE, REFERENCE_WAVELENGTH / NM), 600, 3000)
        self.reference = c / (reference_nm * NM)
        try:
            self.reference_loss = float(self.curves.loss(np.array([self.reference]))[0]) if self.curves.loss else 0.0
        except ModelError:
            raise ModelError(
                f"loss_coef is the loss at {reference_nm:g} nm, but the fibre's data covers only "
                f"{range_nm(self.curves.band)}; set {LOSS_REFERENCE} inside that range"
            ) from None

    def _read_raman_keys(self) -> None:
        self.sets_raman_gain = RAMAN_SCALE in self.value or RAMAN_GAIN in self.value
        self.raman_scale = number_in(RAMAN_SCALE, self.value.get(RAMAN_SCALE, 1), 0, LARGEST_RAMAN_SCALE)
        self.raman_gain = measured_gain(self.value[RAMAN_GAIN]) if RAMAN_GAIN in self.value else None
        if self.raman_gain and self.curves.hollow_core:
            raise ModelError(f"a hollow core has no Raman gain; leave {RAMAN_GAIN} out")

    def __reduce__(self) -> tuple[Any, ...]:
        """The curves travel too. A model whose curves cannot is asked for them again."""
        layers = {name: curves if _can_pickle(curves) else None for name, curves in self.layers.items()}
        return object.__new__, (type(self),), (self.arguments, self.files, layers)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        require_patches()  # where the start-up hook is off, GNPy's element would pass over the curves
        self.arguments, self.files, layers = state
        self.value, self.folder = self.arguments
        with collected_warnings():  # they were given the first time
            self.layers = {
                name: curves or _model_curves(name, self.value, self.folder) for name, curves in layers.items()
            }
            self._join_layers()
