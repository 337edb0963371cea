"""Amplifiers in all six bands, and the one that restores the launch spectrum."""

from copy import copy
from typing import Any

import numpy as np
from gnpy.core import parameters
from gnpy.core.elements import Edfa, Fiber, Fused, RamanFiber, Roadm
from gnpy.core.utils import lin2db, watt2dbm

from ...bands import band_letter
from ..autodesign.gain_shape import FLAT_DGT, can_tilt
from ..elements.amplifiers import ONE_SLOT_WIDTH, restores
from ..elements.setup import uses_plugin
from ..messages import name_of, warn
from ..network.background_load import mixed_widths_pass
from ..propagation.spectrum_state import spectrum_state_of, update_spectrum_state
from ..scope import plugin_is_active
from .table import patch


@patch(parameters, "find_band_name", when=plugin_is_active)
def every_band_has_a_name(original: Any, band: Any) -> str:
    """GNPy names C and L alone, and takes any two others for one."""
    name = original(band)
    return f"{band_letter((band.f_min + band.f_max) / 2)}BAND" if name == "unknown_band" else name


@patch(Fused, "propagate")
@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def a_span_starts_at_its_first_passive_element(original: Any, self: Any, spectral_info: Any) -> None:
    """The light remembers the powers with which it entered a run of `Fiber` and `Fused`."""
    if uses_plugin(self):
        memory = spectrum_state_of(spectral_info)
        launch = memory.launch or (spectral_info.frequency, spectral_info.pch)
        update_spectrum_state(spectral_info, launch=launch, in_span=memory.in_span or isinstance(self, Fiber))
    original(self, spectral_info)


@patch(Roadm, "propagate")
@patch(Edfa, "propagate")
def a_span_ends_at_an_active_element(original: Any, self: Any, spectral_info: Any, *args: Any, **kwargs: Any) -> None:
    """The light forgets its launch at an amplifier or a ROADM."""
    original(self, spectral_info, *args, **kwargs)
    if spectrum_state_of(spectral_info).launch is not None:
        update_spectrum_state(spectral_info, launch=None, in_span=False)


@patch(Edfa, "interpol_params")
def restoring_gain_undoes_the_span(original: Any, self: Any, spectral_info: Any) -> None:
    """After a fibre, a restoring amplifier gives each channel the power that it had at the span's start."""
    memory = spectrum_state_of(spectral_info)
    if not (memory.launch and memory.in_span and restores(self.params)):
        original(self, spectral_info)
        return
    wanted = np.interp(spectral_info.frequency, *memory.launch)
    self.effective_gain = gain_db = lin2db(wanted.sum() / spectral_info.ptot) + self.out_voa
    original(self, spectral_info)  # sets the noise figure, and lowers the gain if the output would pass p_max
    arriving = spectral_info.pch + self.noise_profile(spectral_info)
    self.gprofile = lin2db(wanted / arriving) + self.out_voa + self.effective_gain - gain_db
    self.pout_db = watt2dbm(np.sum(arriving * 10 ** (self.gprofile / 10)))


@patch(Edfa, "interpol_params", when=mixed_widths_pass.get)
def an_openroadm_amplifier_takes_lightpaths_of_any_width(original: Any, self: Any, spectral_info: Any) -> None:
    """Its noise figure follows a channel's input power in 50 GHz, which GNPy has for one slot width at a time.

    So the channels of each width get the figure that GNPy gives to a spectrum of such channels.
    """
    widths = spectral_info.slot_width
    if self.params.type_def not in ONE_SLOT_WIDTH or np.ptp(widths) == 0:
        original(self, spectral_info)
        return
    noise_figure_db = np.zeros(len(widths))
    for width in np.unique(widths):
        chosen = widths == width
        uniform = copy(spectral_info)
        # GNPy divides the mean power of all the channels by this width, which gives the density of the chosen ones.
        uniform._slot_width = np.full(len(widths), width * spectral_info.pch.mean() / spectral_info.pch[chosen].mean())
        original(self, uniform)
        noise_figure_db[chosen] = self.nf[chosen]
    self.nf = noise_figure_db


@patch(Edfa, "_gain_profile")
def a_dgt_curve_with_no_slope_gives_no_tilt(original: Any, self: Any, pin: Any, **options: Any) -> Any:
    """GNPy divides the tilt by the curve's slope, which is then a rounding error, and gets NaN or any gain."""
    if not (uses_plugin(self) or plugin_is_active()) or self.interpol_dgt.size == 1:
        return original(self, pin, **options)
    is_flat = np.ptp(self.interpol_dgt) <= FLAT_DGT
    if not is_flat and (not self.tilt_target or can_tilt(self, self.channel_freq)):
        return original(self, pin, **options)
    if self.tilt_target and not restores(self.params):
        shape = "is flat" if is_flat else "has no slope"
        warn(name_of(self), f"its dgt curve {shape}, so its tilt_target of {self.tilt_target:g} dB has no effect")
    level = copy(self)
    level.tilt_target = 0
    if is_flat:  # GNPy also uses the curve to correct the mean gain, which a curve of zeros cannot do
        level.interpol_dgt = np.ones_like(self.interpol_dgt)
    return original(level, pin, **options)
