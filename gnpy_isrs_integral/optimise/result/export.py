"""An optimum as a folder of files that GNPy replays, wherever it is moved."""

from collections.abc import Collection
from copy import deepcopy
from pathlib import Path
from typing import Any

from gnpy.tools import json_io

from ...plugin.config import keys
from ...plugin.reading.library import json_bytes, merged_library

RESERVED = (
    *("network.json", "equipment.json", "spectrum.json", "channels.csv", "bands.csv", "amplifiers.csv", "pumps.csv"),
    *("optimisation.png", "pumps.png"),
)


def gain_mode_library(
    filenames: list[Path], configs: list[Path], solver: Any
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """One equipment document for all of `filenames`, and the files that it needs."""
    library, tables = merged_library(filenames, configs, RESERVED)
    for span in library["Span"]:
        span["power_mode"] = False  # in power mode GNPy would work out the gains again
        span.setdefault(keys.SOLVER, solver)
    return library, tables


def _raman_type(library: dict[str, Any], variety: str) -> str:
    """The name of a `RamanFiber` entry for the same glass as this `Fiber` entry. One is added if there is none."""
    glass = next(entry for entry in library["Fiber"] if entry["type_variety"] == variety)
    entries = {entry["type_variety"]: entry for entry in library.setdefault("RamanFiber", [])}
    while (entry := glass | {"type_variety": variety}) != entries.get(variety, entry):
        variety += " pumped"
    if variety not in entries:
        library["RamanFiber"].append(deepcopy(entry))
    return variety


def design_files(
    network: Any, spectrum: dict[str, Any] | None, library: dict[str, Any], pumped: Collection[str]
) -> dict[str, bytes]:
    """`pumped` names the fibres that were plain, and whose types are therefore `Fiber` entries."""
    topology, library = json_io.network_to_json(network), deepcopy(library)
    for element in (element for element in topology["elements"] if element["uid"] in pumped):
        element["type_variety"] = _raman_type(library, element["type_variety"])
    documents = {"network.json": topology, "equipment.json": library, "spectrum.json": spectrum}
    return {name: json_bytes(document) for name, document in documents.items() if document is not None}
