"""Auto-design for wideband lines, as docs/auto-design.md describes it.

GNPy still walks each line and chooses its amplifiers. But it counts one loss for a span, whereas each band has its own,
which also depends on the load through inter-channel stimulated Raman scattering (ISRS). These patches give GNPy each
band's real loss, and then set the tilt. The calculations are in `plugin/autodesign/`.

GNPy's names are kept for its arguments, which are all in dB or dBm:

- `pref_ch_db` is the reference power of one channel, and `pref_total_db` that of a band's full load.
- `dp` is an amplifier's power a channel over the reference, before its output attenuator, whose loss is `voa`.
- `prev_dp` and `prev_voa` are those of the amplifier before.
"""

from contextvars import ContextVar
from math import isclose
from typing import NamedTuple

from gnpy.core import network as design
from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.tools.json_io import Amp

from ...autodesign.amplifier_site import AmplifiedLine, AmplifierSite
from ...autodesign.line_load import LineLoad, stand_in_span
from ...autodesign.multiband import band_name, check_bands, fitting_types
from ...autodesign.span_loss import SpanLosses, is_nominal
from ...elements.fibre import is_hollow
from ...elements.setup import update_setup
from ...gnpy_types import Amplifier, Band, Element, Equipment, Network, Node
from ...messages import about, caution, name_of
from ...scope import plugin_is_active, setting
from ..table import Original, patch


class _EgressDesign(NamedTuple):
    """The design under way of the lines that leave one ROADM or transceiver."""

    lines: dict[str, AmplifiedLine]  # by the uid of each of their amplifiers
    amplifiers: dict[str, Amplifier]  # by uid, which the bands of a multiband amplifier share with it
    reference_dbm: float
    noise_figures_db: dict[tuple[float, int], float]  # by gain and the `id` of the library's entry

    def place_of(self, amplifier: Edfa, prev_voa: float, prev_dp: float) -> tuple[AmplifierSite, int]:
        """Return an amplifier's site on its line, and the index of its band there."""
        launch_dbm = self.reference_dbm + prev_dp - prev_voa
        return self.lines[amplifier.uid].place_of(amplifier, launch_dbm)


_egress_design: ContextVar[_EgressDesign] = ContextVar("egress_design")


def _is_designing() -> bool:
    """Return whether GNPy is setting the amplifiers of lines that use the plugin."""
    return _egress_design.get(None) is not None


@patch(design, "set_egress_amplifier", when=plugin_is_active)
def egress_amplifiers_are_designed_for_their_lines_load(
    original: Original[None], network: Network, this_node: Node, equipment: Equipment, pref_ch_db: float, *rest: object
) -> None:
    """Prepare the design load of each line that leaves a node, and turn on the patches below while GNPy designs it.

    The load is followed from a line's first amplifier to its last. GNPy alone follows one power for each band.
    """
    current = _EgressDesign(lines={}, amplifiers={}, reference_dbm=pref_ch_db, noise_figures_db={})
    losses = SpanLosses()
    for first in network.successors(this_node):
        elements = [element for element, _ in design.get_oms_edge_list(first, network)]
        amplifiers = [element for element in elements if isinstance(element, Edfa | Multiband_amplifier)]
        if not amplifiers:
            continue
        bands = this_node.per_degree_design_bands[first.uid]
        check_bands(this_node, bands, elements)
        with about(f"the design load from {name_of(this_node)}"):
            load = LineLoad(elements, bands, equipment, losses)
        line = AmplifiedLine(elements, [band_name(band) for band in bands], load, pref_ch_db)
        for amplifier in amplifiers:
            current.lines[amplifier.uid] = line
            current.amplifiers[amplifier.uid] = amplifier
    with setting(_egress_design, current):
        original(network, this_node, equipment, pref_ch_db, *rest)


@patch(design, "compute_tilt_using_previous_and_next_spans", when=_is_designing)
def gnpys_tilt_estimate_is_left_out(
    original: Original[object],
    prev_node: Element,
    next_node: Element,
    design_bands: dict[str, Band],
    *rest: object,
    **weights: float,
) -> tuple[dict[str, float], dict[str, float]]:
    """Return zeros for GNPy's own estimate of ISRS. Each band's real loss includes ISRS, which would count twice."""
    deviation_db = dict.fromkeys(design_bands, 0.0)
    tilt_db = dict.fromkeys(design_bands, 0.0)
    return deviation_db, tilt_db


@patch(design, "compute_gain_power_and_tilt_target", when=_is_designing)
def gain_and_power_targets_follow_each_bands_real_loss(
    original: Original[tuple[float, ...]],
    node: Edfa,
    prev_node: Element,
    next_node: Element,
    power_mode: bool,
    prev_voa: float,
    prev_dp: float,
    pref_total_db: float,
    network: Network,
    equipment: Equipment,
    *deviations: float,
) -> tuple[float, ...]:
    """Make the gain undo the real loss of the span before, and the power suit the real loss of the span after.

    GNPy reads each span's nominal loss from the amplifier's neighbours. So it is shown stand-ins with the real losses.
    """
    site, band = _egress_design.get().place_of(node, prev_voa, prev_dp)
    real_loss_db = site.losses[band].mean_db
    is_restoring = site.restores(node)
    gain_is_given = not power_mode and node.effective_gain is not None

    # Where GNPy's count is right it stays to the last bit, on which the choice between two amplifiers can hang.
    has_nominal_loss = all(is_nominal(element) for element in site.before)
    if not (has_nominal_loss and isclose(design.span_loss(network, prev_node, equipment), real_loss_db)):
        prev_node = stand_in_span(real_loss_db)
    if not all(is_nominal(element) for element in site.after):
        # The next span's loss takes a power profile to find, so it is found only where it sets the power.
        power_is_free = node.operational.delta_p is None and not gain_is_given and not is_restoring
        next_node = stand_in_span(site.next_losses_db[band] if power_is_free else 0)

    gain_db, power_dbm, tilt_db, dp, voa, loss_db = original(
        node, prev_node, next_node, power_mode, prev_voa, prev_dp, pref_total_db, network, equipment, *deviations
    )
    in_voa = node.in_voa or 0
    if is_restoring:  # it launches what the amplifier before it launched
        dp = prev_dp - prev_voa + voa
        gain_db = loss_db + in_voa + voa
        power_dbm = pref_total_db + dp
    if is_restoring or gain_is_given:  # GNPy decides from this loss whether the amplifier saturates
        loss_db = loss_db + in_voa
    return gain_db, power_dbm, tilt_db, dp, voa, loss_db


@patch(design, "set_one_amplifier", when=_is_designing)
def set_one_amplifier_also_undoes_the_spans_slope(
    original: Original[tuple[float, float]],
    node: Edfa,
    prev_node: Element,
    next_node: Element,
    power_mode: bool,
    prev_voa: float,
    prev_dp: float,
    pref_ch_db: float,
    pref_total_db: float,
    network: Network,
    restrictions: list[str],
    equipment: Equipment,
    verbose: bool,
    **gnpys_isrs_estimate: float,
) -> tuple[float, float]:
    """Let GNPy set an amplifier's type and gain. Then set a tilt that is not given, and keep a gain that is.

    GNPy alone takes the tilt from its own estimate of ISRS, and lowers a given gain that its design load saturates.
    """
    current = _egress_design.get()
    site, band = current.place_of(node, prev_voa, prev_dp)
    type_is_given = bool(node.params.type_variety)
    given_gain_db = None if power_mode else node.effective_gain
    given_out_voa = node.out_voa

    types = fitting_types(current.amplifiers[node.uid], restrictions, equipment)
    if is_hollow(prev_node) and not type_is_given:  # a hybrid amplifier owes its low noise to Raman gain in that fibre
        types = [name for name in types if not equipment["Edfa"][name].raman] or types
    arguments = (node, prev_node, next_node, power_mode, prev_voa, prev_dp, pref_ch_db, pref_total_db, network, types)
    dp, voa = original(*arguments, equipment, verbose)
    if is_hollow(prev_node) and node.params.raman:
        caution(name_of(node), "its noise figure counts on Raman gain, which the hollow core before it does not give")

    is_restoring = site.restores(node)
    if is_restoring and not type_is_given:
        # GNPy has chosen a restoring type, which settles the output. So the amplifier is set again, in silence.
        node.out_voa = given_out_voa
        dp, voa = original(*arguments, equipment, False)
    if type_is_given and given_gain_db is not None and node.operational.gain_target is not None and not is_restoring:
        node.effective_gain = given_gain_db  # the real load, not the design load, decides whether it saturates
    site.set_shape(node, band, pref_ch_db + dp - voa, gain_is_free=given_gain_db is None)
    return dp, voa


@patch(design, "edfa_nf", when=_is_designing)
def noise_figure_is_computed_once_for_each_type_and_gain(
    original: Original[float], gain_target: float, amp_params: Amp
) -> float:
    """Remember each result. GNPy builds an amplifier of every type at every site, which is much of a design's time."""
    known = _egress_design.get().noise_figures_db
    key = (gain_target, id(amp_params))
    if key not in known:
        known[key] = original(gain_target, amp_params)
    return known[key]


@patch(design, "build_network")
def build_network_marks_the_amplifiers_that_it_chooses(
    original: Original[None], network: Network, *args: object, **options: object
) -> None:
    """Mark each amplifier that has no type yet, so that the optimiser may choose its type again.

    After GNPy's design, a chosen type looks like a given one. The mark is set for any input, and GNPy never reads it.
    """
    for element in network:
        if isinstance(element, Edfa | Multiband_amplifier):
            # `amplifiers_in` would sort the bands by frequency, which one with no type does not have.
            bands = element.amplifiers.values() if isinstance(element, Multiband_amplifier) else [element]
            if not any(amplifier.params.type_variety for amplifier in bands):
                update_setup(element, is_auto_designed=True, given_type=element.params.type_variety or "")
    original(network, *args, **options)
