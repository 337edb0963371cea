"""Tells whether a command's files use our keys, and loads its simulation parameters ahead of the other files."""

from collections.abc import Iterable
from pathlib import Path

from gnpy.core.exceptions import ConfigurationError, ParametersError
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io

from ..config import keys

DEFAULT_SIM_PARAMS = Path(__file__).with_name("default_sim_params.json")


def any_uses_our_keys(filenames: Iterable[Path | None]) -> bool:
    """Return whether any of these equipment files or simulation parameters switches the plugin on."""
    for filename in filter(None, filenames):
        try:
            if Path(filename).is_file() and keys.uses_our_keys(json_io.load_json(filename)):
                return True
        except ConfigurationError:  # a broken file that has our keys in it
            return True
        except (OSError, ValueError):  # GNPy will report it in its own way
            continue
    return False


def load_sim_params(filename: Path | None) -> None:
    """Set GNPy's simulation parameters from a file, or else from `DEFAULT_SIM_PARAMS`.

    Call this before the topology is read, because the solver that they name decides how that is done.
    """
    document = json_io.load_json(filename or DEFAULT_SIM_PARAMS)
    try:
        if not isinstance(document, dict):
            raise ParametersError("it must hold a JSON object")
        SimParams.set_params(document)
    except ParametersError as error:
        raise ParametersError(f"{filename}: {error}") from None
