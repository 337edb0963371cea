"""Draws the power of the pumps and the bands along a span."""

import numpy as np
from matplotlib import colormaps
from scipy.constants import c

from ...optimise.goal import Optimum
from ...units import KM, NM
from .spectra import BLACK, BLUE, GREEN, GREY, ORANGE, RED, panels, png

COLOURS = (BLUE, ORANGE, GREEN, RED, GREY, BLACK)  # of the lit bands, in turn


def pump_figure(optimum: Optimum) -> bytes:
    """Draw the powers in the first pumped fibre of an optimum, which must have one."""
    along = optimum.along
    assert along
    labels = ["Pump power (mW)", "Channel power (dBm)"]
    figure, axes = panels(f"Power along {along.span}: each band's mean and range", labels)
    pump_panel, channel_panel = axes
    z_km = along.z / KM

    pumps = [pump for pump in optimum.pumps if pump.span == along.span]
    by_wavelength = np.argsort([-pump.frequency for pump in pumps])
    pump_colours = colormaps["viridis"](np.linspace(0, 0.85, len(pumps)))
    for index, colour in zip(by_wavelength, pump_colours, strict=True):
        way = "backward" if pumps[index].direction == "counterprop" else "forward"
        label = f"{c / pumps[index].frequency / NM:.1f} nm, {way}"
        pump_panel.plot(z_km, along.pumps[index] * 1e3, color=colour, label=label)

    power_dbm = 10 * np.log10(along.channels * 1e3)
    for (name, inside), colour in zip(optimum.after.bands().items(), COLOURS, strict=False):
        band_dbm = power_dbm[inside]
        channel_panel.fill_between(z_km, band_dbm.min(0), band_dbm.max(0), color=colour, alpha=0.18, linewidth=0)
        channel_panel.plot(z_km, band_dbm.mean(0), color=colour, label=f"{name} band")
    channel_panel.set_xlabel("Distance (km)")
    return png(figure, axes, bands=False)
