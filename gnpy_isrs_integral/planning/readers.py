"""GNPy's readers of topologies and requests, with the patches that open the files that people have."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gnpy.core.exceptions import ConfigurationError, ServiceError
from gnpy.tools import convert, json_io, service_sheet

from ..errors import ModelError
from ..plugin.gnpy_types import Document, Equipment, Network
from ..plugin.scope import activate_plugin

WORKBOOKS = (".xls", ".xlsx", ".xlsm")


@contextmanager
def reading(*filenames: Path) -> Iterator[None]:
    """Turn an unexpected exception from reading these files into a `ModelError` that names them.

    GNPy's readers let Python's own exceptions through for a file of the wrong shape.
    """
    try:
        yield
    except (ConfigurationError, ServiceError, ModelError, OSError):
        raise
    except Exception as error:
        raise ModelError(f"GNPy cannot use {' or '.join(map(str, filenames))}: {error!r:.400}") from None


def check_sections(equipment: Equipment | Document, filename: Path) -> None:
    """Refuse an equipment library, or its document, that lacks a section which every design needs."""
    for section in ("Span", "SI"):
        if section not in equipment:
            raise ModelError(f"{filename} has no {section} entry")


def load_topology(filename: Path, equipment: Equipment) -> Network:
    """Read a topology from a JSON file or a spreadsheet.

    The plugin is active only while the file is read. So the elements are GNPy's own, unless the equipment has our keys.
    """
    suffix = filename.suffix.lower()
    if suffix not in (".json", *WORKBOOKS):
        raise ModelError(f"{filename}: a topology's name must end in .json, .xls or .xlsx")
    with activate_plugin():
        document = convert.xls_to_json_data(filename) if suffix in WORKBOOKS else json_io.load_gnpy_json(filename)
    return json_io.network_from_json(document, equipment)


def load_requests(filename: Path, equipment: Equipment, network: Network, topology: Path) -> Document:
    """Read path requests from a JSON file or a spreadsheet.

    GNPy's own `load_requests` would write a spreadsheet's conversion beside it, so a spreadsheet is read directly.
    """
    with activate_plugin():
        if filename.suffix.lower() in WORKBOOKS:
            return service_sheet.read_service_sheet(filename, equipment, network, topology)
        return json_io.load_requests(filename, equipment, bidir=False, network=network, network_filename=topology)
