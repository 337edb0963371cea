"""A waveform simulation of one span or a whole path, with as many steps as it needs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...inputs import Channels, Floats, Span, band_edges, check_links
from ...support.array_types import Float, Host
from ...support.reals import is_real
from ...units import DB
from ..raman.power import PowerProfile, power_profile
from .modem import Modem
from .propagation import propagate
from .size import BLOCKS, Path, simulation_size

PILOT_SAMPLES = 1 << 15  # a field of about this size finds the step count
STEP_TOLERANCE_DB = 0.03  # how far the mean NLI may move when the steps are halved
MOST_DOUBLINGS = 8
FAINT_NOISE = 1e-7  # of the signal: below it, rounding is what stops the steps from converging


class Simulation(NamedTuple):
    """Per channel. With a modulation only the symbols' instants count, so `nli` is `sampled_nli`."""

    nli: Float[Host, " channel"]  # W: the launch power over the SNR after the matched filter, over all time
    sampled_nli: Float[Host, " channel"]  # W: the same at the symbols' instants alone
    uncertainty_db: Float[Host, " channel"]  # one standard error, from the random symbols
    step_error_db: float  # how far the NLI moved, on average, when the steps were halved
    steps: int  # over the whole path
    symbols: int  # for each polarisation of the slowest channel


def _checked_path(channels: Channels | Path, span: Span | None) -> Path:
    if isinstance(channels, Channels) == (span is None):
        raise ModelError("simulate takes channels and a span, or a list of (channels, span) and no other span")
    path = [(channels, span)] if isinstance(channels, Channels) and span else list(channels)  # type: ignore[arg-type]
    check_links(path)
    if not any(span.length for _, span in path) or not all(np.all(lit.power > 0) for lit, _ in path):
        raise ModelError("a simulation needs a fibre of some length, and power in every channel")
    first = path[0][0]
    if any(lit.grid_key != first.grid_key or not np.allclose(lit.moments, first.moments) for lit, _ in path):
        raise ModelError("the spans of a simulation must carry the same channels, with the same modulation")
    return path


def _bin_log_gain(modem: Modem, profile: PowerProfile, z: Floats) -> Float[Host, "bin z"]:
    return np.asarray(profile.log_gain_at(z))[modem.holder]


def _noise(
    modem: Modem, path: Path, steps: list[int], advance: Callable[[float], None]
) -> Float[Host, "2 channel block"]:
    """Before each span a noiseless amplifier sets its powers, and the receiver undoes all that is linear."""
    spectrum, power = modem.sent, path[0][0].power
    linear = np.ones(len(modem.frequency), complex)
    for (channels, span), count in zip(path, steps, strict=True):
        if span.length == 0:
            continue
        profile, amplifier = power_profile(channels, span), np.sqrt(channels.power / power).astype(np.float32)
        spectrum, transfer = propagate(
            spectrum * amplifier[modem.holder],
            modem.frequency,
            band_edges(channels),
            span,
            partial(_bin_log_gain, modem, profile),
            count,
            lambda done: advance(done * modem.sent.size),
        )
        linear, power = linear * amplifier[modem.holder] * transfer, channels.power * profile.gain
    return modem.noise(spectrum / linear)


def simulate(
    channels: Channels | Path,
    span: Span | None = None,
    symbols: int = 16384,
    seed: int = 0,
    advance: Callable[[float], None] = lambda _: None,
) -> Simulation:
    """Send at least `symbols` symbols a channel, of each one's modulation, through a span or a path.

    A path is a list of (channels, span) in place of both, each span with its own input powers. The NLI is referred to
    the first span's input. `advance` is told of the work done, in the unit of `Size.work`.
    """
    path = _checked_path(channels, span)
    if not (is_real(symbols) and 0 < symbols < np.inf):
        raise ModelError(f"symbols must be a number above 0, not {symbols!r}")
    try:
        np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"seed must be a whole number from 0 up, not {seed!r}") from None
    launched, size = path[0][0], simulation_size(path, symbols)
    pilot_width = min(size.bin_width * max(1, size.bins / PILOT_SAMPLES), launched.baud_rate.min() / 32)
    pilot, steps = Modem(launched, pilot_width, 1, seed), list(size.steps)
    coarse = _noise(pilot, path, steps, advance)[pilot.figure]
    faint = coarse.min() < FAINT_NOISE
    for _ in range(MOST_DOUBLINGS):
        doubled = [2 * count for count in steps]
        fine = _noise(pilot, path, doubled, advance)[pilot.figure]
        moved = float(np.mean(abs(DB * np.log(coarse / fine))))
        if moved <= STEP_TOLERANCE_DB:
            break
        coarse, steps = fine, doubled
    else:
        if faint:
            raise ModelError("the NLI is too weak to simulate; raise the launch power, or take a longer fibre")
        raise ModelError(f"the simulation did not converge in {sum(steps):,} steps; lower the launch power")
    noise = _noise(Modem(launched, size.bin_width, BLOCKS, seed), path, steps, advance)
    counted = noise[pilot.figure]
    uncertainty = DB * counted.std(1, ddof=1) / np.sqrt(BLOCKS) / counted.mean(1)
    nli, sampled = counted.mean(1) * launched.power, noise[1].mean(1) * launched.power
    count = BLOCKS * round(launched.baud_rate.min() / size.bin_width)
    return Simulation(nli, sampled, uncertainty, moved, sum(steps), count)
