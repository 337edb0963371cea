"""What an upgrade assumes where the equipment has nothing for a band. These are illustrations, not products."""

from typing import Any, NamedTuple

from gnpy.core.utils import lin2db

from ...units import GBPS, GHZ


class TypicalBand(NamedTuple):
    f_min: float  # Hz; each is as wide as a C-band amplifier
    f_max: float
    noise_figure_db: float  # those of the six-band examples


BANDS = {
    "O": TypicalBand(222.0e12, 226.8e12, 7),
    "E": TypicalBand(206.0e12, 210.8e12, 7),
    "S": TypicalBand(196.6e12, 201.4e12, 7),
    "C": TypicalBand(191.3e12, 196.1e12, 5),
    "L": TypicalBand(186.0e12, 190.8e12, 6),
    "U": TypicalBand(179.4e12, 184.2e12, 8),
}
MOST_POWER_DBM = 23
FORMATS = {"QPSK": (2, 8.0), "8QAM": (3, 11.5), "16QAM": (4, 15.0), "64QAM": (6, 21.0)}  # bits, and the SNR in dB
PAYLOAD = 25 / 32  # 100 Gb/s from QPSK at 32 GBd
OSNR_BANDWIDTH = 12.5 * GHZ


def amplifier(letter: str) -> dict[str, Any]:
    band = BANDS[letter]
    gain = {"type_def": "fixed_gain", "gain_flatmax": 35, "gain_min": 0, "p_max": MOST_POWER_DBM}
    entry = {"type_variety": f"assumed {letter} amplifier", **gain, "nf0": band.noise_figure_db}
    return entry | {"allowed_for_design": False, "f_min": band.f_min, "f_max": band.f_max}


def transceiver(si: Any) -> dict[str, Any]:
    """At the symbol rate and spacing of `si`."""
    shape = {"baud_rate": si.baud_rate, "roll_off": si.roll_off, "tx_osnr": 40, "min_spacing": si.spacing, "cost": 1}
    modes = [
        {"format": name, **shape, "OSNR": round(snr_db + float(lin2db(si.baud_rate / OSNR_BANDWIDTH)), 1)}
        | {"bit_rate": round(2 * bits * si.baud_rate * PAYLOAD / GBPS) * GBPS}
        for name, (bits, snr_db) in FORMATS.items()
    ]
    return {"type_variety": "transceiver", "mode": modes}
