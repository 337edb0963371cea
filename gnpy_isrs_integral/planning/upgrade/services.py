"""What a plan does to today's services: the modes that each pair uses on the network as it is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plugin.network.modes import ModeName
from ..survey.survey import Survey


class Service(NamedTuple):
    """A mode that closes today for one pair in one band, and its margin under a plan.

    Attributes:
        source: The name of the transceiver that sends.
        destination: The name of the transceiver that receives.
        band: The band's letter.
        name: The mode, as the names of its `transceiver` type and of the `mode`, and its `spacing` in Hz.
        margin_db: The margin of its worst channel under the plan, in dB. It is −∞ if the plan takes the mode outside
            its penalty tables or its receiver's range.
    """

    source: str
    destination: str
    band: str
    name: ModeName
    margin_db: float


@dataclass(frozen=True)
class Services:
    """How the modes that close today fare under one plan.

    Attributes:
        worst_margin_db: The worst margin in dB of the modes that are in use today, or None if there are none.
        lost: The modes in use today that no longer close, with the worst first.
        other_lost: The modes that close today without being a pair's best, and no longer close, with the worst first.
    """

    worst_margin_db: float | None
    lost: list[Service]
    other_lost: list[Service]


def _failing(services: list[Service]) -> list[Service]:
    """Return the services that do not close, with the worst first."""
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
