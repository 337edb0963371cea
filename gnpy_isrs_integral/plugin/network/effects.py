"""What a ROADM or a line does to the light, in a form that composes.

GNPy's elements respond to each channel's whole power, noise included. For given powers, then, a line keeps a fixed
share of the signal and of the noise that came in, and adds its own. So composing is no approximation.
"""

from collections.abc import Hashable, Iterable
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Multiband_amplifier, Roadm
from gnpy.core.exceptions import SpectrumError
from gnpy.core.utils import db2lin, dbm2watt, watt2dbm

from ...errors import ModelError
from ...inputs import Floats
from ...shapes import Float, Host
from ..element import is_ours
from ..lighting import amplifiers_of
from ..memory import recall, remember
from ..performance import amplifiers_in
from ..receiver import Arrival
from ..scope import serve
from .comb import Comb, Mask, digest
from .ripple import Ripple, ripples_along
from .routes import Section

SAME_POWER_DB = 1e-3


class Effect(NamedTuple):
    kept: Float[Host, " channel"]  # the share of the power that leaves which had come in
    noise: Float[Host, "2 channel"]  # the shares of ASE and NLI that were added
    # Dispersion, PMD², PDL², the ROADMs' noise over the signal in 0.1 nm, and the dB of gain lost to saturation.
    sums: Float[Host, "5 channel"]
    power: Float[Host, " channel"]  # W, at the end

    @classmethod
    def on(cls, light: Any, roadm_noise: Floats | float = 0.0, saturation_db: float = 0.0) -> "Effect":
        """What has happened to `light`, which started free of noise."""
        power = light.pch
        sums = [light.chromatic_dispersion, light.pmd**2, light.pdl**2]
        sums += [np.full(len(power), roadm_noise), np.full(len(power), saturation_db)]
        return cls(light.signal / power, np.array([light.ase, light.nli]) / power, np.array(sums), power)

    @classmethod
    def stacked(cls, effects: list["Effect"]) -> "Effect":
        """Each per-channel array becomes a row for each effect."""
        return cls(*(np.stack(values, -2) for values in zip(*effects, strict=True)))

    def then(self, after: "Effect") -> "Effect":
        return Effect(
            self.kept * after.kept, self.noise * after.kept + after.noise, self.sums + after.sums, after.power
        )

    def of(self, part: Comb, whole: Comb) -> "Effect":
        """For some of the channels."""
        index = np.searchsorted(whole.frequency, part.frequency)
        return Effect(*(values[..., index] for values in self))

    def arrival(self, receiver: Any, clean: Any, equipment: Any) -> Arrival:
        """`clean` is the light of the same channels at their transmitters."""
        light = copy(clean)
        light.pch, light._signal_ratio, (light._ase_ratio, light._nli_ratio) = self.power, self.kept, self.noise
        light.chromatic_dispersion, (light.pmd, light.pdl) = self.sums[0], np.sqrt(self.sums[1:3])
        return Arrival(receiver, light, self.sums[3], equipment, self.sums[4])


class Crossing(NamedTuple):
    """What one load does on one line."""

    effect: Effect
    fields: Any  # where the spans' NLI adds as fields, the sum at the line's end
    ripples: tuple[Ripple, ...]


def scope_of(elements: Any) -> AbstractContextManager[None]:
    """Our patches act as they do in GNPy's commands: if the input uses our keys."""
    return serve() if any(map(is_ours, elements)) else nullcontext()


def fresh_copy(element: Any) -> Any:
    """Return a copy to propagate through, which shows no trace of earlier light.

    A propagation sets attributes and changes none in place, so the copy is shallow. It is needed because an amplifier
    keeps a gain that one load has saturated.
    """
    twin = copy(element)
    if isinstance(element, Multiband_amplifier):
        twin.amplifiers = {name: copy(amplifier) for name, amplifier in element.amplifiers.items()}
    for amplifier in amplifiers_in(twin):
        amplifier.channel_freq = None
    return twin


def fresh_copies(elements: Iterable[Any]) -> list[Any]:
    """Return a fresh copy of each element, for one propagation."""
    return [fresh_copy(element) for element in elements]


def power_key(power: Floats) -> Hashable:
    return digest(np.rint(watt2dbm(power) / SAME_POWER_DB).astype(int).tobytes())


def added_noise(roadm: Any, frequency: Floats, came_from: str, degree: str) -> Floats | float:
    osnr_db = roadm.get_impairment("roadm-osnr", frequency, came_from, degree)
    return 0.0 if osnr_db is None else db2lin(-osnr_db)


def target_power(section: Section, comb: Comb) -> Floats:
    """What the section's head sends into it, of channels that reach it with enough power."""
    if not isinstance(section.head, Roadm):
        return comb.column("tx_power")
    return dbm2watt(section.head.get_per_degree_power(section.degree, comb.light()) + comb.column("delta_pdb"))


def through_head(section: Section, came_from: str, light: Any) -> Effect:
    """A ROADM only attenuates, so a channel that arrives under its target leaves under it."""
    if not isinstance(section.head, Roadm):
        return Effect.on(light)
    light = fresh_copy(section.head)(light, degree=section.degree, from_degree=came_from)
    return Effect.on(light, added_noise(section.head, light.frequency, came_from, section.degree))


def through_line(section: Section, comb: Comb, power: Floats, fields: Any, travelled: Mask) -> Crossing:
    """Where the spans' NLI adds as fields, `fields` is the sum so far.

    A channel that has `travelled` through a fibre is dispersed, so a new sum may not take it as just launched.
    """
    light = comb.light(power)
    light.latency = travelled * 1.0  # only whether there is any counts
    if fields is not None:
        remember(light, fields=fields)
    line = fresh_copies(section.line)
    try:
        for element in line:
            light = element(light)
    except SpectrumError as error:
        raise ModelError(f"{section.name}: {error}") from None
    amplifiers = zip(amplifiers_of(section.line), amplifiers_of(line), strict=True)
    saturation_db = sum(designed.effective_gain - lit.effective_gain for designed, lit in amplifiers)
    effect = Effect.on(light, saturation_db=saturation_db)
    if not np.isfinite(effect.noise).all():
        raise ModelError(
            f"{section.name}: GNPy's own model gives no finite GSNR; choose isrs_gn_integral as nli_solver"
        )
    return Crossing(effect, recall(light).fields, ripples_along(line, comb.frequency, watt2dbm(power)))
