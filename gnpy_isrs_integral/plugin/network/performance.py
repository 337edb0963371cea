"""What a planner reads off a propagated path."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, Fused, Multiband_amplifier, Roadm, Transceiver
from gnpy.core.utils import db2lin, lin2db, watt2dbm

from ...bands import NAMES, band_names
from ...errors import ModelError
from ...inputs import Floats
from ...support.reals import is_real
from ..elements.amplifiers import amplifiers_in, band_amplifiers
from ..propagation.spectrum_state import mpi_of

LEAST_SNR_DB = -100


def check_transceiver_snr(snr_db: float | None) -> None:
    if snr_db is not None and not (is_real(snr_db) and LEAST_SNR_DB <= snr_db < np.inf):
        raise ModelError(f"the transceiver's SNR must be a number in dB, from {LEAST_SNR_DB} up, not {snr_db}")


def with_transceiver_noise(gsnr_db: Floats, transceiver_snr_db: float | None) -> Floats:
    """Return the SNR in dB with a transceiver's back-to-back noise added, if that is given."""
    if transceiver_snr_db is None:
        return gsnr_db
    return -lin2db(db2lin(-gsnr_db) + db2lin(-transceiver_snr_db))


def shannon_rate(baud_rate: Floats, snr_db: Floats) -> Floats:
    """Return Shannon's limit in bit/s for each channel, in two polarisations."""
    return 2 * baud_rate * np.log2(1 + db2lin(snr_db))


def path_bands(path: list[Any], frequency: Floats) -> np.ndarray:
    """Each channel's band, by the path's amplifiers and the design bands of the node that feeds its first fibre."""
    amplifiers = {(item.params.f_min, item.params.f_max) for element in path for item in amplifiers_in(element)}
    designed = []
    for element, after in pairwise(path):
        if isinstance(element, Fiber):
            break
        if isinstance(element, Roadm | Transceiver):
            designed = element.per_degree_design_bands.get(after.uid, element.design_bands)
    return band_names(frequency, sorted(amplifiers), [(band["f_min"], band["f_max"]) for band in designed])


def power_into_dbm(path: list[Any], index: int) -> Floats:
    """Each channel's power on its way into `path[index]`, after a propagation."""
    before = path[index - 1]
    if isinstance(before, Fused):
        return power_into_dbm(path, index - 1) - before.loss
    if isinstance(before, Transceiver):
        return watt2dbm(before.tx_power)
    if isinstance(before, Multiband_amplifier):
        return np.concatenate([amplifier.pch_out_dbm for amplifier in band_amplifiers(before)])
    return before.pch_out_dbm


@dataclass(frozen=True, eq=False)
class Performance:
    """Per channel. SNRs are in the symbol-rate bandwidth."""

    frequency: Floats  # Hz
    baud_rate: Floats
    band: np.ndarray  # O, E, S, C, L or U
    label: np.ndarray
    launch_dbm: Floats  # into the first fibre
    fibre_output_dbm: Floats  # out of the last fibre
    received_dbm: Floats  # the signal at the end
    snr_ase_db: Floats  # with the noise of the transmitter and the ROADMs, as GNPy counts it
    snr_nli_db: Floats
    gsnr_db: Floats  # as GNPy prints it
    snr_db: Floats  # with the transceiver's own noise, if one was given
    snr_mpi_db: Floats | float = np.inf  # multi-path interference alone; `snr_ase_db` includes it

    @property
    def capacity(self) -> Floats:
        """bit/s: Shannon's rate, in two polarisations."""
        return shannon_rate(self.baud_rate, self.snr_db)

    @property
    def throughput(self) -> float:
        return float(self.capacity.sum())

    def bands(self) -> dict[str, np.ndarray]:
        """Which channels each lit band has."""
        return {name: self.band == name for name in NAMES if name in self.band}


def measure(path: list[Any], light: Any, transceiver_snr_db: float | None = None) -> Performance:
    """`light` is what came out of `path`, which may end at a transceiver or at the last element of a section."""
    check_transceiver_snr(transceiver_snr_db)
    fibres = [index for index, element in enumerate(path) if isinstance(element, Fiber)]
    if not fibres:
        raise ModelError(f'there is no fibre between "{path[0].uid}" and "{path[-1].uid}"')
    with np.errstate(divide="ignore"):
        end = path[-1]
        ase, gsnr = (end.osnr_ase, end.snr) if isinstance(end, Transceiver) else (light.snr_lin_db, light.gsnr_db)
        nli, mpi = light.snr_nli_db, -lin2db(mpi_of(light))
    if not np.isfinite(gsnr).all():
        raise ModelError("GNPy's own model gives no finite GSNR on this path; choose isrs_gn_integral as nli_solver")
    total = with_transceiver_noise(gsnr, transceiver_snr_db)
    return Performance(
        light.frequency,
        light.baud_rate,
        path_bands(path, light.frequency),
        light.label,
        power_into_dbm(path, fibres[0]),
        path[fibres[-1]].pch_out_dbm,
        light.signal_dbm,
        ase,
        nli,
        gsnr,
        total,
        mpi,
    )
