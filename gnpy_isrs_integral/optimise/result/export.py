"""Makes the files of an optimum, which GNPy's commands run wherever their folder is moved."""

from collections.abc import Collection
from copy import deepcopy
from pathlib import Path

from gnpy.tools import json_io

from ...plugin.config import keys
from ...plugin.gnpy_types import Document, Json, Network
from ...plugin.reading.library import json_bytes, merged_library

# The names of the command's own files, which no copy of a fibre's table may take.
RESERVED = (
    "network.json",
    "equipment.json",
    "spectrum.json",
    "channels.csv",
    "bands.csv",
    "amplifiers.csv",
    "pumps.csv",
    "optimisation.png",
    "pumps.png",
)


def gain_mode_library(filenames: list[Path], configs: list[Path], solver: Json) -> tuple[Document, dict[str, bytes]]:
    """Return one equipment document for all of `filenames`, and the files that it needs, by name.

    The document has `power_mode` off, and names `solver` unless the files name one.
    """
    library, tables = merged_library(filenames, configs, RESERVED)
    for span in library["Span"]:
        span["power_mode"] = False  # in power mode GNPy would work out the gains again
        span.setdefault(keys.SOLVER, solver)
    return library, tables


def _raman_type(library: Document, variety: str) -> str:
    """Return the name of a `RamanFiber` entry with the same data as a `Fiber` entry. One is added if there is none."""
    plain_entry = next(entry for entry in library["Fiber"] if entry["type_variety"] == variety)
    raman_entries = {entry["type_variety"]: entry for entry in library.setdefault("RamanFiber", [])}
    name = variety
    while name in raman_entries:
        if raman_entries[name] == plain_entry | {"type_variety": name}:
            return name
        name += " pumped"  # the name is taken by an entry with other data
    library["RamanFiber"].append(deepcopy(plain_entry | {"type_variety": name}))
    return name


def design_files(
    network: Network, spectrum: Document | None, library: Document, pumped: Collection[str]
) -> dict[str, bytes]:
    """Return GNPy's input files for an optimised network, by name.

    `pumped` names the fibres that were plain, and whose types are therefore still `Fiber` entries.
    """
    topology = json_io.network_to_json(network)
    library = deepcopy(library)
    for element in topology["elements"]:
        if element["uid"] in pumped:
            element["type_variety"] = _raman_type(library, element["type_variety"])
    files = {"network.json": json_bytes(topology), "equipment.json": json_bytes(library)}
    if spectrum is not None:
        files["spectrum.json"] = json_bytes(spectrum)
    return files
