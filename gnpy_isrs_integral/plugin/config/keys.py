"""Finds our keys in GNPy's JSON documents, and sets them aside while GNPy checks the rest."""

from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from .solver_choice import is_gnpy_method

SOLVER, WIDEBAND, RESTORING, MODULATION = "nli_solver", "wideband", "restoring", "modulation"
PLACES = {SOLVER: ("Span", "Fiber", "RamanFiber"), WIDEBAND: ("Fiber", "RamanFiber")}
EQUIPMENT_WRAPPER = "gnpy-eqpt-config:equipment"
TOPOLOGY_WRAPPER = "gnpy-network-topology:topology"
SPECTRUM_WRAPPER = "gnpy-spectrum:spectrum"
SIM_PARAMS_WRAPPER = "gnpy-sim-params:sim-params"


class Entry(dict):
    """An equipment entry that knows which file it was read from."""

    file: Path


def unwrapped(document: Any, wrapper: str) -> dict[str, Any]:
    content = document.get(wrapper, document) if isinstance(document, dict) else None
    return content if isinstance(content, dict) else {}


def entries(document: Any) -> Iterator[tuple[str, list[Any], int]]:
    """Each entry of an equipment document, as its section's name, that section, and its index."""
    for name, section in unwrapped(document, EQUIPMENT_WRAPPER).items():
        if isinstance(section, list) and name[:1].isupper():
            yield from ((name, section, index) for index, entry in enumerate(section) if isinstance(entry, dict))


@cache
def meant_for_us(key: str) -> str | None:
    """The key of ours that `key` is, or is a slip for."""
    return next(iter(get_close_matches(str(key).lower(), [*PLACES, MODULATION], 1, 0.8)), None)


def is_restoring(entry: dict[str, Any]) -> bool:
    return entry.get("type_def") in (RESTORING, f"gnpy-eqpt-config:{RESTORING}")


def our_keys(entry: dict[str, Any]) -> list[str]:
    return [key for key in entry if meant_for_us(key)] + ["type_def"] * is_restoring(entry)


def sim_params_method(document: Any) -> Any:
    """`nli_params.method`, unless it is one of GNPy's own."""
    nli_params = unwrapped(document, SIM_PARAMS_WRAPPER).get("nli_params")
    method = nli_params.get("method") if isinstance(nli_params, dict) else None
    return None if is_gnpy_method(method) else method


def misplaced_in_topology(document: Any) -> Iterator[tuple[Any, str]]:
    """(uid, key) for our keys on a topology's elements."""
    elements = unwrapped(document, TOPOLOGY_WRAPPER).get("elements")
    for element in elements if isinstance(elements, list) else []:
        for holder in (element, element.get("params")) if isinstance(element, dict) else ():
            yield from (
                (element.get("uid"), key) for key in (*PLACES, MODULATION) if isinstance(holder, dict) and key in holder
            )


def uses_our_keys(document: Any) -> bool:
    in_equipment = any(our_keys(section[index]) for _, section, index in entries(document))
    return in_equipment or sim_params_method(document) is not None


def modes_and_partitions(document: Any) -> Iterator[tuple[Hashable, dict[str, Any]]]:
    """What may have a `modulation`, each under a name that GNPy's conversions keep."""

    def objects(value: Any) -> list[dict[str, Any]]:
        return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []

    for name, section, index in entries(document):
        for mode in objects(section[index].get("mode")) if name == "Transceiver" else ():
            yield f'Transceiver "{section[index].get("type_variety")}", mode "{mode.get("format")}"', mode
    if isinstance(document, dict):
        yield from enumerate(objects(document.get(SPECTRUM_WRAPPER, document.get("spectrum"))))


def has_modulation(document: Any) -> bool:
    """Alone it changes nothing else, as it is either `gaussian` or refused for want of our solver."""
    return any(MODULATION in holder for _, holder in modes_and_partitions(document))


def gnpy_would_refuse(document: Any) -> bool:
    return any(our_keys(section[index]) for _, section, index in entries(document)) or has_modulation(document)


def set_aside(document: Any, modulation: bool = True) -> Callable[[Any], Any]:
    """Take our keys out of `document`. The returned function puts them into it, or into a conversion of it."""
    taken: dict[tuple[str, Any], dict[str, Any]] = {}
    for name, section, index in entries(document):
        entry = section[index]
        if values := {key: entry.pop(key) for key in our_keys(entry)}:
            taken[name, entry.get("type_variety")] = values
        if "type_def" in values:
            entry["type_def"] = "fixed_gain"
    holders = modes_and_partitions(document) if modulation else ()
    sent = {place: {MODULATION: holder.pop(MODULATION)} for place, holder in holders if MODULATION in holder}

    def put_back(converted: Any) -> Any:
        for name, section, index in entries(converted):
            section[index].update(taken.get((name, section[index].get("type_variety")), {}))
        for place, holder in modes_and_partitions(converted):
            holder.update(sent.get(place, {}))
        return converted

    return put_back


def lent_keys(duplicate: Mapping[str, Any], kept: Container[str]) -> list[str]:
    """Our keys that an extra file's entry gives to the library's entry of that name, which GNPy keeps in its place."""
    return [key for key in PLACES if key in duplicate and key not in kept]
