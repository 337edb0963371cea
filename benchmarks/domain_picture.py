"""Draw docs/integration-domain.png: the regions of the (f1, f2) plane, and the ridges of the integrand.

The picture comes from the equations of docs/integral-method.md, for rectangular channels on an endless fibre.
Run it as `python benchmarks/domain_picture.py`.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

PICTURE = Path(__file__).parents[1] / "docs" / "integration-domain.png"

CHANNELS_EACH_SIDE = 4
SPACING_GHZ = 100
WIDTH_GHZ = 80
COMB_HALF_BAND_GHZ = (CHANNELS_EACH_SIDE + 0.5) * SPACING_GHZ

# The fibre is like a standard one in the O band, with its zero of dispersion above the middle of the band.
# Its ridges are wider than the comb's channels, so they are drawn over a wider band.
RIDGES_HALF_BAND_GHZ = 2500
ZERO_DISPERSION_GHZ = 700
BETA3_PS3_KM = 0.075
LOSS_DB_KM = 0.33

REGION_COLOURS = {"Self-channel": "#d55e00", "Cross-channel": "#0072b2", "Multi-channel": "#c4c4c4"}
PIXELS = 1200


def plane(half_band_ghz: float) -> tuple[NDArray, NDArray, tuple[float, float, float, float]]:
    """Return x = f1 − f and y = f2 − f at each pixel of a square, and that square's edges, all in GHz."""
    offsets = np.linspace(-half_band_ghz, half_band_ghz, PIXELS)
    x, y = np.meshgrid(offsets, offsets)
    return x, y, (-half_band_ghz, half_band_ghz, -half_band_ghz, half_band_ghz)


def nearest_channel(offset_ghz: NDArray) -> NDArray:
    """Return the number of the nearest channel, counted from the middle one."""
    return np.round(offset_ghz / SPACING_GHZ)


def is_lit(offset_ghz: NDArray) -> NDArray:
    """Tell whether each frequency lies inside a channel."""
    channel = nearest_channel(offset_ghz)
    return (abs(offset_ghz - channel * SPACING_GHZ) < WIDTH_GHZ / 2) & (abs(channel) <= CHANNELS_EACH_SIDE)


def draw_regions(axes: Axes) -> None:
    """Colour the islands where f1, f2 and f3 are all lit, by the kind of term."""
    x, y, extent = plane(COMB_HALF_BAND_GHZ)
    first = nearest_channel(x)
    second = nearest_channel(y)
    third = nearest_channel(x + y)
    self_channel = (first == 0) & (second == 0) & (third == 0)
    cross_channel = ((first == 0) & (second == third)) | ((second == 0) & (first == third))
    region = np.select([self_channel, cross_channel], [0, 1], default=2)
    all_lit = is_lit(x) & is_lit(y) & is_lit(x + y)

    colours = ListedColormap(list(REGION_COLOURS.values()))
    axes.imshow(np.ma.masked_where(~all_lit, region), cmap=colours, origin="lower", extent=extent)
    handles = [Patch(color=colour, label=name) for name, colour in REGION_COLOURS.items()]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False, fontsize=9)
    axes.set_title("Where G(f1) G(f2) G(f3) is not zero")


def draw_ridges(axes: Axes) -> None:
    """Shade |h|² over the band, and name its three ridges."""
    x, y, extent = plane(RIDGES_HALF_BAND_GHZ)
    beta3_per_km_ghz3 = BETA3_PS3_KM * 1e-9
    mean_beta2 = beta3_per_km_ghz3 * 2 * np.pi * ((x + y) / 2 - ZERO_DISPERSION_GHZ)
    phi = 4 * np.pi**2 * x * y * mean_beta2
    loss_per_km = LOSS_DB_KM * np.log(10) / 10
    link_db = -10 * np.log10(1 + (phi / loss_per_km) ** 2)
    in_band = np.ma.masked_where(abs(x + y) > RIDGES_HALF_BAND_GHZ, link_db)

    image = axes.imshow(in_band, cmap="viridis", vmin=-50, vmax=0, origin="lower", extent=extent)
    axes.figure.colorbar(image, ax=axes, shrink=0.8, label="|h|² over its peak (dB)")
    for sign in (-1, 1):
        axes.axline((0, 0), slope=sign, color="white", linestyle="--", linewidth=0.8)
    label = {"ha": "center", "va": "center", "fontsize": 9, "bbox": {"facecolor": "white", "linewidth": 0, "pad": 2}}
    axes.text(-200, -1800, "x = 0", rotation=90, **label)
    axes.text(-1800, -200, "y = 0", **label)
    axes.text(ZERO_DISPERSION_GHZ + 200, ZERO_DISPERSION_GHZ + 200, "f1 + f2 = 2 f0", rotation=-45, **label)
    axes.text(-1600, 1600, "|x| = |y|", rotation=-45, **label)
    axes.set_title("The ridges where φ is near zero")


def main() -> None:
    figure = Figure(figsize=(11, 5.3), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_regions(left)
    draw_ridges(right)
    for axes in (left, right):
        axes.locator_params(nbins=5)
        axes.set_xlabel("x = f1 − f (GHz)")
        axes.set_ylabel("y = f2 − f (GHz)")
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
