"""A saved network reloads as it was. Wideband data and the solver stay in the equipment file, by `type_variety`."""

import json
from copy import copy, deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm, Transceiver
from gnpy.core.exceptions import ConfigurationError
from gnpy.tools import json_io
from gnpy.topology import request

from ...support.files import write_files
from ..config import keys
from ..elements.fibre import valid_band
from ..elements.setup import setup_of, uses_plugin
from ..messages import about
from ..scope import plugin_is_active
from .table import patch


def _as_it_was_read(fiber: Fiber, params: dict[str, Any]) -> dict[str, Any]:
    if params.pop("loss_coef_per_frequency", None):
        values = (fiber.params.loss_coef * 1e3).round(12)
        params["loss_coef"] = {"frequency": fiber.params.f_loss_ref.tolist(), "value": values.tolist()}
    if params["con_out"] is not None:  # the next design adds the margin again
        params["con_out"] = round(params["con_out"] - setup_of(fiber).ageing_db, 9)
    return {key: value for key, value in params.items() if value is not None}


@patch(Edfa, "to_json")
@patch(Roadm, "to_json")
@patch(Transceiver, "to_json")
@patch(Fiber, "to_json")
def own_parameters_are_saved(original: Any, self: Any) -> dict[str, Any]:
    """An element is saved with all that the topology gave it, in a form that loads."""
    saved = original(self)
    if uses_plugin(self) and setup_of(self).written:
        written = {key: value for key, value in setup_of(self).written.items() if key not in keys.PLACES}
        saved["params"] = deepcopy(written) | saved.get("params", {})
    if uses_plugin(self) and isinstance(self, Fiber):
        saved["params"] = _as_it_was_read(self, saved["params"])
    return saved


@patch(Multiband_amplifier, "to_json")
def every_band_keeps_its_settings(original: Any, self: Any) -> dict[str, Any]:
    """GNPy leaves out a band's `in_voa`, and a gain of 0 dB."""
    saved = original(self)
    if uses_plugin(self) or plugin_is_active():
        for entry, amplifier in zip(saved["amplifiers"], self.amplifiers.values(), strict=True):
            entry["operational"] = amplifier.to_json["operational"]
    return saved


@patch(json_io, "save_network", when=plugin_is_active)
def network_is_saved_whole(_: Any, network: Any, filename: str) -> None:
    """The file is written whole or not at all, in UTF-8, and a failure has a message."""
    text = json.dumps(json_io.network_to_json(network), indent=2, ensure_ascii=False)
    with about("the network", ConfigurationError):
        write_files({Path(filename).resolve(): text.encode()})


@patch(request, "fiber_dict")
def result_shows_one_loss(original: Any, element: Fiber) -> Any:
    """GNPy's result files have room for one loss coefficient, so a table gives its value nearest 1550 nm."""
    if not uses_plugin(element) or element.params.loss_coef.size == 1:
        return original(element)
    stand_in = copy(element)
    stand_in.params = copy(element.params)
    stand_in.params._loss_coef = element.loss_coef_func(np.clip(element.params.ref_frequency, *valid_band(element)))[()]
    return original(stand_in)
