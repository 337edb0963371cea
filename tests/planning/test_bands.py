"""The band that a report names for each channel."""

import pytest
from gnpy.topology.request import compute_constrained_path
from meshes import carriers, designed
from projects import ROOT, amplifier, fibre, isrs, line, partition

from gnpy_isrs_integral.planning.path_report import report_path

THZ = 1e12


def test_a_few_channels_at_the_edge_of_a_c_band_line_are_in_the_c_band(project):
    folder = ROOT / "tests" / "faults" / "band_label"
    files = [folder / "network.json", "-e", folder / "equipment.json", "--spectrum", folder / "spectrum.json"]
    assert isrs("report", *files, "--out", project.out).status == 0
    assert "".join(project.table()["band"]) == "CCC"


@pytest.mark.parametrize(
    ("amplifiers", "design", "lit", "bands"),
    [
        ([(191.2, 196.2)], (191.4, 196), [196.05, 196.1], "CC"),
        ([(190.5, 196.8)], (191.4, 196), [190.6, 196.7], "CC"),
        ([(184.3, 191.7)], (186, 190), [184.4, 191.6], "LL"),
        ([], (191.3, 196), [191.35, 191.45], "CC"),
        ([], (186, 201), [187, 191.2, 193, 200], "LLCS"),
        ([(179, 238)], (191.4, 196.1), [191.35, 191.45], "CC"),
        ([(179, 238)], (191.35, 196.1), [180, 188, 191.35, 196.1, 200, 210, 230], "ULCCSEO"),
        ([(186, 196.2)], (186.1, 196.1), [187, 193, 196.1], "LCC"),
        ([(186, 191.2), (191.2, 196.2), (196.2, 201)], (191.4, 196), [191.15, 191.25, 196.15, 196.25], "LCCS"),
    ],
)
def test_a_channels_band_is_that_of_its_amplifier_or_its_design_band(project, amplifiers, design, lit, bands):
    del project.span["nli_solver"]
    flat = project.equipment["Edfa"][0]
    si = project.equipment["SI"][0]
    si.update(f_min=design[0] * THZ, f_max=design[1] * THZ)
    kinds = [flat | {"type_variety": f"{low}", "f_min": low * THZ, "f_max": high * THZ} for low, high in amplifiers]
    site = [amplifier(variety=kind["type_variety"]) for kind in kinds]
    if len(kinds) > 1:
        names = [kind["type_variety"] for kind in kinds]
        project.equipment["SI"] += [
            si | {key: kind[key] for key in ("type_variety", "f_min", "f_max")} for kind in kinds[::2]
        ]
        kinds.append({"type_variety": "all", "type_def": "multi_band", "amplifiers": names, "allowed_for_design": True})
        held = [{key: item[key] for key in ("type_variety", "operational")} for item in site]
        site = [{"uid": "amp", "type": "Multiband_amplifier", "type_variety": "all", "amplifiers": held}]
    project.equipment["Edfa"] += kinds
    spectrum = carriers(*(partition(round(thz * 1000) * 1e9, count=1) for thz in lit))
    options = {"source": "A", "destination": "B", "initial_spectrum": spectrum, "no_insert_edfas": True}
    network, loaded, request = designed(project.equipment, line(fibre(), *site), **options)
    report = report_path(compute_constrained_path(network, request), request, loaded)
    assert "".join(report.channels.band) == bands
