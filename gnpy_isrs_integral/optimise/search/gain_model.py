"""GNPy's amplifiers as a stage with a gradient. Their data come from a real propagation."""

from typing import Any

import numpy as np
from gnpy.core.elements import Edfa
from scipy.constants import h

from ...plugin.autodesign.gain_shape import can_tilt
from ...plugin.elements.amplifiers import band_amplifiers, restores
from .noise_figure import NoiseFigure, PerBand
from .tape import CURVATURE, Limit, LineLight, PerChannel, Variable, db, linear

FREE, KEPT, FOLLOWS = "free", "kept", "follows"
MOST_TILT_DB = 15.0  # equipment files give no limit
MARGINS_DB = np.array([[0.005], [0.005], [0.02], [0.005]])  # from the lowest gain, the highest, p_max, and the tilt's


class AmplifierStage:
    """A free one's variables are each band's mean output power and tilt. One that follows gives the wanted launch.

    The tilt is counted from the one that flattens what arrives, so that a change to one span leaves the next alone.
    Limits are left to the search: only an amplifier whose gain is not set here saturates.
    """

    def __init__(self, index: int, element: Any, spectrum: Any, mode: str, after_span: bool, known: dict) -> None:
        self.index, self.mode, bands = index, mode, band_amplifiers(element)

        def each(value: Any) -> PerBand:
            return np.array([value(amplifier) for amplifier in bands], float)

        def joined(value: Any) -> PerChannel:
            return np.concatenate([value(amplifier) + 0 * amplifier.channel_freq for amplifier in bands])

        def fall(a: Edfa) -> PerChannel:
            """From values a channel to the fall of their best line across the amplifier's band."""
            offset = (a.channel_freq - a.channel_freq.mean()) / (a.params.f_max - a.params.f_min)
            return -offset / max(offset @ offset, 1e-30)

        self.counts = each(lambda a: len(a.channel_freq))
        self.band = np.repeat(np.arange(len(bands)), self.counts.astype(int))
        self.member = (self.band == np.arange(len(bands))[:, None]) * 1.0
        self.restoring = each(lambda a: after_span and restores(a.params)) > 0
        self.aimed = ~self.restoring & (mode != KEPT)
        self.tilts = (each(lambda a: can_tilt(a, a.channel_freq)) > 0) & ~self.restoring
        self.ripple_db = joined(lambda a: a.interpol_gain_ripple * (a.nch > 1))
        self.dgt = joined(lambda a: a.interpol_dgt if np.ptp(a.interpol_dgt) > 0 else 1)
        slope = np.where(self.tilts, self.member @ (joined(fall) * self.dgt), np.inf)
        self.tilt_shape = self.dgt / slope[self.band]
        self.quantum_mw = (
            h * spectrum.frequency * spectrum.baud_rate * linear(joined(lambda a: a.interpol_nf_ripple)) * 1e3
        )
        self.noise_figure = NoiseFigure(bands, known)
        self.in_voa_db, self.out_voa_db = joined(lambda a: a.in_voa or 0), each(lambda a: a.out_voa)
        self.gain_db, self.tilt_db = each(lambda a: a.effective_gain), each(lambda a: a.tilt_target) * (mode != FOLLOWS)
        self.least_db, self.flat_db = each(lambda a: a.params.gain_min), each(lambda a: a.params.gain_flatmax)
        self.lowest_db, self.highest_db = self.least_db, self.flat_db
        self.p_max_dbm = each(lambda a: a.params.p_max)
        self.most_tilt_db = np.maximum(MOST_TILT_DB, abs(self.tilt_db))

        moves = self.tilts & (mode == FREE)
        wide = moves & (each(lambda a: np.ptp(a.channel_freq) / (a.params.f_max - a.params.f_min)) > 0.5)
        self.fall = self.member * joined(fall) * wide[:, None]
        share = self.counts / self.counts.sum()
        self.output_dbm = each(lambda a: a.pin_db + a.effective_gain - a.out_voa) - db(self.counts)
        level = self.output_dbm * (mode != FOLLOWS)
        reach = np.where(self.aimed & (mode == FREE), 100, 0)
        self.output = Variable(level, level - reach, level + reach, CURVATURE * share)
        tilt = self.tilt_db + self.fall @ joined(lambda a: a.pch_out_dbm - a.gprofile)
        self.tilt = Variable(tilt, tilt - 60 * moves, tilt + 60 * moves, CURVATURE * share / 12)
        self.limit = Limit(share * (mode != KEPT) * np.array([[1], [1], [1], [1 / 12]]), MARGINS_DB)

    def allow(self, extended_db: float, least_loss_db: float) -> None:
        """A gain range that the design has already left is not left any further, unless pumps make that needless."""
        self.lowest_db = np.minimum(self.least_db, np.maximum(self.gain_db, least_loss_db))
        self.highest_db = np.clip(self.gain_db, self.flat_db, self.flat_db + extended_db)
        self.limit.margin_db = MARGINS_DB * np.where(np.arange(4)[:, None] < 2, self.highest_db > self.lowest_db, 1)

    def __call__(self, light: LineLight) -> None:
        member, band, dgt, restoring = self.member, self.band, self.dgt, self.restoring.any()
        arriving_dbm, launch_dbm = light.power_dbm - self.in_voa_db, light.launch_dbm
        power = linear(arriving_dbm)
        total = member @ power
        input_dbm, share, tilt_db = db(total), power / total[band], self.tilt.value - self.fall @ arriving_dbm
        sent_dbm, led = self.output.value + db(self.counts), self.restoring | (self.mode == FOLLOWS)
        if led.any():
            launch = linear(launch_dbm)
            sent_dbm = np.where(led, db(member @ launch) + self.output.value * self.aimed, sent_dbm)
        wanted_db = np.where(self.aimed | self.restoring, sent_dbm + self.out_voa_db - input_dbm, self.gain_db)
        most_db = self.p_max_dbm - input_dbm
        saturated = ~self.aimed & (wanted_db > most_db)
        gain_db = np.where(saturated, most_db, wanted_db)
        figure_db, figure_slopes = self.noise_figure(gain_db, input_dbm)
        ase = self.quantum_mw * linear(figure_db)[band] / power
        added_db = db(1 + ase)

        # Ripple and tilt about the gain, then as much more DGT as brings the total power to that gain.
        shape = linear(self.ripple_db + self.tilt_shape * tilt_db[band])
        shape /= (member @ shape / self.counts)[band]
        weight = share * shape
        for _ in range(3):
            reached = member @ weight
            weight = weight * np.exp(dgt * (-np.log(reached) * reached / (member @ (weight * dgt)))[band])
        light.power_dbm = input_dbm[band] + db(weight) + added_db + (gain_db - self.out_voa_db)[band]
        if restoring:
            light.power_dbm = np.where(self.restoring[band], launch_dbm + (gain_db - wanted_db)[band], light.power_dbm)
        light.noise_db = light.noise_db + added_db
        self.output_dbm, self.tilt_db = sent_dbm - db(self.counts), tilt_db
        excess = [self.lowest_db - wanted_db, wanted_db - self.highest_db, wanted_db - most_db]
        limits = self.limit.apply(light, np.array([*excess, abs(tilt_db) - self.most_tilt_db]))

        def back(slope: LineLight) -> None:
            out, in_wanted, in_input = slope.power_dbm, 0.0, 0.0
            in_gain = member @ out
            if restoring:
                restored, in_wanted = out * self.restoring[band], -in_gain * self.restoring
                out, slope.launch_dbm = out - restored, slope.launch_dbm + restored
            in_ase = (out + slope.noise_db) * ase / (1 + ase)
            in_figure, pull = member @ in_ase, member @ (out * dgt) / (member @ (weight * dgt))
            in_shape = out - pull[band] * weight
            in_tilt = member @ ((in_shape + shape * ((pull - member @ out) / self.counts)[band]) * self.tilt_shape)
            in_gain = in_gain + in_figure * figure_slopes[0]
            in_wanted, in_input = in_wanted + in_gain * ~saturated, in_figure * figure_slopes[1] - in_gain * saturated
            if limits is not None:
                in_wanted, in_input = in_wanted + limits[1] + limits[2] - limits[0], in_input + limits[2]
                in_tilt += limits[3] * np.sign(tilt_db)
            in_sent = in_wanted * (self.aimed | self.restoring)
            if led.any():
                slope.launch_dbm = slope.launch_dbm + launch * (in_sent * led / (member @ launch))[band]
            self.output.gradient[:], self.tilt.gradient[:] = in_sent * self.aimed, in_tilt
            slope.power_dbm = in_shape - in_ase + share * (pull + in_input - in_sent)[band] - in_tilt @ self.fall

        light.tape.append(back)
