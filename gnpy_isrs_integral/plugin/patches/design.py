"""GNPy walks each line and chooses its amplifiers. It is given each band's real losses, and the tilt is then set."""

from contextvars import ContextVar
from math import isclose
from typing import Any, NamedTuple

from gnpy.core import network as design
from gnpy.core.elements import Edfa, Multiband_amplifier

from ..autodesign.amplifier_site import AmplifiedLine, Site
from ..autodesign.line_load import LineLoad, span_with
from ..autodesign.multiband import band_name, check_bands, fitting_types
from ..autodesign.span_loss import SpanLosses, is_nominal
from ..elements.fibre import is_hollow
from ..elements.setup import update_setup
from ..messages import about, caution, name_of
from ..scope import plugin_is_active, setting
from . import connectors, first_power  # noqa: F401
from .table import patch


class _Design(NamedTuple):
    """The lines that leave one ROADM or transceiver."""

    lines: dict[str, AmplifiedLine]  # by the uid of each of their amplifiers
    amplifiers: dict[str, Any]
    reference_dbm: float
    noise_figures: dict[tuple[float, int], float]  # by gain and library entry

    def place_of(self, amplifier: Edfa, prev_voa: float, prev_dp: float) -> tuple[Site, int]:
        return self.lines[amplifier.uid].place_of(amplifier, self.reference_dbm + prev_dp - prev_voa)


_design: ContextVar[_Design] = ContextVar("design")


def _designing() -> bool:
    return _design.get(None) is not None


@patch(design, "set_egress_amplifier", when=plugin_is_active)
def each_line_is_designed_for_its_own_load(
    original: Any, network: Any, this_node: Any, equipment: Any, pref_ch_db: float, *rest: Any
) -> None:
    """The design load of a line is followed from its first amplifier to its last."""
    current, losses = _Design({}, {}, pref_ch_db, {}), SpanLosses()
    for first in network.successors(this_node):
        elements = [element for element, _ in design.get_oms_edge_list(first, network)]
        if amplifiers := {e.uid: e for e in elements if isinstance(e, Edfa | Multiband_amplifier)}:
            bands = this_node.per_degree_design_bands[first.uid]
            check_bands(this_node, bands, elements)
            with about(f"the design load from {name_of(this_node)}"):
                load = LineLoad(elements, bands, equipment, losses)
            current.lines.update(
                dict.fromkeys(amplifiers, AmplifiedLine(elements, list(map(band_name, bands)), load, pref_ch_db))
            )
            current.amplifiers.update(amplifiers)
    with setting(_design, current):
        original(network, this_node, equipment, pref_ch_db, *rest)


@patch(design, "compute_tilt_using_previous_and_next_spans", when=_designing)
def no_loss_is_counted_twice(
    _: Any, prev_node: Any, next_node: Any, design_bands: Any, *rest: Any, **weights: float
) -> tuple[dict[str, float], dict[str, float]]:
    """GNPy's own estimate of ISRS is left out, as each band's real loss includes it."""
    return dict.fromkeys(design_bands, 0.0), dict.fromkeys(design_bands, 0.0)


@patch(design, "compute_gain_power_and_tilt_target", when=_designing)
def gain_and_power_follow_each_bands_real_loss(
    original: Any,
    node: Edfa,
    prev_node: Any,
    next_node: Any,
    power_mode: bool,
    prev_voa: float,
    prev_dp: float,
    pref_total_db: float,
    network: Any,
    equipment: Any,
    *deviations: float,
) -> tuple[float, ...]:
    """The gain undoes the loss of the span before, and the power suits the loss of the span after."""
    site, band = _design.get().place_of(node, prev_voa, prev_dp)
    loss_db, restoring = site.losses[band].mean_db, site.restores(node)
    gain_is_given = not power_mode and node.effective_gain is not None
    # Where GNPy's count is right it stays to the last bit, on which the choice between two amplifiers can hang.
    if not (all(map(is_nominal, site.before)) and isclose(design.span_loss(network, prev_node, equipment), loss_db)):
        prev_node = span_with(loss_db)
    if not all(map(is_nominal, site.after)):
        aims = node.operational.delta_p is None and not gain_is_given and not restoring
        next_node = span_with(site.next_losses_db[band] if aims else 0)
    gain, power, tilt, dp, voa, loss = original(
        node, prev_node, next_node, power_mode, prev_voa, prev_dp, pref_total_db, network, equipment, *deviations
    )
    in_voa = node.in_voa or 0
    if restoring:
        dp = prev_dp - prev_voa + voa
        gain, power = loss + in_voa + voa, pref_total_db + dp
    return gain, power, tilt, dp, voa, loss + in_voa * (restoring or gain_is_given)  # this loss decides saturation


@patch(design, "set_one_amplifier", when=_designing)
def an_amplifier_undoes_its_spans_slope(
    original: Any,
    node: Edfa,
    prev_node: Any,
    next_node: Any,
    power_mode: bool,
    prev_voa: float,
    prev_dp: float,
    pref_ch_db: float,
    pref_total_db: float,
    network: Any,
    restrictions: list[str],
    equipment: Any,
    verbose: bool,
    **_: float,
) -> tuple[float, float]:
    """Once GNPy has set the type and the gain, a tilt that is not given is set, and a given gain is kept."""
    current = _design.get()
    site, band = current.place_of(node, prev_voa, prev_dp)
    typed, gain_db, out_voa = bool(node.params.type_variety), None if power_mode else node.effective_gain, node.out_voa
    types = fitting_types(current.amplifiers[node.uid], restrictions, equipment)
    if is_hollow(prev_node) and not typed:  # a hybrid amplifier owes its low noise to Raman gain in that fibre
        types = [name for name in types if not equipment["Edfa"][name].raman] or types
    common = (node, prev_node, next_node, power_mode, prev_voa, prev_dp, pref_ch_db, pref_total_db, network, types)
    dp, voa = original(*common, equipment, verbose)
    if is_hollow(prev_node) and node.params.raman:
        caution(name_of(node), "its noise figure counts on Raman gain, which the hollow core before it does not give")
    if not typed and site.restores(node):  # its choice settles its output
        node.out_voa = out_voa
        dp, voa = original(*common, equipment, False)
    if typed and gain_db is not None and node.operational.gain_target is not None and not site.restores(node):
        node.effective_gain = gain_db  # the real load, not the design load, decides whether it saturates
    site.set_shape(node, band, pref_ch_db + dp - voa, gain_is_free=gain_db is None)
    return dp, voa


@patch(design, "edfa_nf", when=_designing)
def like_spans_share_their_noise_figures(original: Any, gain_target: float, amp_params: Any) -> float:
    """GNPy builds an amplifier of every type at every site, which is much of the time that a design takes."""
    known, key = _design.get().noise_figures, (gain_target, id(amp_params))
    if key not in known:
        known[key] = original(gain_target, amp_params)
    return known[key]


@patch(design, "build_network")
def amplifiers_remember_that_the_design_chose_them(original: Any, network: Any, *args: Any, **options: Any) -> None:
    """The optimiser may choose such an amplifier again. The mark is set for any input, and GNPy never reads it."""
    for element in network:
        if isinstance(element, Edfa | Multiband_amplifier):
            bands = element.amplifiers.values() if isinstance(element, Multiband_amplifier) else [element]
            if not any(amplifier.params.type_variety for amplifier in bands):
                update_setup(element, is_auto_designed=True, given_type=element.params.type_variety or "")
    original(network, *args, **options)
