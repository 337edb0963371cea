"""A spectrum file's errors name it, and its size is checked before it is built."""

from typing import Any

from gnpy.core.exceptions import ParametersError
from gnpy.tools import json_io

from ...inputs import check_channel_count
from ..messages import about
from ..scope import plugin_is_active
from .table import patch


@patch(json_io, "load_initial_spectrum", when=plugin_is_active)
def spectrum_errors_name_the_file(original: Any, filename: Any) -> Any:
    try:
        return original(filename)
    except KeyError as error:
        raise ParametersError(f"{filename}: {error} is missing") from None
    except (ParametersError, TypeError, ValueError, ZeroDivisionError) as error:
        raise ParametersError(f"{filename}: {error}") from None


@patch(json_io, "_spectrum_from_json", when=plugin_is_active)
def too_many_channels_are_refused_at_once(original: Any, json_data: Any) -> Any:
    if not json_data or not all(part["slot_width"] > 0 and part["f_max"] >= part["f_min"] for part in json_data):
        raise ParametersError("a spectrum needs partitions, each with a slot_width above 0 and f_max at least f_min")
    with about("the spectrum"):
        check_channel_count(sum(int((part["f_max"] - part["f_min"]) // part["slot_width"]) + 1 for part in json_data))
    return original(json_data)
