"""The power of the pumps and the bands along a span."""

import numpy as np
from matplotlib import colormaps
from scipy.constants import c

from ...optimise.goal import Optimum
from ...units import KM, NM
from .spectra import BLACK, BLUE, GREEN, GREY, ORANGE, RED, panels, png


def pump_figure(optimum: Optimum) -> bytes:
    along = optimum.along
    assert along
    labels = ["Pump power (mW)", "Channel power (dBm)"]
    figure, axes = panels(f"Power along {along.span}: each band's mean and range", labels)
    pumps, z_km = [pump for pump in optimum.pumps if pump.span == along.span], along.z / KM
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(pumps)))
    for index, colour in zip(np.argsort([-pump.frequency for pump in pumps]), colours, strict=True):
        way = "backward" if pumps[index].direction == "counterprop" else "forward"
        label = f"{c / pumps[index].frequency / NM:.1f} nm, {way}"
        axes[0].plot(z_km, along.pumps[index] * 1e3, color=colour, label=label)
    power_dbm = 10 * np.log10(along.channels * 1e3)
    for (name, inside), colour in zip(
        optimum.after.bands().items(), (BLUE, ORANGE, GREEN, RED, GREY, BLACK), strict=False
    ):
        own = power_dbm[inside]
        axes[1].fill_between(z_km, own.min(0), own.max(0), color=colour, alpha=0.18, linewidth=0)
        axes[1].plot(z_km, own.mean(0), color=colour, label=f"{name} band")
    axes[1].set_xlabel("Distance (km)")
    return png(figure, axes, bands=False)
