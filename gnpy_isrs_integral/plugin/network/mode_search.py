"""A fault of GNPy's own mode search, which our results follow where the input has none of our keys.

GNPy tries a request's modes one after another on the same amplifiers. If a mode that fails has driven an amplifier to
its `p_max`, that amplifier keeps its lowered gain, and the next mode is judged too badly. With our keys a patch gives
the gain back. Without them GNPy is left as it is, so a mode that its search would refuse is not promised.
"""

from collections import defaultdict
from copy import copy
from types import SimpleNamespace

import numpy as np
from gnpy.core.utils import dbm2watt
from gnpy.topology.request import propagate_and_optimize_mode

from ..elements.amplifiers import fresh_copies
from ..gnpy_types import Equipment
from ..messages import caution
from .modes import Trial
from .routes import Route, elements_of


def _searched_margin_db(route: Route, trials: list[Trial], equipment: Equipment) -> float:
    """Run GNPy's own search over the modes of `trials`, and return the margin of the one at which it ends."""
    name = trials[0].offer.name
    transceiver = copy(equipment["Transceiver"][name.transceiver])
    transceiver.mode = [trial.offer.mode for trial in trials]
    # This stands in for a `PathRequest`, with the attributes that the search reads.
    request = SimpleNamespace(
        request_id="",
        source=route[0].head.uid,
        destination=route[-1].tail.uid,
        tsp=name.transceiver,
        spacing=name.spacing,
        f_min=transceiver.frequency["min"],
        f_max=transceiver.frequency["max"],
        power=dbm2watt(equipment["SI"]["default"].power_dbm),
        tx_osnr=None,
        initial_spectrum=None,
        blocking_reason=None,
    )
    path = fresh_copies(elements_of(route))
    propagate_and_optimize_mode(path, request, equipment | {"Transceiver": {name.transceiver: transceiver}})
    return float(path[-1].remaining_margin.min())


def as_plain_gnpy_finds(route: Route, trials: list[Trial], equipment: Equipment) -> list[Trial]:
    """Return `trials`, with the margin of GNPy's own search for each mode that closes and that this search refuses."""
    if not any(trial.reception.saturation_db.any() for trial in trials):
        return trials
    failed: dict[tuple[str, float, str], list[Trial]] = defaultdict(list)  # by transceiver, spacing and band
    found = []
    for trial in trials:
        offer, reception = trial
        earlier = failed[offer.name.transceiver, offer.name.spacing, offer.band]
        # The GSNR cannot fall by more than the gain that is missing, so most modes need no search.
        missing_db = max((other.reception.saturation_db.max() for other in earlier), default=0.0)
        is_at_risk = 0 <= trial.margin_db < missing_db - reception.saturation_db.min()
        searched_db = _searched_margin_db(route, [*earlier, trial], equipment) if is_at_risk else np.inf
        if searched_db < 0:
            caution(
                f'Transceiver "{offer.name.transceiver}"',
                f'the mode "{offer.name.mode}" closes on some routes where gnpy-path-request refuses it, so it is left '
                "out there. GNPy keeps the gain that a faster mode has saturated; name the mode in the request, or "
                "give the equipment an nli_solver",
            )
            trial = Trial(offer, reception._replace(margin_db=np.full_like(reception.margin_db, searched_db)))
        if trial.margin_db < 0:
            earlier.append(trial)
        found.append(trial)
    return found
