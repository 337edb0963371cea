"""Mends what GNPy writes, so that a saved network reloads as it was and a loss table does not crash a result file.

Wideband data and the solver are not saved with an element. They stay in the equipment file, by `type_variety`.
"""

from copy import copy, deepcopy

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm, Transceiver
from gnpy.topology import request

from ....units import KM
from ...config import keys
from ...elements.fibre import valid_band
from ...elements.setup import setup_of, uses_plugin
from ...gnpy_types import Document
from ...scope import plugin_is_active
from ..table import Original, Result, patch

# A saved value is rounded to this many decimals, which only takes off the noise of the arithmetic done on it.
LOSS_COEF_DECIMALS = 12
CONNECTOR_DECIMALS = 9


def _as_it_was_read(fiber: Fiber, params: Document) -> Document:
    """Return a fibre's saved parameters with its loss table as columns, no ageing margin, and no empty value."""
    if params.pop("loss_coef_per_frequency", None):
        loss_db_km = (fiber.params.loss_coef * KM).round(LOSS_COEF_DECIMALS)
        params["loss_coef"] = {"frequency": fiber.params.f_loss_ref.tolist(), "value": loss_db_km.tolist()}
    if params["con_out"] is not None:  # the next design adds the margin again
        params["con_out"] = round(params["con_out"] - setup_of(fiber).ageing_db, CONNECTOR_DECIMALS)
    return {key: value for key, value in params.items() if value is not None}


@patch(Edfa, "to_json")
@patch(Roadm, "to_json")
@patch(Transceiver, "to_json")
@patch(Fiber, "to_json")
def to_json_keeps_the_elements_own_parameters(
    original: Original[Document], self: Edfa | Roadm | Transceiver | Fiber
) -> Document:
    """Save an element with all that the topology gave it, in a form that loads.

    GNPy saves a fixed list of parameters. It loses a fibre's lumped losses, dispersion, area and Raman data, for
    example, and a transceiver's design bands.
    """
    saved = original(self)
    if not uses_plugin(self):
        return saved
    written = setup_of(self).written
    if written:
        without_our_keys = {key: value for key, value in written.items() if key not in keys.PLACES}
        saved["params"] = deepcopy(without_our_keys) | saved.get("params", {})
    if isinstance(self, Fiber):
        saved["params"] = _as_it_was_read(self, saved["params"])
    return saved


@patch(Multiband_amplifier, "to_json")
def multiband_to_json_keeps_every_bands_settings(original: Original[Document], self: Multiband_amplifier) -> Document:
    """Save each band's settings as those of a single amplifier. GNPy leaves out its `in_voa`, and a gain of 0 dB."""
    saved = original(self)
    if uses_plugin(self) or plugin_is_active():
        for entry, amplifier in zip(saved["amplifiers"], self.amplifiers.values(), strict=True):
            entry["operational"] = amplifier.to_json["operational"]
    return saved


@patch("gnpy.tools.cli_utils", "fiber_string")
@patch(request, "fiber_dict")
def fibre_summary_shows_one_value_of_a_loss_table(original: Original[Result], element: Fiber) -> Result:
    """Show a loss table's value nearest 1550 nm. GNPy's results have room for one coefficient, and crash on a table."""
    if not uses_plugin(element) or element.params.loss_coef.size == 1:
        return original(element)
    frequency = np.clip(element.params.ref_frequency, *valid_band(element))
    stand_in = copy(element)
    stand_in.params = copy(element.params)
    stand_in.params._loss_coef = element.loss_coef_func(frequency)[()]  # a scalar, as GNPy cannot round an array
    return original(stand_in)
