"""Which modes a band carries, by the rule of `gnpy-path-request`, and what stops a faster one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inputs import Floats
from ...support.array_types import Host, Int
from .comb import Mask
from .modes import Trial, WideGrid

NO_MODE = "none"
NONE_FITS = "no transceiver fits"
NONE_CLOSES = "no mode closes"
NOT_CHOSEN = -1  # stands for the index of a trial, on a channel where no mode closes


@dataclass(frozen=True, eq=False)
class Choice:
    """The modes of one band on one grid. The arrays have an entry for each channel of the route's own load.

    On a wider grid than the load's, each channel is entered under the nearest of the load's, and the others are empty.
    """

    trials: Sequence[Trial]  # all that were tried on this grid
    chosen: Int[Host, " channel"]  # an index into `trials`, or `NOT_CHOSEN`
    bit_rate: Floats  # bit/s
    margin_db: Floats  # where no mode closes, that of the one that comes nearest; NaN where no transceiver fits

    @cached_property
    def capacity(self) -> float:
        """The sum of the channels' bit rates, in bit/s."""
        return float(self.bit_rate.sum())

    @property
    def is_wide(self) -> bool:
        """Whether there are modes in use, on a grid that is wider than the load's."""
        return bool(self.in_use) and self.in_use[0].offer.wide_grid is not None

    @cached_property
    def in_use(self) -> list[Trial]:
        """The trials that have channels, with the one that carries most first."""
        # Sum the bit rates by trial. `bincount` takes no negative index, so bin 0 stands for `NOT_CHOSEN`.
        carried = np.bincount(self.chosen + 1, weights=self.bit_rate)[1:]
        most_first = np.argsort(-carried, kind="stable")
        return [self.trials[index] for index in most_first if carried[index]]

    @property
    def worst_margin_db(self) -> float:
        """The worst margin of the channels that have a mode, or of them all if none has."""
        margin_db = self.margin_db[self.bit_rate > 0] if self.capacity else self.margin_db
        return float(np.fmin.reduce(margin_db))  # `fmin` passes over NaN


def _choose_on_one_grid(trials: Sequence[Trial], channel_count: int, whole_band: bool) -> Choice:
    """Choose a mode for each channel, among `trials` that share a grid and come in GNPy's order.

    Each transceiver gives its first mode that closes. Of those, the highest bit rate wins, and then the larger margin.
    """
    chosen = np.full(channel_count, NOT_CHOSEN)
    bit_rate = np.zeros(channel_count)
    margin_db = np.full(channel_count, np.nan)
    deciding_db = np.full(channel_count, np.nan)  # the margin by which each channel's best mode so far was judged
    # For each transceiver, the channels on which one of its modes has closed. Its later modes are not tried there.
    has_closed: dict[str, Mask] = defaultdict(lambda: np.zeros(channel_count, bool))
    for index, trial in enumerate(trials):
        channels = trial.offer.nearest
        is_settled = has_closed[trial.offer.name.transceiver]
        is_open = ~is_settled[channels]
        if not is_open.any():
            continue
        own_db = trial.reception.margin_db
        judged_db = np.full(len(channels), trial.margin_db) if whole_band else own_db
        closes = judged_db >= 0
        rate = np.where(closes, trial.offer.mode["bit_rate"], 0.0)

        is_faster = rate > bit_rate[channels]
        is_as_fast = rate == bit_rate[channels]
        has_more_margin = ~(judged_db <= deciding_db[channels])  # also true against NaN, where nothing has been tried
        wins = is_open & (is_faster | (is_as_fast & has_more_margin))

        won = channels[wins]
        chosen[won] = np.where(closes[wins], index, NOT_CHOSEN)
        bit_rate[won] = rate[wins]
        margin_db[won] = own_db[wins]
        deciding_db[won] = judged_db[wins]
        is_settled[channels[closes]] = True
    return Choice(trials, chosen, bit_rate, margin_db)


def choose_on_each_grid(trials: Sequence[Trial], channel_count: int, whole_band: bool) -> list[Choice]:
    """Choose among one band's `trials`, for each grid that they use. The load's own grid always comes first.

    With `whole_band`, a mode must close on all the channels that it is offered, as for a path request. Otherwise each
    channel is judged alone. `channel_count` is that of the route's own load.
    """
    grids: dict[WideGrid | None, list[Trial]] = {None: []}
    for trial in trials:
        grids.setdefault(trial.offer.wide_grid, []).append(trial)
    return [_choose_on_one_grid(on_grid, channel_count, whole_band) for on_grid in grids.values()]


def best_of(choices: Sequence[Choice]) -> Choice:
    """Return the first of the choices that carry most. If none carries anything, it is the one that comes nearest."""
    if any(choice.capacity for choice in choices):
        return max(choices, key=lambda choice: choice.capacity)
    tried = [choice for choice in choices if choice.trials]
    return max(tried, key=lambda choice: choice.worst_margin_db, default=choices[0])


def _spectral_efficiency(trial: Trial) -> float:
    """Return what a mode carries in each Hz of its grid, in bit/s/Hz."""
    return trial.offer.mode["bit_rate"] / trial.offer.name.spacing


def limited_by(trials: Sequence[Trial], choice: Choice) -> str:
    """Name what stops the next faster mode, or every mode. It is empty if the fastest mode closes, or none fits.

    A faster mode is one that carries more in the same spectrum. Where no mode closes, the one that comes nearest is
    explained, or the slowest if all are outside their limits.
    """
    failing = [trial for trial in trials if trial.margin_db < 0]
    if choice.in_use:
        reached = _spectral_efficiency(choice.in_use[0])
        faster = [trial for trial in failing if _spectral_efficiency(trial) > reached]
        stopped = min(faster, key=lambda trial: (_spectral_efficiency(trial), -trial.margin_db), default=None)
    else:
        stopped = min(failing, key=lambda trial: (-trial.margin_db, _spectral_efficiency(trial)), default=None)
    return stopped.reception.obstacle() if stopped else ""
