"""Between GNPy's spectral information and a spectrum file with one partition for each channel."""

from typing import Any

from gnpy.core.utils import watt2dbm

from ...plugin.propagation.modulation import modulations_of


def spectrum_document(light: Any, tx_power_dbm: Any = None, delta_pdb: Any = None) -> dict[str, Any]:
    tx_power_dbm = watt2dbm(light.tx_power) if tx_power_dbm is None else tx_power_dbm
    delta_pdb = light.delta_pdb_per_channel if delta_pdb is None else delta_pdb
    return {
        "spectrum": [
            {
                "f_min": float(light.frequency[k]),
                "f_max": float(light.frequency[k]),
                "slot_width": float(light.slot_width[k]),
                "baud_rate": float(light.baud_rate[k]),
                "roll_off": float(light.roll_off[k]),
                "tx_osnr": float(light.tx_osnr[k]),
                "tx_power_dbm": round(float(tx_power_dbm[k]), 4),
                "delta_pdb": round(float(delta_pdb[k]), 4),
                "label": str(light.label[k]),
            }
            | ({} if modulation is None else {"modulation": modulation})
            for k, modulation in enumerate(modulations_of(light))
        ]
    }
