"""Makes what the plugin knows of each channel follow it through GNPy's filters, band splits and merges."""

from gnpy.core import info
from gnpy.core.info import SpectralInformation

from ....support.array_types import Bool, Host
from ...propagation.spectrum_state import copy_columns, copy_state
from ..table import Original, patch


@patch(SpectralInformation, "__add__")
@patch(info, "select_channels")
def selecting_or_merging_channels_keeps_our_data(
    original: Original[SpectralInformation],
    light: SpectralInformation,
    selection_or_more: "Bool[Host, ' channel'] | SpectralInformation",
) -> SpectralInformation:
    """Give the result the propagation's state, and each channel's modulation and multi-path interference.

    GNPy builds a new object from its own fields alone. The last argument is the choice of channels for
    `select_channels`, and the light to add for `__add__`.
    """
    result = original(light, selection_or_more)
    result = copy_state(light, result)
    return copy_columns(result, light, selection_or_more)
