"""The options that say how a span is to be computed, and the numerical tolerances that they stand for."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..errors import ModelError
from ..inputs import Channels, check_kind
from ..support.array_types import Host, Int
from ..units import GHZ

# The plain grid's work grows as samples² × steps, so a slip of the keyboard could otherwise run for days.
MAX_RIEMANN_SAMPLES = 2000
MAX_RIEMANN_STEPS_PER_KM = 20

FEW_CHANNELS = 12  # A comb with fewer channels than this is cheap, and is computed by finer rules.
SUBCARRIER_BAUD_RATE = 30 * GHZ  # A comb with a slower channel than this is computed by finer rules too.

# These are about the shares of the Gaussian NLI that QPSK's terms cancel. See `tolerance_share`.
CANCELLED_WITH_FEW_CHANNELS = 0.85
CANCELLED_IN_A_FULL_BAND = 0.75

OWN_TERM = 0  # This key of `Effort.levels` stands for a span's own NLI, as against its beat with another span.


class Tolerance(NamedTuple):
    """The numerical settings behind one value of `accuracy`. Each of them trades time for error."""

    standard_error_db: float  # Points are added until a channel's estimated standard error is under this.
    limit_db: float  # This is the error that the user was promised. A larger estimate gives a warning.
    first_level: int  # Every channel starts with 2**first_level points, or fewer if the load is smooth.
    sag: float  # ln ρ may bow this many nepers away from a straight line inside one piece of the span.
    fade: float  # Beyond this phase between two spans' fields, in rad, their product is left out.


TOLERANCES = {
    "standard": Tolerance(standard_error_db=0.022, limit_db=0.10, first_level=9, sag=0.03, fade=8.5),
    "high": Tolerance(standard_error_db=0.0085, limit_db=0.03, first_level=10, sag=0.022, fade=12.0),
}


def has_subcarriers(channels: Channels) -> bool:
    """Tell whether any channel is as narrow as a digital subcarrier, so that the comb needs the finer rules.

    Narrow channels walk off from each other by few symbols in a span. The NLI fields of distant spans then still add,
    and a modulation's terms cancel more than half of the Gaussian integral along the whole line. Errors that are
    harmless on a wide channel add up to 0.2 dB there. See "Subcarriers" in docs/qam-terms.md.
    """
    return bool(channels.baud_rate.min() < SUBCARRIER_BAUD_RATE)


def tolerance_share(channels: Channels) -> float:
    """Return the factor, at most 1, by which a modulation tightens the tolerance of the Gaussian integral.

    A modulation's terms cancel most of that integral, but none of its error. With QPSK, under a third is left of a
    full band's NLI, and a tenth of a lone channel's. The factor is 1 for Gaussian signals.
    """
    # The cancellation goes as −Φ, which is 1 for QPSK and 0 for Gaussian symbols.
    excess_kurtosis = channels.moments[0]
    strongest = max(-float(excess_kurtosis.min()), 0.0)
    if len(channels) < FEW_CHANNELS:
        return 1 - CANCELLED_WITH_FEW_CHANNELS * strongest
    # A full band keeps the usual tolerance until more than half of its NLI is cancelled.
    remaining = 1 - CANCELLED_IN_A_FULL_BAND * strongest
    return min(1.0, 2 * remaining)


def span_tolerance_share(channels: Channels) -> float:
    """Return the `tolerance_share` of a span's own term, which is finer for subcarriers with a modulation.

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
    """Refuse a value that is not among the valid ones. The types must match too, so 1 does not pass for True."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in valid):
        names = ", ".join(str(choice).lower() for choice in valid)
        raise ModelError(f"{option} cannot be {value!r}; the valid values are {names}")


@dataclass(frozen=True)
class Riemann:
    """The size of the plain grid of arXiv:2401.18022, which can take the place of the default method.

    It is there to reproduce that paper. The grid is fixed, so it has no estimate of its own error. It steps over the
    ridge of four-wave mixing at zero dispersion, and gives an `AccuracyWarning` there.

    Attributes:
        samples: The number of points along each side of each of the four quadrants of the (f1, f2) plane, from 2 to
            2,000. The work grows as its square.
        steps_per_km: The number of steps in each km of the span, above 0 and at most 20. The power is taken as
            constant on each step.

    Raises:
        ModelError: If either value is out of its range.

    Examples:
        >>> from gnpy_isrs_integral import Riemann, Settings
        >>> Settings(riemann=Riemann(samples=300)).riemann
        Riemann(samples=300, steps_per_km=1.4)
    """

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
    """The options of the integral, with the names and meanings that they have in an equipment file.

    Attributes:
        accuracy: `"standard"` or `"high"`. For Gaussian signals, every channel's NLI is within 0.10 dB or 0.03 dB of
            the converged integral, or there is an `AccuracyWarning`. That promise does not cover the further terms
            of a modulation: their rules are fixed, and `"high"` refines only the Gaussian part.
        receiver: `"centre"` (or `"center"`) gives the NLI density at the channel's centre times its symbol rate.
            `"matched"` gives the NLI through the matched filter. If it is left out, it is `"centre"` for Gaussian
            signals, and `"matched"` for channels with a modulation.
        riemann: A `Riemann` grid to use in place of the default method, or None.
        devices: The number of JAX devices that share the work, or None for all of them.
        closed_form: Whether to use the closed form (the solver `isrs_gn_closed_form`) in place of the integral.

    Raises:
        ModelError: If a value is not valid, or two options conflict. `riemann` and `closed_form` exclude each other,
            and neither can honour `accuracy="high"` or `receiver="matched"`.

    Examples:
        >>> from gnpy_isrs_integral import Settings
        >>> settings = Settings(accuracy="high", receiver="matched")
        >>> settings.tolerance.limit_db
        0.03
        >>> settings.matched
        True
    """

    accuracy: str = "standard"
    receiver: str = UNCHOSEN_RECEIVER
    riemann: Riemann | None = None
    devices: int | None = None
    closed_form: bool = False

    def __post_init__(self) -> None:
        if self.receiver == "center":
            object.__setattr__(self, "receiver", "centre")
        check_choice("accuracy", self.accuracy, tuple(TOLERANCES))
        check_choice("receiver", self.receiver, ("centre", "matched"))
        if self.devices is not None and (type(self.devices) is not int or self.devices < 1):
            raise ModelError(f'devices must be "all" or a whole number from 1 up, not {self.devices!r}')
        if self.riemann:
            check_kind("riemann", self.riemann, Riemann)

        needs_default_method = self.matched or self.accuracy != "standard"
        if self.closed_form and (self.riemann or needs_default_method):
            raise ModelError("the closed form cannot honour accuracy high, receiver matched or riemann")
        if self.riemann and needs_default_method:
            raise ModelError("riemann is a fixed grid for the channel's centre: it takes no accuracy or receiver")

    @property
    def _baseline_name(self) -> str | None:
        """The name, as messages give it, of the method that replaces the default one, if any does."""
        if self.riemann:
            return "riemann"
        if self.closed_form:
            return "the closed form"
        return None

    def check_coherent(self) -> None:
        """Check that these settings can add the fields of several spans.

        Raises:
            ModelError: If they ask for the plain grid or the closed form, which compute one span at a time.
        """
        if self._baseline_name:
            raise ModelError(f"{self._baseline_name} cannot honour accumulation coherent")

    def with_modulation(self) -> "Settings":
        """Adapt these settings to channels with a modulation, whose NLI is taken after the matched filter.

        Returns:
            A copy with `receiver="matched"`.

        Raises:
            ModelError: If they ask for the plain grid, the closed form, or expressly for `receiver="centre"`.
        """
        if self._baseline_name:
            raise ModelError(
                f"{self._baseline_name} is for Gaussian signals alone, and has no terms "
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
        """The numerical settings that `accuracy` stands for. Its `limit_db` is the promised error, in dB."""
        return TOLERANCES[self.accuracy]

    @property
    def matched(self) -> bool:
        """Whether the NLI is taken through the matched filter."""
        return self.receiver == "matched"


@dataclass
class Effort:
    """A record of how finely one span was first computed, so that later calls use the same points.

    The first call fills it in. The result is then a smooth function of power, as a line search needs.

    Attributes:
        slack: A factor on the tolerance. Above 1 it gives fewer points and a larger error.
        pieces: The least number of pieces into which the span is cut, or 0 before the first call.
        levels: For each term, log2 of each channel's number of points. The key is `OWN_TERM` for the span alone, and
            a pair's seed for its beat with another span.
    """

    slack: float = 1.0
    pieces: int = 0
    levels: dict[int, Int[Host, " channel"]] = field(default_factory=dict)
