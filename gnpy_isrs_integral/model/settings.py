"""How a span is to be computed."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..errors import ModelError
from ..inputs import Channels, check_kind
from ..units import GHZ

MAX_RIEMANN_SAMPLES = 2000
MAX_RIEMANN_STEPS_PER_KM = 20
FEW_CHANNELS = 12
SUBCARRIER_BAUD_RATE = 30 * GHZ  # A comb with a slower channel than this is computed by finer rules.


class Tolerance(NamedTuple):
    standard_error_db: float  # points are added until a channel's estimated standard error is under this
    limit_db: float  # what the user was promised
    first_level: int  # every channel gets at least 2**first_level points
    sag: float  # nepers by which ln ρ may bow away from a straight line inside one piece of the span
    fade: float  # rad between two spans' fields, beyond which their product is left out


TOLERANCES = {"standard": Tolerance(0.022, 0.10, 9, 0.03, 8.5), "high": Tolerance(0.0085, 0.03, 10, 0.022, 12.0)}


def has_subcarriers(channels: Channels) -> bool:
    """Tell whether any channel is as narrow as a digital subcarrier, so that the comb needs the finer rules.

    Narrow channels walk off from each other by few symbols in a span. The NLI fields of distant spans then still add,
    and a modulation's terms cancel more than half of the Gaussian integral along the whole line. Errors that are
    harmless on a wide channel add up to 0.2 dB there. See "Subcarriers" in docs/model.md.
    """
    return bool(channels.baud_rate.min() < SUBCARRIER_BAUD_RATE)


def tolerance_share(channels: Channels) -> float:
    """How much finer the Gaussian integral must be, because a modulation's terms cancel most of it but not its error.

    With QPSK under a third is left of a full band's NLI, and a tenth of a lone channel's.
    """
    strongest = max(-float(channels.moments[0].min()), 0.0)
    if len(channels) < FEW_CHANNELS:
        return 1 - 0.85 * strongest
    return min(1.0, 2 * (1 - 0.75 * strongest))


def span_tolerance_share(channels: Channels) -> float:
    """Give the `tolerance_share` of a span's own term, which is finer for subcarriers with a modulation.

    Like spans share their points, so this term's error adds up along the line, while those of the beat terms average
    out. It is also the cheaper of the two to refine.
    """
    share = tolerance_share(channels)
    if channels.modulation and has_subcarriers(channels) and len(channels) >= FEW_CHANNELS:
        return share / 2
    return share


class Unchosen(str):
    """A default that nobody asked for, and that another option may therefore replace."""


UNCHOSEN_RECEIVER = Unchosen("centre")


def check_choice(option: str, value: object, valid: tuple[object, ...]) -> None:
    if not any(isinstance(value, type(choice)) and value == choice for choice in valid):
        names = ", ".join(str(choice).lower() for choice in valid)
        raise ModelError(f"{option} cannot be {value!r}; the valid values are {names}")


@dataclass(frozen=True)
class Riemann:
    """The plain grid of arXiv:2401.18022: samples × samples points a quadrant, and ρ constant on each step."""

    samples: int = 150
    steps_per_km: float = 1.4

    def __post_init__(self) -> None:
        if type(self.samples) is not int or not 2 <= self.samples <= MAX_RIEMANN_SAMPLES:
            raise ModelError(
                f"riemann samples must be a whole number from 2 to {MAX_RIEMANN_SAMPLES}, not {self.samples!r}"
            )
        if type(self.steps_per_km) not in (int, float) or not 0 < self.steps_per_km <= MAX_RIEMANN_STEPS_PER_KM:
            raise ModelError(
                f"riemann steps_per_km must be above 0 and at most {MAX_RIEMANN_STEPS_PER_KM}, "
                f"not {self.steps_per_km!r}"
            )


@dataclass(frozen=True)
class Settings:
    """The options of the integral, with the names and meanings that they have in an equipment file."""

    accuracy: str = "standard"
    receiver: str = UNCHOSEN_RECEIVER
    riemann: Riemann | None = None
    devices: int | None = None  # None: all
    closed_form: bool = False  # the solver isrs_gn_closed_form, in place of the integral

    def __post_init__(self) -> None:
        if self.receiver == "center":
            object.__setattr__(self, "receiver", "centre")
        check_choice("accuracy", self.accuracy, tuple(TOLERANCES))
        check_choice("receiver", self.receiver, ("centre", "matched"))
        if self.devices is not None and (type(self.devices) is not int or self.devices < 1):
            raise ModelError(f'devices must be "all" or a whole number from 1 up, not {self.devices!r}')
        if self.riemann:
            check_kind("riemann", self.riemann, Riemann)
        if self.closed_form and (self.riemann or self.matched or self.accuracy != "standard"):
            raise ModelError("the closed form cannot honour accuracy high, receiver matched or riemann")
        if self.riemann and (self.matched or self.accuracy != "standard"):
            raise ModelError("riemann is a fixed grid for the channel's centre: it takes no accuracy or receiver")

    def check_coherent(self) -> None:
        if self.riemann or self.closed_form:
            raise ModelError(f"{'riemann' if self.riemann else 'the closed form'} cannot honour accumulation coherent")

    def with_modulation(self) -> "Settings":
        """The settings that a modulation implies."""
        if self.riemann or self.closed_form:
            raise ModelError(
                f"{'riemann' if self.riemann else 'the closed form'} is for Gaussian signals alone, and has no terms "
                "for a modulation; use the tuned isrs_gn_integral"
            )
        if not self.matched and not isinstance(self.receiver, Unchosen):
            raise ModelError(
                "a modulation's NLI is the noise at the symbols' instants after the matched filter, so it cannot "
                "honour receiver centre; leave receiver out"
            )
        return replace(self, receiver="matched")

    @property
    def tolerance(self) -> Tolerance:
        return TOLERANCES[self.accuracy]

    @property
    def matched(self) -> bool:
        return self.receiver == "matched"


@dataclass
class Effort:
    """Remembers how finely one span was first computed, so that later calls use the same points.

    The result is then a smooth function of power, as a line search needs. `slack` widens the tolerance.
    """

    slack: float = 1.0
    pieces: int = 0
    levels: dict[int, np.ndarray] = field(default_factory=dict)  # 0 for the span alone, else by pair of spans
