"""An upgrade's folders, replayed by GNPy."""

import pytest
from gnpy.tools import json_io, worker_utils
from matplotlib.image import imread
from meshes import MESH, ask, element, library, mesh, picked, propagated, rows
from projects import GNPY_EXAMPLES, PUMPS, SOLVER, amplifier, fibre, isrs, line, path_request, read, roadm

from gnpy_isrs_integral.errors import ModelError
from gnpy_isrs_integral.planning.upgrade.study import study_upgrade

pytestmark = pytest.mark.slow


def replayed(folder):
    """Load and design a plan's folder with GNPy's own functions."""
    loaded = json_io.load_equipment(folder / "equipment.json")
    network, reference, _ = worker_utils.designed_network(loaded, json_io.load_network(folder / "network.json", loaded))
    return network, loaded, reference


def study(project, document, topology, *plans, **options):
    """Write the equipment and the topology to files, and study these plans."""
    files = project.write("network.json", topology), project.write("equipment.json", document)
    return study_upgrade(*files, plans, **options)


def coarse(document):
    """Give the equipment a third of the channels, to make the test quicker."""
    document["SI"][0].update(spacing=150e9)
    return document


def test_gnpys_mesh_gains_capacity_and_its_c_band_loses_margin(project):
    equipment = project.write("equipment.json", coarse(read(GNPY_EXAMPLES / "eqpt_config.json")))
    options = "--bands", "C", "C+L", "--fiber", "G.652.D", "--out", project.out
    run = isrs("upgrade", MESH.with_suffix(".xls"), "-e", equipment, *options)
    assert run.status == 0, run.text
    assert not any(words in run.text for words in ("Warning", "no band reaches"))
    assert all(words in run.text for words in ('"assumed L amplifier"', '"assumed L Voyager"', '"SSMF" has the curves'))
    today, wider = project.table("upgrade.csv")
    assert (today["plan"], today["amplifiers_added"], today["existing_band_penalty_db"]) == ("C", 0, 0)
    assert wider["capacity_tbps"] > 1.5 * today["capacity_tbps"]
    before, after = (read(project.out / plan / "network.json") for plan in ("C", "C+L"))
    sites = {e["uid"]: e["type_variety"] for e in before["elements"] if e["type"] == "Edfa"}
    assert {e["uid"]: e["amplifiers"][0]["type_variety"] for e in after["elements"] if "amplifiers" in e} == sites
    assert sorted(map(str, before["connections"])) == sorted(map(str, after["connections"]))
    assert wider["amplifiers_added"] == len(sites)

    old, new = (rows(project.out / plan / "pairs.csv") for plan in ("C", "C+L"))
    in_c = [row for row in new if row["band"] == "C"]
    lost = [float(a["worst_gsnr_db"]) - float(b["worst_gsnr_db"]) for a, b in zip(old, in_c, strict=True)]
    assert min(lost) > 0
    assert wider["existing_band_penalty_db"] == pytest.approx(max(lost), abs=0.002)
    assert wider["capacity_tbps"] == pytest.approx(sum(float(row["throughput_gbps"]) for row in new) / 20 / 1e3)
    folder = project.out / "C+L"
    worst = in_c[lost.index(max(lost))]
    spectrum = json_io.load_initial_spectrum(folder / "spectrum.json")
    ends = (worst["source"], worst["destination"])
    gsnr_db = propagated(*replayed(folder), *ends, spectrum)[-1].snr
    assert gsnr_db[-int(worst["channels"]) :].min() == pytest.approx(float(worst["worst_gsnr_db"]), abs=0.003)
    wishes = [ask(trx, *ends, spacing=150e9, trx=trx, mode="mode 1") for trx in ("Voyager", "assumed L Voyager")]
    requests = project.write("requests.json", {"path-request": wishes})
    run = path_request(folder / "network.json", requests, "-e", folder / "equipment.json")
    assert (run.status, run.text.count("],[12])")) == (0, 2)
    assert imread(project.out / "upgrade.png").std() > 0.05


def test_the_librarys_own_amplifiers_and_transceivers_are_used_and_an_overlap_is_cut(project):
    document = library(solver=SOLVER)
    flat = document["Edfa"][0]
    trx = document["Transceiver"][0]
    for name, noise_db in (("noisy L", 9), ("quiet L", 6)):
        document["Edfa"].append(flat | {"type_variety": name, "nf0": noise_db, "f_min": 189e12, "f_max": 190.2e12})
    document["Transceiver"].append(trx | {"type_variety": "L trx", "frequency": {"min": 189.07e12, "max": 190.1e12}})
    document["SI"].append(document["SI"][0] | {"type_variety": "L", "f_min": 189.07e12, "f_max": 190.1e12})
    today, plan = study(project, document, mesh(AB=80), "C", "L+C")
    assert (list(today.survey.by_band()), plan.row.amplifiers_added) == (["C"], 4)
    assert ["band splitter" in text for text in plan.assumptions] == [True]
    assert {e.params.type_variety for e in plan.network if hasattr(e, "amplifiers")} == {"flat + quiet L"}
    in_l = plan.survey.by_band()["L"][0]
    ((name, receiver),) = picked(plan.network, plan.equipment, ask("1", "A", "B", trx="L trx"))
    assert (in_l.mode, in_l.channels, in_l.worst_gsnr_db) == (name, 11, pytest.approx(receiver.snr.min(), abs=0.003))
    del document["SI"][1]
    flat.update(f_min=190.1e12, f_max=196.2e12)
    (plan,) = study(project, document, mesh(AB=80), "C+L")
    assert '"quiet L" is cut to 189.000 to 190.100 THz' in " ".join(plan.assumptions)
    assert plan.survey.by_band()["L"][0].channels == 10


def test_a_pumped_line_in_gain_mode_keeps_its_launch_power_and_gets_typical_transceivers(project):
    pumps = [PUMPS[0] | {"frequency": 201e12}]
    topology = line(
        amplifier("booster", 2), fibre(pumps=pumps, con_out=0), amplifier(gain=9), fibre("last"), amplifier("end")
    )
    topology["elements"][0]["params"] = {"design_bands": [{"f_min": 191.4e12, "f_max": 196e12, "spacing": 200e9}]}
    project.equipment["SI"][0]["spacing"] = 200e9
    project.equipment["Edfa"][0]["f_min"] = 191.3e12
    today, wider = study(project, project.equipment, topology, "C", "S+C", fibre="g652d")
    assert "196.600 to 200.000 THz" in " ".join(wider.assumptions)
    assert "typical modes" in " ".join(today.assumptions)
    assert wider.row.capacity_tbps > today.row.capacity_tbps > 0
    powers = []
    for plan in (today, wider):
        (project.folder / "lit.json").write_bytes(plan.files["spectrum.json"])
        reference = worker_utils.designed_network(plan.equipment, plan.network)[1]
        spectrum = json_io.load_initial_spectrum(project.folder / "lit.json")
        last = propagated(plan.network, plan.equipment, reference, "A", "B", spectrum)[-1]
        powers.append((10 ** (last.rx_power_dbm[:24] / 10)).mean())
    assert powers[1] == pytest.approx(powers[0], rel=0.03)


def test_roadm_profiles_are_widened_and_a_fibre_of_another_class_gets_a_warning(project, caplog):
    document = library()
    topology = mesh(AB=80)
    document["Roadm"] += read(GNPY_EXAMPLES / "eqpt_config.json")["Roadm"][2:]
    document["Fiber"][0]["dispersion"] = document["RamanFiber"][0]["dispersion"] = 5e-6
    element(topology, "roadm A")["type_variety"] = "detailed_impairments"
    (plan,) = study(project, document, topology, "C+L", fibre="g652d")
    assert 'ROADM "detailed_impairments"' in " ".join(plan.assumptions)
    assert all(row.throughput_gbps for row in plan.survey.pairs)
    assert "its dispersion is 5.0 ps/(nm km), but g652d gives it 16" in caplog.text


def test_pairs_that_a_band_does_not_reach_are_told(project):
    passive = {"uid": "in", "type": "Fused"}, fibre(km=10), {"uid": "out", "type": "Fused"}
    project.equipment = coarse(library())
    project.spectrum = None
    project.network = line(roadm("1"), *passive, roadm("2"), fibre("amplified"), roadm("3"))
    run = project.command("upgrade", "--bands", "C+L", ends=())
    assert 'Warning: the L band: it stays dark for 1 of 1 pairs, such as "A" to "B"' in run.text
    assert "the C band: it stays dark" not in run.text
    assert "counts 0 for 1 pair that no band reaches" in run.text


@pytest.mark.parametrize(
    ("plan", "fibre", "words"),
    [("L", None, "lacks C"), ("C+X", None, "not a plan"), ("C", "g999", "no preset"), ("C", {"LEAF": "g655"}, "LEAF")],
)
def test_a_plan_that_cannot_be_made_is_refused(project, plan, fibre, words):
    with pytest.raises(ModelError, match=words):
        study(project, library(), mesh(AB=80), plan, fibre=fibre)
