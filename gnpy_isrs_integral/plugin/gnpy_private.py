"""Wraps the private functions of GNPy that the optimiser needs. No code outside `plugin/` calls those itself."""

from copy import deepcopy

import numpy as np
from gnpy.core.elements import Edfa, Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.science_utils import NliSolver
from gnpy.tools import json_io

from ..support.array_types import Float, Host
from .gnpy_types import Document, Spectrum


def analytic_nli_matrix(light: SpectralInformation, fiber: Fiber) -> Float[Host, "channel interferer"]:
    """Return η of GNPy's closed form in 1/W², where NLI_i = P_i Σ_j η_ij P_j². It is not finite at zero dispersion."""
    with np.errstate(all="ignore"):
        return NliSolver._gn_analytic(light, fiber)


def mean_noise_figure_db(amplifier: Edfa) -> float:
    """Return an amplifier's noise figure without its ripple, at its present `effective_gain` and `pin_db`."""
    return amplifier._calc_nf(True)


def spectrum_from_document(document: Document) -> Spectrum:
    """Return the channels that the content of a spectrum file describes."""
    return json_io._spectrum_from_json(deepcopy(document["spectrum"]))
