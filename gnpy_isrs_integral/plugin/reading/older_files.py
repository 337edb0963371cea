"""Brings a JSON file that was written for GNPy 2.x into the form that GNPy 3.0 takes.

GNPy 2.x passed over any key that it did not know, and GNPy 3.0 refuses the file. We leave such a key out, and say so.
A key that seems meant for one that counts is another matter: without it, the result would be wrong.
We call that a slip. It is a misspelling, another word for the key, or the right key in the wrong place.
"""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path

from gnpy.core.exceptions import ConfigurationError

from ...fibre.missing_data import OPTIONS
from ..config import keys
from ..gnpy_types import Document, Json
from ..messages import caution, warn_each
from . import known_keys
from .coordinates import degrees, warn_of_unplaced
from .known_keys import KeyLayout, objects_in

LIKENESS = 0.8  # of two spellings, from which one is taken for a slip of the other; `lenght` has 0.83
LIKENESS_BESIDE = 0.9  # the same where both keys are there; `loss_coeff` has 0.94, and `model` 0.89 with `mode`
SHORTEST_SLIP = 2  # letters; a key as short as `id` is like too many others
MOST_NAMED = 12  # keys in one warning
# Words that people add to a key, as in `length_km`.
UNITS = re.compile(r"(in)?(k?m|nm|um2?|dbm?|db(per)?km|[gt]?hz|m?w|ps|gbd|value)")
# The simulation parameters up to GNPy 2.4: each section's present name, and those of its keys.
OLD_SIM_PARAMS = {
    "raman_parameters": ("raman_params", {"flag_raman": "flag", "space_resolution": "result_spatial_resolution"}),
    "nli_parameters": (
        "nli_params",
        {
            "nli_method_name": "method",
            "dispersion_tolerance": "dispersion_tolerance",
            "phase_shift_tolerance": "phase_shift_tolerance",
            "phase_shift_tollerance": "phase_shift_tolerance",
            "computed_channels": "computed_channels",
        },
    ),
}
# By key, the words for it that are too unlike it to be found by their spelling.
OTHER_WORDS = {
    "gain_target": ("gain",),
    "tilt_target": ("tilt",),
    "out_voa": ("attout", "voa"),
    "loss_coef": ("loss", "attenuation", "lineicatt"),
    "loss": ("attenuation",),
    "con_in": ("connectorin",),
    "con_out": ("connectorout",),
    "effective_area": ("area", "aeff"),
    "pmd_coef": ("pmd", "pmdcoefficient"),
    "raman_pumps": ("pumps",),
    "propagation_direction": ("direction",),
    "length_units": ("unit", "units"),
    "type_variety": ("variety",),
    "params": ("parameters",),
    "sys_margins": ("margin",),
    "target_pch_out_db": ("targetpch",),
}
# These count only inside `wideband`, and are a slip directly on a fibre type.
WIDEBAND_KEYS = ("hollow_core", "preset", "datasheet", "step_index", *OPTIONS)
# The keys that count on an `Edfa` entry only for some values of its `type_def`.
AMPLIFIER_MODEL_KEYS = {key for layout in known_keys.AMPLIFIER_MODELS.values() for key in layout}


def _letters(key: str) -> str:
    """Return a key without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", key.casefold())


def _is_with_unit(longer: str, shorter: str) -> bool:
    """Return whether `longer` is `shorter` with a unit after it, as `lengthkm` is for `length`."""
    return longer.startswith(shorter) and bool(UNITS.fullmatch(longer[len(shorter) :]))


def _meant_for(key: str, known: Iterable[str], present: Container[str]) -> str | None:
    """Return the key among `known` of which `key` seems to be another spelling, if there is one.

    Another word for a key that is `present` too, such as `length_km` beside `length`, is only a note.
    """
    written = _letters(key)
    scores = {}
    for name in known:
        right = _letters(name)
        is_other_word = any(written == word or _is_with_unit(written, word) for word in OTHER_WORDS.get(name, ()))
        if is_other_word or _is_with_unit(written, right) or _is_with_unit(right, written):
            scores[name] = 0.0 if name in present else 1.0
        elif sorted(written) == sorted(right):  # the same letters, perhaps in another order
            scores[name] = 1.0
        elif len(written) > SHORTEST_SLIP:
            scores[name] = SequenceMatcher(None, written, right).ratio()
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or best == "comment":  # which changes no result
        return None
    needed_score = LIKENESS_BESIDE if best in present else LIKENESS
    return best if scores[best] >= needed_score else None


def _homes(layout: KeyLayout, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield each key of a layout with its place, for the layout itself and for the objects directly in it."""
    for key, inner in layout.items():
        yield key, path
        if inner and not path and key != "metadata":
            yield from _homes(inner, key)


class _Revision:
    """The changes to one file. Where GNPy itself lets a slip pass, `is_strict` is off and the slip is a warning."""

    def __init__(self, filename: Path, is_strict: bool) -> None:
        self.filename = filename
        self.is_strict = is_strict
        self.left_out: dict[str, None] = {}  # an ordered set

    def drop(self, holder: Document, key: str, kind: str) -> None:
        """Take a key out, and note it for the one warning. `kind` says where it stood, such as "on a Fiber"."""
        del holder[key]
        self.left_out[f'"{key}" {kind}'] = None

    def slip(self, holder: Document, key: str, place: str, advice: str) -> None:
        """Refuse a key that seems meant to count, or take it out with a warning of its own."""
        message = f'{place}: GNPy does not read "{key}" there; {advice}'
        if self.is_strict:
            raise ConfigurationError(f"{self.filename}, {message}")
        del holder[key]
        caution(str(self.filename), message)

    def prune(self, holder: Document, layout: KeyLayout, place: str, kind: str, homes: dict[str, str]) -> None:
        """Take out the keys of `holder` that `layout` lacks.

        `place` names this object for an error, and `kind` names all such objects for the warning. `homes` says where
        the keys belong that count elsewhere in the same element.
        """
        for key, value in list(holder.items()):
            if key in layout:
                inner = layout[key]
                if inner is None:  # its value is not looked into
                    continue
                for item in objects_in(value):
                    self.prune(item, inner, f"{place}, {key}", kind, homes)
            elif key in homes:
                self.slip(holder, key, place, f"it belongs {homes[key]}")
            elif meant := _meant_for(key, [*layout, *homes], holder):
                self.slip(holder, key, place, f'did you mean "{meant}"?')
            else:
                self.drop(holder, key, kind)

    def keep_only(self, holder: Document, layout: KeyLayout, kind: str) -> None:
        """Take out the keys that `layout` lacks, in a place where none changes a result."""
        for key, value in list(holder.items()):
            if key not in layout:
                self.drop(holder, key, kind)
                continue
            inner = layout[key]
            if inner and isinstance(value, dict):
                self.keep_only(value, inner, kind)

    def keep_last(self, items: Json, names: tuple[str, ...], kind: str) -> None:
        """Of the items of a list that agree in `names`, keep the last in the place of the first, as GNPy 2.x did."""
        if not isinstance(items, list) or len(objects_in(items)) < len(items):
            return
        by_name: dict[str, Document] = {}
        for item in items:
            name = " to ".join(str(item.get(key, "default")) for key in names)
            if name in by_name:
                self.left_out[f'the first of two {kind} "{name}"'] = None
            by_name[name] = item
        items[:] = by_name.values()

    def report(self) -> None:
        """Give one warning that names all that was left out."""
        names = list(self.left_out)
        if len(names) > MOST_NAMED:
            names[MOST_NAMED:] = [f"and {len(names) - MOST_NAMED} more"]
        if names:
            warn_each(str(self.filename), f"left out, as GNPy 3.0 does not read them: {', '.join(names)}")


def _element_homes(element: Document, layout: KeyLayout) -> dict[str, str]:
    """Return where each key belongs that a user may put in the wrong part of an element, in the words of a message."""
    homes = {key: f'in its "{path}"' if path else "on the element itself" for key, path in _homes(layout)}
    homes |= dict.fromkeys((*keys.PLACES, keys.MODULATION), "in the equipment file")
    if known_keys.kind_of(element) == "Fiber":
        homes["raman_pumps"] = 'in the "operational" of a RamanFiber'
    return homes


def _revise_element(element: Document, revision: _Revision) -> None:
    """Take out of a topology's element all that GNPy 3.0 would refuse."""
    layout = known_keys.element_layout(element)
    if layout is None:  # GNPy's check names the type
        return
    name = known_keys.kind_of(element)
    kind = f"on an {name}" if name == "Edfa" else f"on a {name}"
    for metadata in objects_in(element.get("metadata")):
        revision.keep_only(metadata, known_keys.METADATA, "in metadata")
    for params in objects_in(element.get("params")):
        if "type_variety" in params and "type_variety" in element:  # early releases saved it in both places
            revision.drop(params, "type_variety", 'in "params"')
    revision.prune(element, layout, f'element "{element.get("uid")}"', kind, _element_homes(element, layout))
    if name == "Edfa" and element.get("params") and not element.get("type_variety"):
        revision.drop(element, "params", "on an Edfa with no type_variety")
    for key in ("params", "operational"):  # GNPy's check refuses even an empty one on some types
        if key in element and not element[key] and name in ("Edfa", "Fiber"):
            del element[key]


def _locations_of(element: Document) -> list[Document]:
    metadata = objects_in(element.get("metadata"))
    return objects_in(metadata[0].get("location")) if metadata else []


def _read_coordinates(elements: list[Document], filename: Path) -> None:
    """Turn each latitude and longitude into a number. One that cannot be read is left out, with a warning."""
    unplaced = []
    for element in elements:
        for location in _locations_of(element):
            for name in location.keys() & {"latitude", "longitude"}:
                written = location[name]
                value = degrees(written)
                if value is not None:
                    location[name] = value
                    continue
                del location[name]
                if written is not None:
                    unplaced.append(f'element "{element.get("uid")}"')
    warn_of_unplaced(str(filename), unplaced)


def _revise_topology(document: Document, revision: _Revision) -> None:
    """Revise a topology's elements, their coordinates, and its connections."""
    elements = objects_in(document["elements"])
    for element in elements:
        _revise_element(element, revision)
    _read_coordinates(elements, revision.filename)
    revision.prune(document, known_keys.TOPOLOGY, "its top level", "outside the elements", {})
    revision.keep_last(document.get("connections"), ("from_node", "to_node"), "connections")


def _revise_entry(section: str, entry: Document, revision: _Revision) -> None:
    """Take out of an equipment entry all that neither GNPy 3.0 nor the plugin reads."""
    place = f'{section} "{entry["type_variety"]}"' if "type_variety" in entry else section
    layout = known_keys.entry_layout(section, entry)
    layout |= dict.fromkeys(keys.our_keys(entry))  # the plugin's own checks say more about these
    homes = {}
    if section == "Edfa":
        type_def = known_keys.type_def_of(entry)
        of_other_models = [key for key in entry if key in AMPLIFIER_MODEL_KEYS and key not in layout]
        for key in of_other_models:
            revision.drop(entry, key, f"on an Edfa of type_def {type_def}")
    if section in ("Fiber", "RamanFiber"):
        homes = dict.fromkeys(WIDEBAND_KEYS, 'inside "wideband"')
        if "dispersion_slope" in entry:  # no GNPy has read it here
            revision.drop(entry, "dispersion_slope", f"on a {section} type, as it counts only in the topology")
    revision.prune(entry, layout, place, f"in {section}", homes)


def _revise_equipment(document: Document, revision: _Revision) -> None:
    """Revise each entry of an equipment library. Of two entries with one name, the last is kept."""
    sections: KeyLayout = dict.fromkeys([*known_keys.EQUIPMENT, "library-information"])
    revision.prune(document, sections, "its top level", "at the top level", {})
    for section in known_keys.EQUIPMENT:
        if section not in document:
            continue
        for entry in objects_in(document[section]):
            _revise_entry(section, entry, revision)
        if section not in ("Span", "SI"):
            revision.keep_last(document[section], ("type_variety",), f"{section} entries")


def _revise_requests(document: Document, revision: _Revision) -> None:
    """Revise a file of path requests. Early releases wrote `null` and `false` as text, and had no two-way requests."""
    for request in objects_in(document["path-request"]):
        revision.prune(request, known_keys.REQUEST, f"request {request.get('request-id')}", "on a request", {})
        request.setdefault("bidirectional", False)
        with suppress(KeyError, TypeError, AttributeError):  # GNPy's check names a part that is missing
            bandwidth = request["path-constraints"]["te-bandwidth"]
            values = (value for slot in bandwidth["effective-freq-slot"] for value in slot.values())
            if all(value == "null" for value in values):
                del bandwidth["effective-freq-slot"]
    for disjunction in objects_in(document.get("synchronization")):
        for vector in objects_in(disjunction.get("svec")):
            relaxable = str(vector.get("relaxable")).lower()
            if relaxable in ("true", "false"):
                vector["relaxable"] = relaxable == "true"


def _revise_sim_params(document: Document, revision: _Revision) -> None:
    """Give the simulation parameters their present names. GNPy 3.0 would pass over the old ones, and use defaults."""
    for old_section, (section, names) in OLD_SIM_PARAMS.items():
        for given in objects_in(document.pop(old_section, None)):
            document.setdefault(section, {names[key]: value for key, value in given.items() if key in names})
            for key in [key for key in given if key not in names]:
                revision.drop(given, key, f"in {old_section}")
    if "raman_computed_channels" in document:
        nli_params = document.setdefault("nli_params", {})
        nli_params.setdefault("computed_channels", document.pop("raman_computed_channels"))


def _warn_of_slips(document: Document, filename: Path) -> None:
    """Warn of a slip in the simulation parameters or in an amplifier's file, which GNPy never checks."""
    for key in document.keys() - known_keys.UNCHECKED_FILES:
        if meant := _meant_for(key, known_keys.UNCHECKED_FILES, document):
            caution(str(filename), f'GNPy does not read "{key}"; did you mean "{meant}"?')


def bring_up_to_date(document: Json, filename: Path, is_strict: bool) -> None:
    """Revise the content of any of GNPy's JSON files in place, with one warning for all that is left out.

    The YANG-wrapped form has always been checked, and stays as it is. With `is_strict`, a slip is an error.
    """
    if not isinstance(document, dict):
        return
    revision = _Revision(filename, is_strict)
    if "elements" in document:
        _revise_topology(document, revision)
    elif document.keys() & known_keys.EQUIPMENT.keys():
        _revise_equipment(document, revision)
    elif "path-request" in document:
        _revise_requests(document, revision)
    elif "spectrum" in document:
        for number, partition in enumerate(objects_in(document["spectrum"]), 1):
            revision.prune(partition, known_keys.PARTITION, f"partition {number}", "on a partition", {})
    else:
        _revise_sim_params(document, revision)
        _warn_of_slips(document, filename)
    revision.report()
