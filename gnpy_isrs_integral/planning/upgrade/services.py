"""What a plan does to today's services: the modes that each pair uses on the network as it is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plugin.network.modes import ModeName
from ..survey.survey import Survey


class Service(NamedTuple):
    """A mode that closes today for one pair in one band, and its margin under a plan."""

    source: str
    destination: str
    band: str
    name: ModeName
    margin_db: float  # −∞ if the plan takes it outside its penalty tables or its receiver's range


@dataclass(frozen=True)
class Services:
    """Today's modes under one plan."""

    worst_margin_db: float | None  # of the modes in use today; None if there are none
    lost: list[Service]  # the modes in use today that no longer close, worst first
    other_lost: list[Service]  # likewise for the modes that close today but are not the pair's best


def _failing(services: list[Service]) -> list[Service]:
    return sorted((service for service in services if service.margin_db < 0), key=lambda service: service.margin_db)


def services_under(plan: Survey, today: Survey) -> Services:
    """Look up each mode that closes `today` in the survey of a `plan`."""
    in_use = []
    others = []
    for key, before in today.modes.items():
        after = plan.modes.get(key)
        for name in before.margins_db:
            margin_db = -np.inf if after is None else after.worst_margin_db(name)
            service = Service(*key, name, margin_db)
            if name in before.in_use:
                in_use.append(service)
            elif before.worst_margin_db(name) >= 0:
                others.append(service)
    return Services(
        worst_margin_db=min((service.margin_db for service in in_use), default=None),
        lost=_failing(in_use),
        other_lost=_failing(others),
    )
