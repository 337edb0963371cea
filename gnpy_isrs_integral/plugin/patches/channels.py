"""What we know of each channel follows it through GNPy's filters, band splits and merges."""

from typing import Any

from gnpy.core import info

from ..propagation.spectrum_state import carry_over, hand_on
from .table import patch


@patch(info.SpectralInformation, "__add__")
@patch(info, "select_channels")
def what_we_know_follows_each_channel(original: Any, light: Any, selection_or_more: Any) -> Any:
    return carry_over(hand_on(light, original(light, selection_or_more)), light, selection_or_more)
