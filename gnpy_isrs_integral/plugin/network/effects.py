"""What a ROADM or a line does to the light, in a form that composes.

GNPy's elements respond to each channel's whole power, noise included. For given powers, then, a line keeps a fixed
share of the signal and of the noise that came in, and adds its own. So composing is no approximation.
"""

from collections.abc import Hashable
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.core.exceptions import SpectrumError
from gnpy.core.utils import db2lin, dbm2watt, watt2dbm

from ...errors import ModelError
from ...inputs import Floats
from ...support.array_types import Float, Host
from ..elements.amplifiers import amplifiers_of, fresh_copies, fresh_copy
from ..elements.receiver import Arrival
from ..elements.setup import uses_plugin
from ..propagation.spectrum_state import spectrum_state_of, update_spectrum_state
from ..scope import activate_plugin
from .comb import Comb, Mask, digest
from .ripple import Ripple, ripples_along
from .routes import Section

SAME_POWER_DB = 1e-3


class SectionTransfer(NamedTuple):
    kept: Float[Host, " channel"]  # the share of the power that leaves which had come in
    noise: Float[Host, "2 channel"]  # the shares of ASE and NLI that were added
    # Dispersion, PMD², PDL², the ROADMs' noise over the signal in 0.1 nm, and the dB of gain lost to saturation.
    sums: Float[Host, "5 channel"]
    power: Float[Host, " channel"]  # W, at the end

    @classmethod
    def on(cls, light: Any, roadm_noise: Floats | float = 0.0, saturation_db: float = 0.0) -> "SectionTransfer":
        """What has happened to `light`, which started free of noise."""
        power = light.pch
        sums = [light.chromatic_dispersion, light.pmd**2, light.pdl**2]
        sums += [np.full(len(power), roadm_noise), np.full(len(power), saturation_db)]
        return cls(light.signal / power, np.array([light.ase, light.nli]) / power, np.array(sums), power)

    @classmethod
    def stacked(cls, effects: list["SectionTransfer"]) -> "SectionTransfer":
        """Each per-channel array becomes a row for each effect."""
        return cls(*(np.stack(values, -2) for values in zip(*effects, strict=True)))

    def then(self, after: "SectionTransfer") -> "SectionTransfer":
        return SectionTransfer(
            self.kept * after.kept, self.noise * after.kept + after.noise, self.sums + after.sums, after.power
        )

    def of(self, part: Comb, whole: Comb) -> "SectionTransfer":
        """For some of the channels."""
        index = np.searchsorted(whole.frequency, part.frequency)
        return SectionTransfer(*(values[..., index] for values in self))

    def arrival(self, receiver: Any, clean: Any, equipment: Any) -> Arrival:
        """`clean` is the light of the same channels at their transmitters."""
        light = copy(clean)
        light.pch, light._signal_ratio, (light._ase_ratio, light._nli_ratio) = self.power, self.kept, self.noise
        light.chromatic_dispersion, (light.pmd, light.pdl) = self.sums[0], np.sqrt(self.sums[1:3])
        return Arrival(receiver, light, self.sums[3], equipment, self.sums[4])


class Crossing(NamedTuple):
    """What one load does on one line."""

    effect: SectionTransfer
    fields: Any  # where the spans' NLI adds as fields, the sum at the line's end
    ripples: tuple[Ripple, ...]


def scope_of(elements: Any) -> AbstractContextManager[None]:
    """Our patches act as they do in GNPy's commands: if the input uses our keys."""
    return activate_plugin() if any(map(uses_plugin, elements)) else nullcontext()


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


def through_head(section: Section, came_from: str, light: Any) -> SectionTransfer:
    """A ROADM only attenuates, so a channel that arrives under its target leaves under it."""
    if not isinstance(section.head, Roadm):
        return SectionTransfer.on(light)
    light = fresh_copy(section.head)(light, degree=section.degree, from_degree=came_from)
    return SectionTransfer.on(light, added_noise(section.head, light.frequency, came_from, section.degree))


def through_line(section: Section, comb: Comb, power: Floats, fields: Any, travelled: Mask) -> Crossing:
    """Where the spans' NLI adds as fields, `fields` is the sum so far.

    A channel that has `travelled` through a fibre is dispersed, so a new sum may not take it as just launched.
    """
    light = comb.light(power)
    if travelled.any():
        update_spectrum_state(light, dispersed=comb.frequency[travelled])
    if fields is not None:
        update_spectrum_state(light, fields=fields)
    line = fresh_copies(section.line)
    try:
        for element in line:
            light = element(light)
    except SpectrumError as error:
        raise ModelError(f"{section.name}: {error}") from None
    amplifiers = zip(amplifiers_of(section.line), amplifiers_of(line), strict=True)
    saturation_db = sum(designed.effective_gain - lit.effective_gain for designed, lit in amplifiers)
    effect = SectionTransfer.on(light, saturation_db=saturation_db)
    if not np.isfinite(effect.noise).all():
        raise ModelError(
            f"{section.name}: GNPy's own model gives no finite GSNR; choose isrs_gn_integral as nli_solver"
        )
    return Crossing(effect, spectrum_state_of(light).fields, ripples_along(line, comb.frequency, watt2dbm(power)))
