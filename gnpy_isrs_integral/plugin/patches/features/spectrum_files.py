"""Checks a spectrum file: its errors name it, and its size is checked before its channels are built."""

from pathlib import Path

from gnpy.core.exceptions import ParametersError
from gnpy.tools import json_io

from ....inputs import check_channel_count
from ...gnpy_types import Document, Spectrum
from ...messages import about
from ...scope import plugin_is_active
from ..table import Original, patch


@patch(json_io, "load_initial_spectrum", when=plugin_is_active)
def load_spectrum_names_the_file_in_errors(original: Original[Spectrum], filename: Path) -> Spectrum:
    """Name the file and the cause when a spectrum is bad. GNPy alone lets Python's own error through."""
    try:
        return original(filename)
    except KeyError as error:
        raise ParametersError(f"{filename}: {error} is missing") from None
    except (ParametersError, TypeError, ValueError, ZeroDivisionError) as error:
        raise ParametersError(f"{filename}: {error}") from None


def _channel_count(partition: Document) -> int:
    """Return how many channels a partition has. Its `f_min` and `f_max` are channel centres."""
    return int((partition["f_max"] - partition["f_min"]) // partition["slot_width"]) + 1


@patch(json_io, "_spectrum_from_json", when=plugin_is_active)
def spectrum_from_json_refuses_too_many_channels(original: Original[Spectrum], partitions: list[Document]) -> Spectrum:
    """Refuse an empty or a huge spectrum at once. GNPy builds every channel, even for a slot width in GHz."""
    if not partitions or not all(part["slot_width"] > 0 and part["f_max"] >= part["f_min"] for part in partitions):
        raise ParametersError("a spectrum needs partitions, each with a slot_width above 0 and f_max at least f_min")
    with about("the spectrum"):
        check_channel_count(sum(_channel_count(partition) for partition in partitions))
    return original(partitions)
