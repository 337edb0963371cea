"""A waveform simulation of one span or a whole path, with as many steps as it needs.

A short pilot sequence is sent first, with the steps doubled until doubling them again no longer moves the NLI. The
full sequence is then sent once, as several independent blocks:

    NLI = launch power × the blocks' mean of (noise / signal)

The blocks' scatter gives the standard error. See "The simulator" in docs/validation.md.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...inputs import Channels, Floats, Span, band_edges, check_links
from ...runtime.transforms import Links
from ...support.array_types import Float, Host
from ...support.reals import is_real
from ...units import DB
from ..raman.power import power_profile
from ..raman.result import PowerProfile
from .modem import AT_SYMBOL_INSTANTS, Modem
from .propagation import propagate
from .size import BLOCKS, SimulationSize, simulation_size

# The pilot is one block of at most about this many samples, unless that would hold too few symbols. It is sent at
# least twice, so a longer one costs time.
PILOT_SAMPLES = 1 << 15
FEWEST_PILOT_SYMBOLS = 32
STEP_TOLERANCE_DB = 0.03  # how far the NLI may move, on average, when the steps are halved in length
MOST_DOUBLINGS = 8  # Each doubling takes as long as all those before it.
FAINT_NOISE = 1e-7  # of the signal; below it, rounding is what stops the steps from converging


class Simulation(NamedTuple):
    """The nonlinear interference (NLI) that `simulate` measured in each channel.

    Attributes:
        nli: The launch power over the SNR after the matched filter, in W, with shape (channels,). It is referred to
            the first span's input. For Gaussian signals it is taken over all time. With a modulation only the symbols'
            instants count, so it equals `sampled_nli`.
        sampled_nli: The same at the symbols' instants alone, in W, with shape (channels,).
        uncertainty_db: One standard error of `nli`, from the random symbols, in dB, with shape (channels,).
        step_error_db: How far the NLI of a short sequence moved when the steps were halved in length, in dB, as a
            mean over the channels.
        steps: The number of steps over the whole path, before it was rounded to fit each part of a span.
        symbols: The number of symbols that were sent in each polarisation of the slowest channel.
    """

    nli: Float[Host, " channel"]
    sampled_nli: Float[Host, " channel"]
    uncertainty_db: Float[Host, " channel"]
    step_error_db: float
    steps: int
    symbols: int


def _checked_path(channels: Channels | Links, span: Span | None) -> Links:
    """Turn either form of `simulate`'s arguments into a path, and refuse one that cannot be simulated."""
    if isinstance(channels, Channels) and span is not None:
        path = [(channels, span)]
    elif not isinstance(channels, Channels) and span is None:
        path = list(channels)
    else:
        raise ModelError("simulate takes channels and a span, or a list of (channels, span) and no other span")
    check_links(path)

    has_fibre = any(each_span.length for _, each_span in path)
    if not has_fibre or not all(np.all(entering.power > 0) for entering, _ in path):
        raise ModelError("a simulation needs a fibre of some length, and power in every channel")
    launched, _ = path[0]
    for entering, _ in path:
        if entering.grid_key != launched.grid_key or not np.allclose(entering.moments, launched.moments):
            raise ModelError("the spans of a simulation must carry the same channels, with the same modulation")
    return path


def _check_symbols_and_seed(symbols: int, seed: int) -> None:
    """Refuse a number of symbols that is not positive, or a seed that NumPy cannot use."""
    if not (is_real(symbols) and 0 < symbols < np.inf):
        raise ModelError(f"symbols must be a number above 0, not {symbols!r}")
    try:
        np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"seed must be a whole number from 0 up, not {seed!r}") from None


def _bin_log_gain(modem: Modem, profile: PowerProfile, z: Floats) -> Float[Host, "bin z"]:
    """Return ln(P(z) / P(0)) for each bin of the field, which is that of the bin's channel."""
    return np.asarray(profile.log_gain_at(z))[modem.channel_of_bin]


def _measure_noise(
    modem: Modem, path: Links, steps: list[int], advance: Callable[[float], None]
) -> Float[Host, "2 channel block"]:
    """Send the modem's field along the path, with `steps` steps in each span, and return `Modem.noise` at its end.

    Before each span a noiseless amplifier sets that span's powers. The receiver undoes all that is linear.
    """

    def count_work(steps_taken: float) -> None:
        advance(steps_taken * modem.sent.size)

    launched, _ = path[0]
    power = launched.power
    spectrum = modem.sent
    linear_transfer = np.ones(len(modem.frequency), complex)
    for (channels, span), span_steps in zip(path, steps, strict=True):
        if span.length == 0:
            continue
        profile = power_profile(channels, span)
        amplitude_gain = np.sqrt(channels.power / power).astype(np.float32)
        amplifier = amplitude_gain[modem.channel_of_bin]
        log_gain = partial(_bin_log_gain, modem, profile)
        spectrum, span_transfer = propagate(
            spectrum * amplifier, modem.frequency, band_edges(channels), span, log_gain, span_steps, count_work
        )
        linear_transfer = linear_transfer * amplifier * span_transfer
        power = channels.power * profile.gain
    return modem.noise(spectrum / linear_transfer)


def _find_steps(
    path: Links, size: SimulationSize, seed: int, advance: Callable[[float], None]
) -> tuple[list[int], float]:
    """Return the steps that each span needs, and how far doubling them moved a pilot sequence's NLI, in dB."""
    launched, _ = path[0]
    shortening = max(1, size.bins / PILOT_SAMPLES)
    pilot_bin_width = min(size.bin_width * shortening, launched.baud_rate.min() / FEWEST_PILOT_SYMBOLS)
    pilot = Modem(launched, pilot_bin_width, blocks=1, seed=seed)

    steps = list(size.steps)
    coarse_noise = _measure_noise(pilot, path, steps, advance)[pilot.counted_row]
    is_faint = coarse_noise.min() < FAINT_NOISE
    for _ in range(MOST_DOUBLINGS):
        doubled = [2 * count for count in steps]
        fine_noise = _measure_noise(pilot, path, doubled, advance)[pilot.counted_row]
        change_db = float(np.mean(abs(DB * np.log(coarse_noise / fine_noise))))
        if change_db <= STEP_TOLERANCE_DB:
            return steps, change_db
        steps = doubled
        coarse_noise = fine_noise
    if is_faint:
        raise ModelError("the NLI is too weak to simulate; raise the launch power, or take a longer fibre")
    raise ModelError(f"the simulation did not converge in {sum(steps):,} steps; lower the launch power")


def simulate(
    channels: Channels | Links,
    span: Span | None = None,
    symbols: int = 16384,
    seed: int = 0,
    advance: Callable[[float], None] = lambda _: None,
) -> Simulation:
    """Measure the nonlinear interference (NLI) of a span or a path by a split-step simulation of the waveform.

    Each channel sends random symbols of its own modulation, or Gaussian ones if it has none, on root-raised-cosine
    pulses. The field is propagated by the Manakov equation. The receiver undoes all that is linear, applies the matched
    filter, and takes out one complex gain. What is left is the NLI. No other noise is added.

    This is a check on `solve_span` and `solve_coherent`, and is far slower than they are. JAX cannot transform it.

    Args:
        channels: The channels, with their powers in W at the fibre's input. For a path, give a list of
            `(channels, span)` pairs instead. Its channels may differ from span to span in power alone, which a
            noiseless amplifier sets before each span.
        span: The span. Leave it out for a path.
        symbols: The fewest symbols to send in each channel and polarisation. The count is rounded up, and raised if
            the sequence would not outlast the channels' walk-off. More symbols give a smaller uncertainty.
        seed: The seed of the random symbols. The same seed gives the same result.
        advance: A function for showing progress. It is called from time to time with the work done since its last
            call, in samples times steps.

    Returns:
        Each channel's NLI in W, referred to the first span's input, with its uncertainty.

    Raises:
        ModelError: An argument is of the wrong kind, the path has no length, a channel has no power, or the spans'
            channels differ. It is also raised if the power is so high that the steps do not converge, or so low that
            the NLI is lost in rounding.

    Examples:
        The SNR from NLI alone of one QPSK channel, in dB, from a short sequence:

        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Span, simulate, wideband_fibre
        >>> channels = Channels(frequency=193e12, baud_rate=32e9, roll_off=0.1, power=1e-3, modulation="qpsk")
        >>> span = Span(length=80e3, fibre=wideband_fibre({"preset": "g652d"}, loss_db_km=0.2))
        >>> result = simulate(channels, span, symbols=4096)
        >>> round(float(10 * np.log10(channels.power[0] / result.nli[0])))
        44
        >>> result.symbols
        4096
    """
    path = _checked_path(channels, span)
    _check_symbols_and_seed(symbols, seed)
    launched, _ = path[0]
    size = simulation_size(path, symbols)
    steps, step_error_db = _find_steps(path, size, seed, advance)

    modem = Modem(launched, size.bin_width, BLOCKS, seed)
    noise = _measure_noise(modem, path, steps, advance)
    counted_noise = noise[modem.counted_row]
    mean_noise = counted_noise.mean(1)
    return Simulation(
        nli=mean_noise * launched.power,
        sampled_nli=noise[AT_SYMBOL_INSTANTS].mean(1) * launched.power,
        uncertainty_db=DB * counted_noise.std(1, ddof=1) / np.sqrt(BLOCKS) / mean_noise,
        step_error_db=step_error_db,
        steps=sum(steps),
        symbols=BLOCKS * round(launched.baud_rate.min() / size.bin_width),
    )
