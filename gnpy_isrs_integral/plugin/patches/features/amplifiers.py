"""The amplifier that restores the launch spectrum, and OpenROADM amplifiers under a load of mixed slot widths.

A restoring amplifier gives each channel the power that it had at the start of the span before. So the light carries
those powers with it, from the first passive element of a span to the next amplifier or ROADM.
"""

from copy import copy

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Fused, RamanFiber, Roadm
from gnpy.core.info import SpectralInformation
from gnpy.core.utils import lin2db, watt2dbm

from ...elements.amplifiers import ONE_SLOT_WIDTH, restores
from ...elements.setup import uses_plugin
from ...network.background_load import mixed_widths_pass
from ...propagation.spectrum_state import spectrum_state_of, update_spectrum_state
from ..table import Original, patch


@patch(Fused, "propagate")
@patch(RamanFiber, "propagate")
@patch(Fiber, "propagate")
def propagate_notes_the_powers_at_a_spans_start(
    original: Original[None], self: Fiber | Fused, spectral_info: SpectralInformation
) -> None:
    """Note the powers with which the light enters a run of `Fiber` and `Fused`. GNPy keeps only the present ones."""
    if uses_plugin(self):
        state = spectrum_state_of(spectral_info)
        launch = state.launch or (spectral_info.frequency, spectral_info.pch)
        update_spectrum_state(spectral_info, launch=launch, in_span=state.in_span or isinstance(self, Fiber))
    original(self, spectral_info)


@patch(Roadm, "propagate")
@patch(Edfa, "propagate")
def propagate_forgets_the_launch_powers_at_a_spans_end(
    original: Original[None], self: Edfa | Roadm, spectral_info: SpectralInformation, *args: object, **kwargs: object
) -> None:
    """Forget the launch powers once GNPy has taken the light through an amplifier or a ROADM."""
    original(self, spectral_info, *args, **kwargs)
    if spectrum_state_of(spectral_info).launch is not None:
        update_spectrum_state(spectral_info, launch=None, in_span=False)


@patch(Edfa, "interpol_params")
def restoring_gain_undoes_the_span(original: Original[None], self: Edfa, spectral_info: SpectralInformation) -> None:
    """After a fibre, set a restoring amplifier's gain so that each channel gets back its launch power.

    GNPy takes the amplifier for one of fixed gain, and would shape its gain only by its tilt and ripple.
    """
    state = spectrum_state_of(spectral_info)
    if not (state.launch and state.in_span and restores(self.params)):
        original(self, spectral_info)
        return
    launch_power = np.interp(spectral_info.frequency, *state.launch)
    wanted_gain_db = lin2db(launch_power.sum() / spectral_info.ptot) + self.out_voa
    self.effective_gain = wanted_gain_db
    original(self, spectral_info)  # sets the noise figure, and lowers the gain if the output would pass p_max
    input_power = spectral_info.pch + self.noise_profile(spectral_info)
    # The last two terms take off every channel what saturation has taken off the mean gain.
    self.gprofile = lin2db(launch_power / input_power) + self.out_voa + self.effective_gain - wanted_gain_db
    self.pout_db = watt2dbm(np.sum(input_power * 10 ** (self.gprofile / 10)))


@patch(Edfa, "interpol_params", when=mixed_widths_pass.get)
def openroadm_noise_figure_takes_mixed_slot_widths(
    original: Original[None], self: Edfa, spectral_info: SpectralInformation
) -> None:
    """Give the channels of each slot width the noise figure that GNPy gives to a spectrum of such channels.

    An OpenROADM amplifier's figure follows a channel's input power in 50 GHz. GNPy has that for one slot width at a
    time, and refuses a mixed spectrum.
    """
    widths = spectral_info.slot_width
    if self.params.type_def not in ONE_SLOT_WIDTH or np.ptp(widths) == 0:
        original(self, spectral_info)
        return
    noise_figure_db = np.zeros(len(widths))
    for width in np.unique(widths):
        chosen = widths == width
        # GNPy divides the mean power of all the channels by this width, which gives the density of the chosen ones.
        equivalent_width = width * spectral_info.pch.mean() / spectral_info.pch[chosen].mean()
        uniform = copy(spectral_info)
        uniform._slot_width = np.full(len(widths), equivalent_width)
        original(self, uniform)
        noise_figure_db[chosen] = self.nf[chosen]
    self.nf = noise_figure_db
