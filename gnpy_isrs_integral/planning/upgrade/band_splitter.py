"""The band splitter and combiner that a site needs around its amplifiers, once it has one for each of several bands.

GNPy has no such element. Its loss is written into each amplifier's `in_voa` and `out_voa`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gnpy.core.parameters import EdfaParams
from gnpy.tools import json_io

from ...bands import range_letters
from ...errors import ModelError
from ...plugin.elements.amplifiers import amplifiers_in
from ...plugin.gnpy_types import Amplifier, Document
from ...support.reals import is_real

USUAL_LOSS_DB = 0.5  # at each side of a site's amplifiers, unless the user gives another
MOST_LOSS_DB = 10.0  # a larger value must be a slip


class SplitterLoss(NamedTuple):
    """The loss in dB to put at each side of a site's amplifiers."""

    on_kept_db: float  # for the amplifiers that the site has today
    on_added_db: float  # for those that the plan adds


def check_splitter_loss(loss_db: float) -> None:
    """Raise `ModelError` unless a band splitter's loss is a plausible number of dB."""
    if not (is_real(loss_db) and 0 <= loss_db <= MOST_LOSS_DB):
        raise ModelError(f"the band splitter's loss must be from 0 to {MOST_LOSS_DB:g} dB, not {loss_db}")


def joined_type_name(parts: Sequence[str]) -> str:
    """Return the name of the `multi_band` type that an upgrade makes up for amplifiers of the types `parts`."""
    return " + ".join(parts)


def products(library: dict[str, json_io.Amp]) -> list[list[str]]:
    """Return the amplifier types of each `multi_band` type in the `Edfa` section that no upgrade has made up."""
    groups = ((name, entry.multi_band) for name, entry in library.items() if entry.multi_band)
    return [parts for name, parts in groups if name != joined_type_name(parts)]


def _letters(amplifiers: Sequence[EdfaParams | json_io.Amp]) -> set[str]:
    """Return the letters of the bands that some amplifiers cover together."""
    return {letter for amplifier in amplifiers for letter in range_letters(amplifier.f_min, amplifier.f_max)}


def splitter_loss(site: Amplifier, new_letters: str, library: dict[str, json_io.Amp], loss_db: float) -> SplitterLoss:
    """Return the loss that a site takes on when it gains the bands `new_letters`. `library` is the `Edfa` section.

    There is none if the library has a `multi_band` product for all the site's bands, because its figures include the
    splitter. The amplifiers of a site that an earlier upgrade has given a splitter have its loss already.
    """
    held = amplifiers_in(site)
    letters = _letters([amplifier.params for amplifier in held]) | set(new_letters)
    if any(letters <= _letters([library[part] for part in parts]) for parts in products(library)):
        return SplitterLoss(0.0, 0.0)
    variety = site.params.type_variety
    is_made_up = variety == joined_type_name(library[variety].multi_band or ())
    has_splitter = is_made_up and all(amplifier.in_voa for amplifier in held)
    return SplitterLoss(0.0 if has_splitter else loss_db, loss_db)


def splitter_assumptions(topology: Document, splitters_db: Mapping[str, float], loss_db: float) -> list[str]:
    """Say what a plan assumes of its splitters. `splitters_db` has each upgraded site's loss, by the site's name."""
    texts = []
    if any(splitters_db.values()):
        texts.append(
            f"A site that gains a band has a band splitter, which loses {loss_db:g} dB at each side of its amplifiers "
            "(--band-splitter-db)"
        )
    lossless = (entry for entry in topology["elements"] if splitters_db.get(entry["uid"]) == 0)
    made_up = [
        entry["type_variety"]
        for entry in lossless
        if entry["type_variety"] == joined_type_name([part["type_variety"] for part in entry["amplifiers"]])
    ]
    if made_up and loss_db:
        texts.append(
            f"The equipment has a multi_band type for these bands, so joining them costs no loss. That is also assumed "
            f'at the {len(made_up)} sites whose amplifiers are not of one such type, as with "{made_up[0]}"'
        )
    return texts
