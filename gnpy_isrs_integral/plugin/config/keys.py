"""Finds our keys in GNPy's JSON documents, and sets them aside while GNPy checks the rest.

We add three keys and one value, which docs/keys.md describes: `nli_solver`, `wideband`, `modulation`, and the
amplifier `type_def` of `restoring`. GNPy's YANG models know none of them, and would refuse the file.

A document may be in GNPy's legacy form, or in its YANG form, which has the content under a wrapper key. It has not
been checked yet, so the functions here pass over any part that is not of the expected type.
"""

from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from ..gnpy_types import Document, Json
from .solver_choice import is_gnpy_method

SOLVER = "nli_solver"
WIDEBAND = "wideband"
MODULATION = "modulation"
RESTORING = "restoring"
# The sections of an equipment file whose entries may have each key.
PLACES = {SOLVER: ("Span", "Fiber", "RamanFiber"), WIDEBAND: ("Fiber", "RamanFiber")}

EQUIPMENT_WRAPPER = "gnpy-eqpt-config:equipment"
TOPOLOGY_WRAPPER = "gnpy-network-topology:topology"
SPECTRUM_WRAPPER = "gnpy-spectrum:spectrum"
SIM_PARAMS_WRAPPER = "gnpy-sim-params:sim-params"

# The `difflib` ratio from which a key is taken for a misspelling of ours. A lower one would claim unrelated keys.
SLIP_LIKENESS = 0.8


class Entry(dict):
    """An equipment entry that knows which file it was read from, because a table's path starts from there."""

    file: Path


# The parts of a document


def unwrapped(document: Json, wrapper: str) -> Document:
    """Return a document's content, whether or not it is under `wrapper`. Anything but a JSON object gives `{}`."""
    if not isinstance(document, dict):
        return {}
    content = document.get(wrapper, document)
    return content if isinstance(content, dict) else {}


def _objects_in_list(value: Json) -> list[Document]:
    """Return the JSON objects in a list. A value that is not a list has none."""
    if not isinstance(value, list):
        return []
    return [item for item in value if isinstance(item, dict)]


def entries(document: Json) -> Iterator[tuple[str, list[Json], int]]:
    """Yield each entry of an equipment document as its section's name, that section's list, and its index there.

    The list and the index let a caller replace the entry.
    """
    for name, section in unwrapped(document, EQUIPMENT_WRAPPER).items():
        # The sections of an equipment file start with a capital, and the lists in GNPy's other files do not.
        if not (isinstance(section, list) and name[:1].isupper()):
            continue
        for index, entry in enumerate(section):
            if isinstance(entry, dict):
                yield name, section, index


def modes_and_partitions(document: Json) -> Iterator[tuple[Hashable, Document]]:
    """Yield each object that may have a `modulation`, under a label that stays the same when GNPy converts the file.

    A transceiver's mode is labelled by its type and format, and a spectrum's partition by its index.
    """
    for name, section, index in entries(document):
        if name == "Transceiver":
            transceiver = section[index]
            for mode in _objects_in_list(transceiver.get("mode")):
                yield f'Transceiver "{transceiver.get("type_variety")}", mode "{mode.get("format")}"', mode
    if isinstance(document, dict):
        partitions = document.get(SPECTRUM_WRAPPER, document.get("spectrum"))
        yield from enumerate(_objects_in_list(partitions))


# Finding our keys


@cache
def meant_for_us(key: str) -> str | None:
    """Return the key of ours that `key` is, or of which it seems a misspelling. Return None for any other key."""
    matches = get_close_matches(str(key).lower(), [*PLACES, MODULATION], n=1, cutoff=SLIP_LIKENESS)
    return matches[0] if matches else None


def is_restoring(entry: Document) -> bool:
    """Return whether an equipment entry is an amplifier that restores the launch spectrum."""
    return entry.get("type_def") in (RESTORING, f"gnpy-eqpt-config:{RESTORING}")


def our_keys(entry: Document) -> list[str]:
    """Return the keys of an equipment entry that are ours or meant to be, with `type_def` if its value is ours."""
    found = [key for key in entry if meant_for_us(key)]
    if is_restoring(entry):
        found.append("type_def")
    return found


def sim_params_method(document: Json) -> Json:
    """Return `nli_params.method` from the simulation parameters, or None if it is missing or one of GNPy's own."""
    nli_params = unwrapped(document, SIM_PARAMS_WRAPPER).get("nli_params")
    method = nli_params.get("method") if isinstance(nli_params, dict) else None
    return None if is_gnpy_method(method) else method


def misplaced_in_topology(document: Json) -> Iterator[tuple[Json, str]]:
    """Yield the element's uid and the key, for each of our keys in a topology, where none of them belongs."""
    elements = unwrapped(document, TOPOLOGY_WRAPPER).get("elements")
    for element in _objects_in_list(elements):
        for holder in _objects_in_list([element, element.get("params")]):
            for key in (*PLACES, MODULATION):
                if key in holder:
                    yield element.get("uid"), key


def _an_entry_has_our_keys(document: Json) -> bool:
    return any(our_keys(section[index]) for _, section, index in entries(document))


def uses_our_keys(document: Json) -> bool:
    """Return whether an equipment library, or a file of simulation parameters, switches the plugin on."""
    return _an_entry_has_our_keys(document) or sim_params_method(document) is not None


def has_modulation(document: Json) -> bool:
    """Return whether a mode or a partition has a `modulation`.

    That alone does not switch the plugin on, because it is either `gaussian` or refused for want of our solver.
    """
    return any(MODULATION in holder for _, holder in modes_and_partitions(document))


def gnpy_would_refuse(document: Json) -> bool:
    """Return whether a document has keys of ours on which GNPy's YANG check would fail."""
    return _an_entry_has_our_keys(document) or has_modulation(document)


# Moving our keys


def set_aside(document: Json, modulation: bool = True) -> Callable[[Json], Json]:
    """Take our keys out of `document` in place, and return a function that puts them back.

    That function takes the document, or GNPy's conversion of it to the other form, and returns it with the keys.
    Meanwhile a restoring amplifier passes for a fixed-gain one, which has the same other keys. If `modulation` is
    false, the modes and partitions keep theirs.
    """
    from_entries: dict[tuple[str, Json], Document] = {}  # by section and `type_variety`
    for name, section, index in entries(document):
        entry = section[index]
        taken = {key: entry.pop(key) for key in our_keys(entry)}
        if taken:
            from_entries[name, entry.get("type_variety")] = taken
        if "type_def" in taken:
            entry["type_def"] = "fixed_gain"

    modulations: dict[Hashable, Json] = {}
    if modulation:
        for label, holder in modes_and_partitions(document):
            if MODULATION in holder:
                modulations[label] = holder.pop(MODULATION)

    def put_back(converted: Json) -> Json:
        for name, section, index in entries(converted):
            entry = section[index]
            entry.update(from_entries.get((name, entry.get("type_variety")), {}))
        for label, holder in modes_and_partitions(converted):
            if label in modulations:
                holder[MODULATION] = modulations[label]
        return converted

    return put_back


def lent_keys(duplicate: Mapping[str, object], kept: Container[str]) -> list[str]:
    """Return the keys of ours that an extra equipment file adds to an entry that the library has already.

    Of two entries with one name, GNPy keeps the first. `kept` is its keys, and `duplicate` is the later entry.
    """
    return [key for key in PLACES if key in duplicate and key not in kept]
