"""GNPy's amplifier, restated as a stage with a gradient.

GNPy's `Edfa` gives no gradient, so its equations are written again here. A test holds the two together, and the result
of a search is always propagated by GNPy's own elements. For one band, with p_i each channel's power after `in_voa`,
P = Σ p_i, and gains in dB:

1. Saturation (`Edfa.interpol_params`): the gain G is at most p_max − P, with both in dBm.
2. Noise (`Edfa.noise_profile`): a channel gets h f_i B_i F_i of ASE, referred to the input. The noise figure F is
   GNPy's own, from the table in `noise_figure.py`, times the amplifier's `nf_ripple`.
3. Gain profile (`Edfa._gain_profile`):

       g_i = G + ripple_i + a dgt_i − v + x dgt_i

   `dgt` is the amplifier's dynamic gain tilt (DGT) curve. The factor a makes the straight line fitted to a dgt_i fall
   by `tilt_target` across the amplifier's band. The offset v makes the mean linear gain equal G, before x is added.
   The factor x then makes the total power rise by G exactly: Σ p_i 10^(g_i / 10) = P 10^(G / 10). GNPy finds x with
   one secant step, and we with Newton's method.
4. Output (`Edfa.propagate`): the channel and its ASE get the gain g_i, less `out_voa`.

A restoring amplifier, which is the plugin's own type, replaces 3 and 4: it gives each channel the power that it had at
the start of the span. The amplifiers' curves and settings are read from a real propagation.

In the backward step, `d_name` is the derivative of the merit with respect to `name`.
"""

from collections.abc import Callable

import numpy as np
from gnpy.core.elements import Edfa
from gnpy.core.info import SpectralInformation
from scipy.constants import h

from ...plugin.autodesign.gain_shape import can_tilt
from ...plugin.elements.amplifiers import lit_amplifiers_in, restores
from ...plugin.gnpy_types import Amplifier
from .noise_figure import NoiseFigure, PerBand
from .tape import CURVATURE, Limit, LineLight, PerChannel, SharedTables, Variable, db, linear

# What the search does with an amplifier.
FREE = "free"  # it sets each band's output power and tilt
KEPT = "kept"  # it leaves the gain and the tilt as they are
FOLLOWS = "follows"  # a path's booster: it has no tilt, and the gain that gives the transmitter's wanted launch power

MOST_TILT_DB = 15.0  # equipment files give no limit
# How far the search stays from an amplifier's limits. The column has the order of the rows of its `Limit`: the lowest
# gain, the highest gain, p_max, and the tilt.
GAIN_MARGIN_DB = 0.005
P_MAX_MARGIN_DB = 0.02
TILT_MARGIN_DB = 0.005
MARGINS_DB = np.array([[GAIN_MARGIN_DB], [GAIN_MARGIN_DB], [P_MAX_MARGIN_DB], [TILT_MARGIN_DB]])
# How far the variables may go from their start. These are only there to be finite, and the limits above bind first.
OUTPUT_REACH_DB = 100
TILT_REACH_DB = 60
# A tilt of 1 dB moves the channels by a mean square of 1/12 dB², so it counts that much less than 1 dB of power.
TILT_WEIGHT_DIVISOR = 12
WIDE_SHARE = 0.5  # of an amplifier's band, which channels must span for their slope to be extended to the whole of it
NEWTON_STEPS = 3  # for x in equation 3. A fixed number keeps the function smooth.


def _fall_weights(amplifier: Edfa) -> PerChannel:
    """Return weights w for which w @ values is the fall, across the amplifier's band, of the values' fitted line."""
    band_width = amplifier.params.f_max - amplifier.params.f_min
    offset = (amplifier.channel_freq - amplifier.channel_freq.mean()) / band_width
    return -offset / max(offset @ offset, 1e-30)  # the weight of a lone channel is 0


def _lit_share(amplifier: Edfa) -> float:
    """Return the share of the amplifier's band that lies between its lowest and its highest channel."""
    return np.ptp(amplifier.channel_freq) / (amplifier.params.f_max - amplifier.params.f_min)


class AmplifierStage:
    """One amplifier site, with all its lit bands.

    A free amplifier's variables are each band's mean output power and tilt. The tilt is counted from the one that
    flattens what arrives. With such variables, a change to one span leaves the power into the next alone.

    The gain range and `p_max` are limits that the search must keep. Only a band whose gain is not set here saturates.

    `mode` is `FREE`, `KEPT` or `FOLLOWS`. `after_span` says whether a fibre comes before the site, without which a
    restoring amplifier is a plain one.
    """

    def __init__(
        self,
        index: int,
        element: Amplifier,
        spectrum: SpectralInformation,
        mode: str,
        after_span: bool,
        shared: SharedTables,
    ) -> None:
        self.index = index
        self.mode = mode
        amplifiers = lit_amplifiers_in(element)

        def per_band(value_of: Callable[[Edfa], float]) -> PerBand:
            return np.array([value_of(amplifier) for amplifier in amplifiers], float)

        def per_channel(value_of: Callable[[Edfa], PerChannel | float]) -> PerChannel:
            return np.concatenate([value_of(amplifier) + 0 * amplifier.channel_freq for amplifier in amplifiers])

        # `values[self.band]` spreads values from bands to channels, and `self.member @ values` sums them back.
        self.counts = per_band(lambda amp: len(amp.channel_freq))
        self.band = np.repeat(np.arange(len(amplifiers)), self.counts.astype(int))
        self.member = (self.band == np.arange(len(amplifiers))[:, None]).astype(float)

        # What each band can do.
        self.restoring = per_band(lambda amp: after_span and restores(amp.params)) > 0
        self.aimed = ~self.restoring & (mode != KEPT)  # whether the search sets its gain
        can_be_tilted = (per_band(lambda amp: can_tilt(amp, amp.channel_freq)) > 0) & ~self.restoring

        # The gain profile. GNPy gives a lone channel no ripple. `tilt_shape` is a × dgt for a tilt of 1 dB.
        self.ripple_db = per_channel(lambda amp: amp.interpol_gain_ripple if amp.nch > 1 else 0)
        self.dgt = per_channel(lambda amp: amp.interpol_dgt if np.ptp(amp.interpol_dgt) > 0 else 1)
        fall_weights = per_channel(_fall_weights)
        dgt_fall = np.where(can_be_tilted, self.member @ (fall_weights * self.dgt), np.inf)
        self.tilt_shape = self.dgt / dgt_fall[self.band]

        # The noise. `quantum_mw` is the ASE at a mean noise figure of 0 dB.
        nf_ripple = linear(per_channel(lambda amp: amp.interpol_nf_ripple))
        self.quantum_mw = h * spectrum.frequency * spectrum.baud_rate * nf_ripple * 1e3
        self.noise_figure = NoiseFigure(amplifiers, shared)

        # The settings at the start. Each evaluation updates `tilt_db` and `output_dbm`, a channel's mean power.
        self.in_voa_db = per_channel(lambda amp: amp.in_voa or 0)
        self.out_voa_db = per_band(lambda amp: amp.out_voa)
        self.gain_db = per_band(lambda amp: amp.effective_gain)
        self.tilt_db = per_band(lambda amp: 0 if mode == FOLLOWS else amp.tilt_target)
        self.output_dbm = per_band(lambda amp: amp.pin_db + amp.effective_gain - amp.out_voa) - db(self.counts)

        # The hardware's limits. `allow` may widen the range from `lowest_db` to `highest_db`.
        self.gain_min_db = per_band(lambda amp: amp.params.gain_min)
        self.gain_flatmax_db = per_band(lambda amp: amp.params.gain_flatmax)
        self.lowest_db = self.gain_min_db
        self.highest_db = self.gain_flatmax_db
        self.p_max_dbm = per_band(lambda amp: amp.params.p_max)
        self.most_tilt_db = np.maximum(MOST_TILT_DB, abs(self.tilt_db))
        channel_share = self.counts / self.counts.sum()
        row_weights = np.array([[1], [1], [1], [1 / TILT_WEIGHT_DIVISOR]])
        penalty = channel_share * row_weights
        self.limit = Limit(np.zeros_like(penalty) if mode == KEPT else penalty, MARGINS_DB)

        # The output variable. For a booster that follows, it is an offset from the wanted launch power.
        output = np.zeros(len(amplifiers)) if mode == FOLLOWS else self.output_dbm
        reach_db = np.where(self.aimed & (mode == FREE), OUTPUT_REACH_DB, 0)
        self.output = Variable(output, output - reach_db, output + reach_db, CURVATURE * channel_share)

        # The tilt variable is the amplifier's own tilt plus `self.fall @ power`, the fall of the power that arrives.
        tilt_is_free = can_be_tilted & (mode == FREE)
        counts_arriving_fall = tilt_is_free & (per_band(_lit_share) > WIDE_SHARE)
        self.fall = self.member * fall_weights * counts_arriving_fall[:, None]
        tilt = self.tilt_db + self.fall @ per_channel(lambda amp: amp.pch_out_dbm - amp.gprofile)
        reach_db = np.where(tilt_is_free, TILT_REACH_DB, 0)
        self.tilt = Variable(tilt, tilt - reach_db, tilt + reach_db, CURVATURE * channel_share / TILT_WEIGHT_DIVISOR)

    def allow(self, extended_db: float, least_loss_db: float) -> None:
        """Widen the gain range to hold the design's own gain, where that is already outside it.

        The range goes no further than that gain, and no more than `extended_db` above `gain_flatmax`. Where pumps are
        set, `least_loss_db` is the span's loss without them. They can be turned down, so the gain need not be lower.
        """
        self.lowest_db = np.minimum(self.gain_min_db, np.maximum(self.gain_db, least_loss_db))
        self.highest_db = np.clip(self.gain_db, self.gain_flatmax_db, self.gain_flatmax_db + extended_db)
        has_one_gain = self.highest_db <= self.lowest_db  # which leaves no room for a margin
        is_gain_row = np.array([[True], [True], [False], [False]])
        self.limit.margin_db = np.where(is_gain_row & has_one_gain, 0.0, MARGINS_DB)

    def __call__(self, light: LineLight) -> None:
        """Amplify the light, charge it for the limits, and leave the backward step on its tape."""
        member = self.member
        band = self.band
        dgt = self.dgt
        any_restoring = self.restoring.any()
        launch_dbm = light.launch_dbm

        # What arrives.
        arriving_dbm = light.power_dbm - self.in_voa_db
        arriving_mw = linear(arriving_dbm)
        input_mw = member @ arriving_mw
        input_dbm = db(input_mw)
        input_share = arriving_mw / input_mw[band]
        tilt_db = self.tilt.value - self.fall @ arriving_dbm

        # Each band's total output power. Boosters that follow and restoring amplifiers take it from the launch power.
        sent_dbm = self.output.value + db(self.counts)
        follows_launch = self.restoring | (self.mode == FOLLOWS)
        if follows_launch.any():
            launch_mw = linear(launch_dbm)
            sent_dbm = np.where(follows_launch, db(member @ launch_mw) + self.output.value * self.aimed, sent_dbm)

        # Equation 1: the gain.
        has_set_output = self.aimed | self.restoring
        wanted_db = np.where(has_set_output, sent_dbm + self.out_voa_db - input_dbm, self.gain_db)
        saturating_db = self.p_max_dbm - input_dbm
        saturated = ~self.aimed & (wanted_db > saturating_db)
        gain_db = np.where(saturated, saturating_db, wanted_db)

        # Equation 2: the ASE, over the channel's power.
        figure_db, (figure_per_gain, figure_per_input) = self.noise_figure(gain_db, input_dbm)
        ase = self.quantum_mw * linear(figure_db)[band] / arriving_mw
        added_db = db(1 + ase)

        # Equation 3: ripple and tilt about the gain, then as much more DGT as makes the output shares sum to 1.
        shape = linear(self.ripple_db + self.tilt_shape * tilt_db[band])
        shape /= (member @ shape / self.counts)[band]
        output_share = input_share * shape
        for _ in range(NEWTON_STEPS):
            share_sum = member @ output_share
            dgt_step = -np.log(share_sum) * share_sum / (member @ (output_share * dgt))
            output_share = output_share * np.exp(dgt * dgt_step[band])

        # Equation 4: the output.
        light.power_dbm = input_dbm[band] + db(output_share) + added_db + (gain_db - self.out_voa_db)[band]
        if any_restoring:
            restored_dbm = launch_dbm + (gain_db - wanted_db)[band]  # lower by as much as the band saturates
            light.power_dbm = np.where(self.restoring[band], restored_dbm, light.power_dbm)
        light.noise_db = light.noise_db + added_db

        self.output_dbm = sent_dbm - db(self.counts)
        self.tilt_db = tilt_db
        excess_db = [
            self.lowest_db - wanted_db,
            wanted_db - self.highest_db,
            wanted_db - saturating_db,
            abs(tilt_db) - self.most_tilt_db,
        ]
        d_excess = self.limit.apply(light, np.array(excess_db))

        def back(slope: LineLight) -> None:
            """Turn the merit's gradient at the output into that at the input, and set the variables' gradients."""
            # Equation 4.
            d_output = slope.power_dbm
            d_gain = member @ d_output
            d_wanted = 0.0
            if any_restoring:
                d_restored = d_output * self.restoring[band]
                d_wanted = -d_gain * self.restoring
                d_output = d_output - d_restored
                slope.launch_dbm = slope.launch_dbm + d_restored

            # Equation 3. The DGT step is not followed through Newton's method: it is whatever keeps the shares' sum at
            # 1. So it takes back, from any change of a share in dB, `d_share_sum` times that share.
            d_share_sum = member @ (d_output * dgt) / (member @ (output_share * dgt))
            d_shape = d_output - d_share_sum[band] * output_share
            d_mean_shape = (d_share_sum - member @ d_output) / self.counts
            d_tilt = member @ ((d_shape + shape * d_mean_shape[band]) * self.tilt_shape)

            # Equation 2, with the ASE in dB.
            d_ase = (d_output + slope.noise_db) * ase / (1 + ase)
            d_figure = member @ d_ase
            d_gain = d_gain + d_figure * figure_per_gain

            # Equation 1, and the limits.
            d_wanted = d_wanted + d_gain * ~saturated
            d_input = d_figure * figure_per_input - d_gain * saturated
            if d_excess is not None:
                d_too_low, d_too_high, d_past_p_max, d_too_tilted = d_excess
                d_wanted = d_wanted + d_too_high + d_past_p_max - d_too_low
                d_input = d_input + d_past_p_max
                d_tilt += d_too_tilted * np.sign(tilt_db)

            # The variables, and what arrives.
            d_sent = d_wanted * has_set_output
            if follows_launch.any():
                d_launch_total = d_sent * follows_launch / (member @ launch_mw)
                slope.launch_dbm = slope.launch_dbm + launch_mw * d_launch_total[band]
            self.output.gradient[:] = d_sent * self.aimed
            self.tilt.gradient[:] = d_tilt
            d_band_power = d_share_sum + d_input - d_sent
            slope.power_dbm = d_shape - d_ase + input_share * d_band_power[band] - d_tilt @ self.fall

        light.tape.append(back)
