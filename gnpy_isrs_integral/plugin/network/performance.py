"""Each channel's powers and SNRs, as they are read off a path that GNPy has propagated.

Noises add as 1/SNR = 1/GSNR + 1/SNR_transceiver. Shannon's limit for a channel of symbol rate R, in two polarisations,
is 2 R log₂(1 + SNR).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from gnpy.core.elements import Fiber, Fused, Multiband_amplifier, Roadm, Transceiver
from gnpy.core.info import SpectralInformation
from gnpy.core.utils import db2lin, lin2db, watt2dbm

from ...bands import NAMES, band_names
from ...errors import ModelError
from ...inputs import Floats
from ...support.array_types import Host, Shaped
from ...support.reals import is_real
from ..elements.amplifiers import amplifiers_of, lit_amplifiers_in
from ..gnpy_types import Element
from ..propagation.spectrum_state import mpi_of

LEAST_SNR_DB = -100  # a transceiver's SNR under this must be a slip


def check_transceiver_snr(snr_db: float | None) -> None:
    """Raise `ModelError` unless a transceiver's SNR is None or a usable number of dB."""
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


def path_bands(path: list[Element], frequency: Floats) -> Shaped[Host, " channel"]:
    """Return the letter of each channel's band.

    That follows from the path's amplifiers, and from the design bands of the node that feeds its first fibre.
    """
    amplified = {(amplifier.params.f_min, amplifier.params.f_max) for amplifier in amplifiers_of(path)}
    designed = []
    for element, after in pairwise(path):
        if isinstance(element, Fiber):
            break
        if isinstance(element, Roadm | Transceiver):
            designed = element.per_degree_design_bands.get(after.uid, element.design_bands)
    return band_names(frequency, sorted(amplified), [(band["f_min"], band["f_max"]) for band in designed])


def power_into_dbm(path: list[Element], index: int) -> Floats:
    """Return each channel's power on its way into `path[index]`, on a path that has been propagated."""
    before = path[index - 1]
    if isinstance(before, Fused):
        return power_into_dbm(path, index - 1) - before.loss
    if isinstance(before, Transceiver):
        return watt2dbm(before.tx_power)
    if isinstance(before, Multiband_amplifier):
        return np.concatenate([amplifier.pch_out_dbm for amplifier in lit_amplifiers_in(before)])
    return before.pch_out_dbm


@dataclass(frozen=True, eq=False)
class Performance:
    """The powers and the signal-to-noise ratios (SNRs) of each channel on one path.

    Every array has the shape `(channels,)`, in rising order of frequency. An SNR counts the noise in a bandwidth equal
    to the channel's symbol rate.

    Attributes:
        frequency: The centre frequency, in Hz.
        baud_rate: The symbol rate, in Hz.
        band: The letter of the channel's band: O, E, S, C, L or U.
        label: GNPy's label of the part of the spectrum that the channel belongs to.
        launch_dbm: The power into the first fibre, in dBm.
        fibre_output_dbm: The power out of the last fibre, in dBm.
        received_dbm: The power of the signal at the path's end, in dBm.
        snr_ase_db: The SNR in dB from amplified spontaneous emission (ASE). As in GNPy, it includes the noise of the
            transmitter and the ROADMs.
        snr_nli_db: The SNR in dB from nonlinear interference (NLI).
        gsnr_db: The generalised SNR in dB, from both of those, as GNPy prints it.
        snr_db: The GSNR in dB with the transceiver's own noise added, if that was given.
        snr_mpi_db: The SNR in dB from multi-path interference alone, which `snr_ase_db` includes. It is infinite where
            there is none.
    """

    frequency: Floats
    baud_rate: Floats
    band: np.ndarray
    label: np.ndarray
    launch_dbm: Floats
    fibre_output_dbm: Floats
    received_dbm: Floats
    snr_ase_db: Floats
    snr_nli_db: Floats
    gsnr_db: Floats
    snr_db: Floats
    snr_mpi_db: Floats | float = np.inf

    @property
    def capacity(self) -> Floats:
        """Shannon's limit for each channel at `snr_db`, in bit/s, in two polarisations."""
        return shannon_rate(self.baud_rate, self.snr_db)

    @property
    def throughput(self) -> float:
        """The sum of Shannon's limit over all channels, in bit/s."""
        return float(self.capacity.sum())

    def bands(self) -> dict[str, np.ndarray]:
        """Find the channels of each band that is lit.

        Returns:
            A boolean mask of the shape `(channels,)` for each band's letter, in order from O to U.
        """
        return {name: self.band == name for name in NAMES if name in self.band}


def measure(path: list[Element], light: SpectralInformation, transceiver_snr_db: float | None = None) -> Performance:
    """Read each channel's performance off a propagated `path` and the `light` that came out of it.

    The path may end at a transceiver, or at the last element of a section.
    """
    check_transceiver_snr(transceiver_snr_db)
    fibres = [index for index, element in enumerate(path) if isinstance(element, Fiber)]
    if not fibres:
        raise ModelError(f'there is no fibre between "{path[0].uid}" and "{path[-1].uid}"')
    end = path[-1]
    with np.errstate(divide="ignore"):  # a noise of 0 is an infinite SNR
        if isinstance(end, Transceiver):  # it has added the noise of the transmitter and the ROADMs
            snr_ase_db = end.osnr_ase
            gsnr_db = end.snr
        else:
            snr_ase_db = light.snr_lin_db
            gsnr_db = light.gsnr_db
        snr_nli_db = light.snr_nli_db
        snr_mpi_db = -lin2db(mpi_of(light))
    if not np.isfinite(gsnr_db).all():
        raise ModelError("GNPy's own model gives no finite GSNR on this path; choose isrs_gn_integral as nli_solver")
    return Performance(
        frequency=light.frequency,
        baud_rate=light.baud_rate,
        band=path_bands(path, light.frequency),
        label=light.label,
        launch_dbm=power_into_dbm(path, fibres[0]),
        fibre_output_dbm=path[fibres[-1]].pch_out_dbm,
        received_dbm=light.signal_dbm,
        snr_ase_db=snr_ase_db,
        snr_nli_db=snr_nli_db,
        gsnr_db=gsnr_db,
        snr_db=with_transceiver_noise(gsnr_db, transceiver_snr_db),
        snr_mpi_db=snr_mpi_db,
    )
