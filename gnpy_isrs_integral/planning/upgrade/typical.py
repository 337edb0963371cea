"""What an upgrade assumes where the equipment has nothing for a band. These are illustrations, not products."""

from typing import NamedTuple

from gnpy.core.utils import lin2db
from gnpy.tools import json_io

from ...plugin.gnpy_types import Document
from ...units import GBPS, GHZ


class TypicalBand(NamedTuple):
    """The amplifier that is assumed for one band."""

    f_min: float  # Hz
    f_max: float  # Hz
    noise_figure_db: float


class TypicalFormat(NamedTuple):
    """A modulation format of the transceiver that is assumed."""

    bits: int  # in a symbol of one polarisation
    snr_db: float  # what it needs, in the signal's bandwidth


# Each band is as wide as a C-band amplifier. The noise figures are those of the six-band example networks.
BANDS = {
    "O": TypicalBand(222.0e12, 226.8e12, 7),
    "E": TypicalBand(206.0e12, 210.8e12, 7),
    "S": TypicalBand(196.6e12, 201.4e12, 7),
    "C": TypicalBand(191.3e12, 196.1e12, 5),
    "L": TypicalBand(186.0e12, 190.8e12, 6),
    "U": TypicalBand(179.4e12, 184.2e12, 8),
}
MOST_GAIN_DB = 35
MOST_POWER_DBM = 23

FORMATS = {
    "QPSK": TypicalFormat(2, 8.0),
    "8QAM": TypicalFormat(3, 11.5),
    "16QAM": TypicalFormat(4, 15.0),
    "64QAM": TypicalFormat(6, 21.0),
}
PAYLOAD = 25 / 32  # the share of the bits that carry traffic, which gives 100 Gb/s from QPSK at 32 GBd
TX_OSNR_DB = 40
OSNR_BANDWIDTH = 12.5 * GHZ  # 0.1 nm, in which GNPy counts a mode's OSNR


def amplifier(letter: str) -> Document:
    """Return an equipment file's entry for a band's amplifier, which has the same noise figure at any gain."""
    band = BANDS[letter]
    return {
        "type_variety": f"assumed {letter} amplifier",
        "type_def": "fixed_gain",
        "gain_flatmax": MOST_GAIN_DB,
        "gain_min": 0,
        "p_max": MOST_POWER_DBM,
        "nf0": band.noise_figure_db,
        "allowed_for_design": False,
        "f_min": band.f_min,
        "f_max": band.f_max,
    }


def transceiver(si: json_io.SI) -> Document:
    """Return an equipment file's entry for a transceiver with the typical formats, at the rate and spacing of `si`.

    The caller adds its tuning range.
    """
    modes = []
    for name, (bits, snr_db) in FORMATS.items():
        osnr_db = snr_db + float(lin2db(si.baud_rate / OSNR_BANDWIDTH))
        bit_rate = 2 * bits * si.baud_rate * PAYLOAD  # in two polarisations
        modes.append(
            {
                "format": name,
                "baud_rate": si.baud_rate,
                "roll_off": si.roll_off,
                "tx_osnr": TX_OSNR_DB,
                "min_spacing": si.spacing,
                "cost": 1,
                "OSNR": round(osnr_db, 1),
                "bit_rate": round(bit_rate / GBPS) * GBPS,
            }
        )
    return {"type_variety": "transceiver", "mode": modes}
