"""Describes GNPy's spectral information as a spectrum file, with one partition for each channel."""

from gnpy.core.info import SpectralInformation
from gnpy.core.utils import watt2dbm

from ...inputs import Floats
from ...plugin.gnpy_types import Document
from ...plugin.propagation.modulation import modulations_of


def spectrum_document(
    light: SpectralInformation, tx_power_dbm: Floats | None = None, delta_pdb: Floats | None = None
) -> Document:
    """Return the content of a spectrum file for the channels of `light`, at their own powers unless given others."""
    sent_dbm = watt2dbm(light.tx_power) if tx_power_dbm is None else tx_power_dbm
    offset_db = light.delta_pdb_per_channel if delta_pdb is None else delta_pdb
    partitions = []
    for channel, modulation in enumerate(modulations_of(light)):
        partition: Document = {
            "f_min": float(light.frequency[channel]),
            "f_max": float(light.frequency[channel]),
            "slot_width": float(light.slot_width[channel]),
            "baud_rate": float(light.baud_rate[channel]),
            "roll_off": float(light.roll_off[channel]),
            "tx_osnr": float(light.tx_osnr[channel]),
            "tx_power_dbm": round(float(sent_dbm[channel]), 4),
            "delta_pdb": round(float(offset_db[channel]), 4),
            "label": str(light.label[channel]),
        }
        if modulation is not None:
            partition["modulation"] = modulation
        partitions.append(partition)
    return {"spectrum": partitions}
