"""Mends GNPy's handling of bands: those beyond C and L, those that touch, and design bands with no spacing."""

from itertools import pairwise
from types import SimpleNamespace

from gnpy.core import network as design
from gnpy.core import parameters
from gnpy.core.elements import Multiband_amplifier
from gnpy.core.parameters import FrequencyBand
from gnpy.topology import request, spectrum_assignment
from gnpy.topology.spectrum_assignment import OMS, BitmapValue, frequency_to_n, nvalue_to_frequency

from ....bands import band_letter
from ...gnpy_types import Equipment, Network, Node
from ...scope import is_active_or_in_our_command, plugin_is_active
from ..table import Original, patch


@patch(parameters, "find_band_name", when=plugin_is_active)
def find_band_name_knows_every_band(original: Original[str], band: FrequencyBand) -> str:
    """Name a band by the letter of its centre. GNPy names only C and L, and so takes any two others for one."""
    name = original(band)
    if name != "unknown_band":
        return name
    centre = (band.f_min + band.f_max) / 2
    return f"{band_letter(centre)}BAND"


@patch(spectrum_assignment, "create_oms_bitmap", when=plugin_is_active)
def oms_bitmap_takes_bands_that_touch(
    original: Original[list[BitmapValue]], oms: OMS, equipment: Equipment, f_min: float, f_max: float, grid: float
) -> list[BitmapValue]:
    """Give the slice at the joint of two bands to the upper band alone.

    GNPy gives a band the slice that starts at its upper edge, which the next band needs. Its map of the section's
    spectrum is then too long, and it refuses that map.

    One part must stay when GNPy mends this: `oms.joints`, by which `tunable_range.py` keeps channels off the joints.
    """
    bands = request.find_elements_common_range(oms.el_list, equipment)
    oms.joints = []
    for lower, upper in pairwise(bands):
        joint = frequency_to_n(upper["f_min"], grid)
        if frequency_to_n(lower["f_max"], grid) >= joint:
            lower["f_max"] = nvalue_to_frequency(joint - 1, grid)
            oms.joints.append(joint)
    # GNPy reads only the amplifiers' bands from the section, so one amplifier with the trimmed bands stands for it.
    amplifier = Multiband_amplifier(uid="bands", params={"bands": bands}, amplifiers=[])
    return original(SimpleNamespace(el_list=[amplifier]), equipment, f_min, f_max, grid)


@patch(design, "set_per_degree_design_band", when=is_active_or_in_our_command)
def design_bands_need_no_spacing(original: Original[None], node: Node, network: Network, equipment: Equipment) -> None:
    """Give the spacing of `SI` to a node's design band that has none.

    GNPy does so only for a degree's own bands, and later fails with a KeyError on the node's.
    """
    for band in node.design_bands:
        band.setdefault("spacing", equipment["SI"]["default"].spacing)
    original(node, network, equipment)
