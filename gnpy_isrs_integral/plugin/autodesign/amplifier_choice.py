"""Chooses an amplifier's type for a gain and a power, by the rule of GNPy's auto-design.

The optimiser and the upgrade planner use this to choose types outside a run of auto-design. A type is named by its
`type_variety` in the library's `Edfa` section.
"""

from collections.abc import Iterable

from gnpy.core.network import select_edfa
from gnpy.core.utils import automatic_nch, lin2db
from gnpy.tools.json_io import Amp

from ..gnpy_types import Band, Equipment

PADDING_DB = 3.0  # auto-design may choose an amplifier for a gain this far below its range, and pads its input


def covers(entry: Amp, f_min: float, f_max: float) -> bool:
    """Return whether an entry of the library is a single amplifier whose band holds `f_min` to `f_max`, in Hz."""
    return not entry.multi_band and entry.f_min <= f_min and f_max <= entry.f_max


def outside_range_db(gain_db: float, name: str, equipment: Equipment, padding_db: float = 0.0) -> float:
    """Return by how much a gain is outside the range of the type `name`, or 0 if it is inside.

    As in GNPy, `target_extended_gain` raises the top of the range. `padding_db` lowers its bottom.
    """
    entry = equipment["Edfa"][name]
    highest_db = entry.gain_flatmax + equipment["Span"]["default"].target_extended_gain
    lowest_db = entry.gain_min - padding_db
    return max(gain_db - highest_db, lowest_db - gain_db, 0.0)


def design_power_dbm(band: Band, delta_p_db: float, equipment: Equipment) -> float:
    """Return the total power of a full design band whose channels are `delta_p_db` over the reference power."""
    si = equipment["SI"]["default"]
    channel_count = automatic_nch(band["f_min"], band["f_max"], band.get("spacing") or si.spacing)
    return float(si.power_dbm + delta_p_db + lin2db(channel_count))


def allowed_for_design(equipment: Equipment) -> set[str]:
    """Name the single amplifiers that auto-design may use, alone or as a band of a multiband type."""
    allowed: set[str] = set()
    for name, entry in equipment["Edfa"].items():
        if entry.allowed_for_design:
            allowed.update(entry.multi_band or [name])
    return allowed


def best_type(names: Iterable[str], gain_db: float, power_dbm: float, equipment: Equipment) -> str | None:
    """Return the type among `names` with the least noise at this gain, of those that can give this total output power.

    Hybrid Raman amplifiers are left out. If no type can give the power, it is one of those that come nearest. If
    there is no type to choose from, the result is None.
    """
    library = {name: equipment["Edfa"][name] for name in names if not equipment["Edfa"][name].raman}
    if not library:
        return None
    extended_db = equipment["Span"]["default"].target_extended_gain
    raman_allowed = False
    uid = ""  # it is only for GNPy's messages
    variety, _ = select_edfa(raman_allowed, gain_db, power_dbm, library, uid, extended_db, verbose=False)
    return variety
