"""What a ROADM or a line does to the light, in a form that lets sections be joined into routes.

GNPy's elements respond to each channel's whole power, noise included. For given powers, then, a line treats the noise
that comes in as it treats the signal, and adds its own. Of a channel's power at the line's end, let k be the share that
had come in, and n the share of ASE or of NLI that the line has added. Line 1 followed by line 2 then has

    k = k₁ k₂        n = n₁ k₂ + n₂

This is the usual cascade of noisy stages, and no approximation. See "The full load" in docs/planning.md.
"""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from gnpy.core.elements import Roadm, Transceiver
from gnpy.core.exceptions import SpectrumError
from gnpy.core.info import SpectralInformation
from gnpy.core.utils import db2lin, dbm2watt, watt2dbm

from ...errors import ModelError
from ...inputs import Floats
from ...support.array_types import Float, Host
from ..elements.amplifiers import amplifiers_of, fresh_copies, fresh_copy
from ..elements.receiver import Arrival
from ..elements.setup import uses_plugin
from ..gnpy_types import Element, Equipment
from ..propagation.spectrum_state import spectrum_state_of, update_spectrum_state
from ..scope import activate_plugin
from .comb import Comb, Mask, digest
from .ripple import Ripple, ripples_along
from .routes import Section

if TYPE_CHECKING:  # the model loads JAX, which input without our keys must not
    from ..propagation.accumulation import RunningSum

# The sum of the NLI fields of the spans so far. It is None unless the solver adds the spans' NLI as fields.
FieldsSoFar: TypeAlias = "RunningSum | None"

# Launch powers that round to the same multiple of this share a cached result. A larger step would save propagations,
# and put an error of its own size into the powers.
SAME_POWER_DB = 1e-3

# The rows of `SectionTransfer.sums`, which are the quantities that add up along a route.
DISPERSION = 0  # s/m
PMD_SQUARED = 1  # s²
PDL_SQUARED = 2  # dB²
ROADM_NOISE = 3  # the noise of the add and drop ports over the signal, in 0.1 nm
SATURATION_DB = 4  # the gain that the amplifiers have given up to stay under their `p_max`


class SectionTransfer(NamedTuple):
    """What a ROADM, a line, or several of them in a row do to each channel, at given input powers."""

    kept: Float[Host, " channel"]  # k, the share of the power at the end that had come in
    noise: Float[Host, "2 channel"]  # n, the shares of that power which were added as ASE and as NLI
    sums: Float[Host, "5 channel"]  # by the rows `DISPERSION` to `SATURATION_DB`
    power: Float[Host, " channel"]  # W, at the end

    @classmethod
    def on(
        cls, light: SpectralInformation, roadm_noise: Floats | float = 0.0, saturation_db: float = 0.0
    ) -> "SectionTransfer":
        """Read the transfer off `light`, which started free of noise and has now crossed the elements."""
        power = light.pch
        sums = [
            light.chromatic_dispersion,
            light.pmd**2,
            light.pdl**2,
            np.full(len(power), roadm_noise),
            np.full(len(power), saturation_db),
        ]
        noise = np.array([light.ase, light.nli]) / power
        return cls(kept=light.signal / power, noise=noise, sums=np.array(sums), power=power)

    @classmethod
    def stacked(cls, transfers: list["SectionTransfer"]) -> "SectionTransfer":
        """Join the transfers of several routes into one, whose arrays have a row for each route."""
        return cls(*(np.stack(values, axis=-2) for values in zip(*transfers, strict=True)))

    def then(self, after: "SectionTransfer") -> "SectionTransfer":
        """Return the transfer of these elements followed by those of `after`."""
        return SectionTransfer(
            kept=self.kept * after.kept,
            noise=self.noise * after.kept + after.noise,
            sums=self.sums + after.sums,
            power=after.power,
        )

    def of(self, part: Comb, whole: Comb) -> "SectionTransfer":
        """Return the transfer for the channels of `part`, where this one is for those of `whole`."""
        index = np.searchsorted(whole.frequency, part.frequency)
        return SectionTransfer(*(values[..., index] for values in self))

    def arrival(self, receiver: Transceiver, clean: SpectralInformation, equipment: Equipment) -> Arrival:
        """Return what reaches `receiver` through a whole route. `clean` is the same channels at their transmitters."""
        light = copy(clean)
        light.pch = self.power
        light._signal_ratio = self.kept
        light._ase_ratio, light._nli_ratio = self.noise
        light.chromatic_dispersion = self.sums[DISPERSION]
        light.pmd = np.sqrt(self.sums[PMD_SQUARED])
        light.pdl = np.sqrt(self.sums[PDL_SQUARED])
        return Arrival(receiver, light, self.sums[ROADM_NOISE], equipment, self.sums[SATURATION_DB])


class Crossing(NamedTuple):
    """The result of sending one load through one line."""

    transfer: SectionTransfer
    fields: FieldsSoFar  # at the line's end
    ripples: tuple[Ripple, ...]


def scope_of(elements: Iterable[Element]) -> AbstractContextManager[None]:
    """Return a context in which the plugin is active if one of `elements` uses it, as it is in GNPy's own commands."""
    if any(uses_plugin(element) for element in elements):
        return activate_plugin()
    return nullcontext()


def power_key(power: Floats) -> Hashable:
    """Return a cache key for some powers in W, which are rounded to `SAME_POWER_DB`."""
    steps = np.rint(watt2dbm(power) / SAME_POWER_DB).astype(int)
    return digest(steps.tobytes())


def added_noise(roadm: Roadm, frequency: Floats, came_from: str, degree: str) -> Floats | float:
    """Return the noise over the signal, in 0.1 nm, that a ROADM adds between the elements with these two names."""
    osnr_db = roadm.get_impairment("roadm-osnr", frequency, came_from, degree)
    return 0.0 if osnr_db is None else db2lin(-osnr_db)


def target_power(section: Section, comb: Comb) -> Floats:
    """Return the power in W that the section's head sends into it, for channels that reach the head with enough."""
    if not isinstance(section.head, Roadm):
        return comb.column("tx_power")
    target_dbm = section.head.get_per_degree_power(section.degree, comb.light())
    return dbm2watt(target_dbm + comb.column("delta_pdb"))


def through_head(section: Section, came_from: str, light: SpectralInformation) -> SectionTransfer:
    """Return the transfer of a section's head, for noiseless `light` that comes from the element `came_from`.

    A ROADM only attenuates, so a channel that arrives under its target leaves under it.
    """
    if not isinstance(section.head, Roadm):
        return SectionTransfer.on(light)
    light = fresh_copy(section.head)(light, degree=section.degree, from_degree=came_from)
    return SectionTransfer.on(light, added_noise(section.head, light.frequency, came_from, section.degree))


class LineLaunch(NamedTuple):
    """One load on its way into one section's line. The fields are the arguments of `through_line`."""

    section: Section
    comb: Comb
    power: Floats
    fields: FieldsSoFar
    travelled: Mask


def through_lines(launches: Sequence[LineLaunch]) -> list[Crossing]:
    """Propagate some loads that do not depend on each other, and return what `through_line` gives for each."""
    return [through_line(*launch) for launch in launches]


def through_line(section: Section, comb: Comb, power: Floats, fields: FieldsSoFar, travelled: Mask) -> Crossing:
    """Propagate `comb` through a copy of a section's line, with `power` in W into its first element.

    `fields` is the sum of the NLI fields before this section. A channel that has `travelled` through a fibre is
    dispersed, so a new sum may not take it as just launched.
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
    transfer = SectionTransfer.on(light, saturation_db=saturation_db)
    if not np.isfinite(transfer.noise).all():
        raise ModelError(
            f"{section.name}: GNPy's own model gives no finite GSNR; choose isrs_gn_integral as nli_solver"
        )
    ripples = ripples_along(line, comb.frequency, watt2dbm(power))
    return Crossing(transfer, spectrum_state_of(light).fields, ripples)
