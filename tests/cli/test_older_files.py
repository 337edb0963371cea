"""Our commands open the JSON files that people wrote for GNPy 2.x."""

import re
import shutil

import pytest
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io
from meshes import MESH, ask, element, library, mesh, rows
from projects import GNPY_EXAMPLES, SOLVER, isrs, path_request, read, script, spawn, transmission
from samples import FAULTS, folder_files, pairs_in, recommended_transmission, run, sample

from gnpy_isrs_integral.plugin.reading import known_keys

pytestmark = pytest.mark.slow


@pytest.fixture
def two_sites(project):
    """Give the project a network of two sites that are 80 km apart, at its design load."""
    project.equipment = library(solver=SOLVER)
    project.network = mesh(AB=80)
    project.spectrum = None
    return project


def survey(project, *more):
    """Run `gnpy-isrs network`, which must succeed, and return its pairs."""
    done = project.command("network", *more, ends=())
    assert done.status == 0, done.text
    return pairs_in(project.out)


def test_keys_that_gnpy_no_longer_reads_are_left_out_with_one_warning(project):
    clean = read(FAULTS / "old_format_keys" / "network.json")
    for item in clean["elements"]:
        item["params"] = {
            key: value for key, value in item.get("params", {}).items() if key not in ("loss", "type_variety")
        }
    old_file, _, equipment = sample("old_format_keys")
    done = spawn(script("gnpy-isrs"), "network", old_file, "-e", equipment, "--out", project.folder / "old")
    run("network", project.write("clean.json", clean), "-e", equipment, out=project.out)
    assert pairs_in(project.folder / "old") == pairs_in(project.out)
    (warning,) = [line for line in done.text.splitlines() if "warning" in line.lower()]
    assert all(word in warning for word in (str(old_file), '"loss"', '"type_variety"'))
    assert "libyang" not in done.text


@pytest.mark.parametrize("command", [["optimise", "--max-iterations", 2], ["upgrade", "--bands", "C+L"]])
def test_a_folder_written_from_old_files_runs_in_gnpy(command, project, caplog):
    equipment = read(FAULTS / "old_format_keys" / "equipment.json")
    equipment["Edfa"][0]["vendor"] = "Acme"
    files = FAULTS / "old_format_keys" / "network.json", "-e", project.write("equipment.json", equipment)
    run(command[0], *files, *command[1:], out=project.out)
    assert caplog.text.count('"vendor" in Edfa') == caplog.text.count('"loss" on a Roadm') == 1
    folder = project.out / "C+L" if command[0] == "upgrade" else project.out
    assert transmission(*folder_files(folder)).status == 0


@pytest.mark.parametrize("name", ["fused_roadm_example_network.json", "CORONET_CONUS_Topology.json"])
def test_the_examples_that_gnpy_itself_refuses_open(name, tmp_path):
    assert "Tb/s with real modes" in run("report", GNPY_EXAMPLES / name, out=tmp_path)


def test_gnpys_raman_example_runs_with_its_list_of_channels_on_a_wider_grid_too(project):
    sim_params = read(GNPY_EXAMPLES / "sim_params.json")
    sim_params["nli_params"] |= {"method": "ggn_approx", "computed_channels": [1, 75]}
    sim_params["raman_params"]["solver_spatial_resolution"] = 2000
    files = GNPY_EXAMPLES / "raman_edfa_example_network.json", "--sim-params", project.write("sim.json", sim_params)
    text = run("report", *files, out=project.out)
    assert "51 channels of 75 GHz" in text
    assert "with GNPy's Raman spectrum" in text
    assert project.table()["gsnr_db"] == pytest.approx(transmission(*files).channels.gsnr, abs=0.006)


@pytest.mark.parametrize(
    ("uid", "holder", "key", "advice"),
    [
        ("AB", "params", "lenght", '"length"'),
        ("AB", "params", "loss_coeff", '"loss_coef"'),
        ("AB", "params", "Con_In", '"con_in"'),
        ("AB", "params", "con_out_db", '"con_out"'),
        ("AB", "params", "Aeff_um2", '"effective_area"'),
        ("AB", None, "att_in", 'in its "params"'),
        ("AB", "operational", "raman_pumps", "RamanFiber"),
        ("AB", "params", "wideband", "equipment file"),
        ("roadm A", "params", "target_pch_out", '"target_pch_out_db"'),
        ("roadm A", "params", "type_variety", "on the element itself"),
    ],
)
def test_a_slip_in_a_topology_stays_an_error(uid, holder, key, advice, two_sites):
    item = element(two_sites.network, uid)
    (item.setdefault(holder, {}) if holder else item)[key] = 1
    assert two_sites.command("network", ends=()).fails_with("network.json", f'"{uid}"', key, advice)


def test_another_word_for_a_key_is_a_slip_only_if_that_key_is_missing(project):
    expected = project.run().channels.gsnr
    element(project.network, "span").update(id=7)
    element(project.network, "span")["params"].update(loss=16, length_km=80)
    project.equipment["Edfa"][0]["pin_max"] = 10
    project.equipment["Edfa"][0]["type_def"] = "gnpy-eqpt-config:fixed_gain"
    assert project.command("report").status == 0
    assert project.table()["gsnr_db"] == pytest.approx(expected, abs=0.006)
    element(project.network, "amp")["operational"] = {"gain_db": 16}
    assert project.command("report").fails_with("gain_db", '"gain_target"')


@pytest.mark.parametrize(("section", "key"), [("SI", "sys_margin"), ("Edfa", "pmax"), ("Span", "nli_solvr")])
def test_a_slip_in_the_equipment_stays_an_error(section, key, two_sites):
    two_sites.equipment[section][0][key] = 1
    assert two_sites.command("network", ends=()).fails_with("equipment.json", section, key, "did you mean")


def test_a_key_of_wideband_beside_it_says_where_it_belongs(two_sites):
    two_sites.glass["hollow_core"] = {}
    assert two_sites.command("network", ends=()).fails_with('"hollow_core"', 'inside "wideband"')


def test_a_slip_in_an_amplifiers_file_or_the_simulation_parameters_is_in_the_summary(project):
    source = shutil.copytree(FAULTS / "amp_file_beside_equipment", project.folder / "source")
    project.write("source/measured_amp.json", read(source / "measured_amp.json") | {"nf_riple": [1]})
    sim_params = project.write("sim.json", {"nli_param": {"method": SOLVER}})
    text = run("network", *folder_files(source), "--sim-params", sim_params, out=project.out)
    assert re.findall('Warning: .* did you mean "(.*)"', text) == ["nli_params", "nf_ripple"]


def test_a_table_of_dispersion_counts_without_our_keys(project):
    del project.span["nli_solver"]
    table = {"frequency": [190e12, 197e12], "value": [8e-6, 8e-6]}
    element(project.network, "span")["params"]["dispersion_per_frequency"] = table
    project.spectrum = None
    assert float(survey(project)["A", "B", "C"]["dispersion_ps_nm"]) == pytest.approx(8 * 80, rel=0.04)


def test_a_slip_in_a_file_that_gnpy_never_checks_is_a_warning(two_sites):
    extra = two_sites.write("extra.json", {"Fiber": [two_sites.glass | {"type_variety": "other", "gama": 1e-3}]})
    done = two_sites.command("network", "--extra-equipment", extra, ends=())
    assert done.status == 0
    assert re.search('Warning: .*extra.json.*"gama".*"gamma"', done.text)


def test_gnpys_own_commands_still_refuse_an_unknown_key(two_sites):
    element(two_sites.network, "AB")["params"]["owner"] = "Acme"
    assert two_sites.run().fails_with("network.json", "owner")


def test_keys_that_gnpy_reads_though_its_check_refuses_them_still_count(two_sites):
    two_sites.equipment["Roadm"][0]["add_drop_osnr"] = 25
    by_type = survey(two_sites)
    two_sites.equipment["Roadm"][0]["add_drop_osnr"] = 38
    assert survey(two_sites) != by_type
    for site in "AB":
        element(two_sites.network, f"roadm {site}")["params"] = {"add_drop_osnr": 25}
    assert survey(two_sites) == by_type


def test_an_amplifiers_own_limit_holds_in_the_optimisers_folder(project):
    element(project.network, "amp")["params"] = {"p_max": 5}
    done = project.command("optimise", "--max-iterations", 2)
    assert "differs" not in done.text
    assert element(read(project.out / "network.json"), "amp")["params"] == {"p_max": 5}
    assert (10 ** (recommended_transmission(done.text).channels.power / 10)).sum() < 10**0.502


def test_of_two_entries_with_one_name_the_last_counts(two_sites):
    expected = survey(two_sites)
    two_sites.equipment["Edfa"].insert(0, two_sites.equipment["Edfa"][0] | {"nf0": 9})
    two_sites.network["connections"] *= 2
    assert survey(two_sites) == expected


def test_early_requests_give_the_lightpaths_of_todays(project):
    today = GNPY_EXAMPLES / "meshTopologyExampleV2_services.json"
    early = read(today)
    for request in early["path-request"]:
        request["path-constraints"]["te-bandwidth"]["effective-freq-slot"] = [{"N": "null", "M": "null"}]
        if not request["bidirectional"]:
            del request["bidirectional"]
    for disjunction in early["synchronization"]:
        disjunction["svec"]["relaxable"] = "false"
    run("network", MESH, "--requests", today, out=project.folder / "today")
    run("network", MESH, "--requests", project.write("early.json", early), out=project.out)
    assert rows(project.out / "lightpaths.csv") == rows(project.folder / "today" / "lightpaths.csv")


def test_early_simulation_parameters_count_under_their_old_names(project):
    del project.span["nli_solver"]
    old = {
        "raman_parameters": {"flag_raman": True, "tolerance": 1e-8},
        "nli_parameters": {"nli_method_name": "ggn_approx"},
    }
    assert "by GNPy's ggn_approx" in project.command("report", "--sim-params", project.write("sim.json", old)).text
    assert SimParams().raman_params.flag is True


def test_the_known_keys_are_those_of_gnpys_yang_models():
    def names(layout):
        return {name for key, inner in layout.items() for name in (key, *names(inner or {}))}

    def in_model(name):
        (tree,) = (GNPY_EXAMPLES.parent / "yang").glob(f"gnpy-{name}@*.tree")
        return set(re.findall(r"\+--r[wo] ([\w.-]+)", tree.read_text().split("augment")[0]))

    not_looked_into = {
        "degree_uid",
        "frequency_offset",
        "g0",
        "g0_per_frequency",
        "loss_coef_value",
        "reference_frequency",
    }
    topology = names(known_keys.TOPOLOGY | known_keys.ELEMENTS) - known_keys.ELEMENTS.keys()
    assert in_model("network-topology") - topology == {"topology", *not_looked_into}
    assert in_model("spectrum") - names(known_keys.PARTITION) == {"spectrum"}
    (tree,) = (GNPY_EXAMPLES.parent / "yang").glob("gnpy-eqpt-config@*.tree")
    equipment = names(known_keys.EQUIPMENT | known_keys.AMPLIFIER_MODELS)
    # A section's own keys are indented by one step more than the section.
    own = set(
        re.findall(r"^ {5}[| ]  \+--r[wo] ([\w.-]+)", tree.read_text().split("Edfa*")[1].split("augment")[0], re.M)
    )
    assert len(own) > 50
    assert own <= equipment


# Amplifiers' files


def test_an_amplifiers_file_beside_the_equipment_counts_as_if_it_were_given(project):
    folder = FAULTS / "amp_file_beside_equipment"
    run("network", *sample(folder.name), out=project.out)
    apart = project.write("equipment.json", read(folder / "equipment.json"))
    given = "--extra-config", folder / "measured_amp.json"
    run("network", folder / "network.json", "-e", apart, *given, out=project.folder / "given")
    assert pairs_in(project.out) == pairs_in(project.folder / "given")
    assert json_io.load_equipment(folder / "equipment.json")["Edfa"]["measured"].dgt == [1, 1.4, 1.8, 2.2, 2.6]
    missing = isrs("network", folder / "network.json", "-e", apart, "--out", project.out)
    assert missing.fails_with(str(apart), '"measured"', "measured_amp.json", "--extra-config")


@pytest.mark.parametrize("command", [["optimise", "--max-iterations", 2], ["upgrade", "--bands", "C+L"]])
def test_written_folders_hold_the_amplifiers_files_wherever_they_lay(command, project):
    source = shutil.copytree(FAULTS / "amp_file_beside_equipment", project.folder / "source")
    (source / "amps").mkdir()
    (source / "measured_amp.json").rename(source / "amps" / "measured_amp.json")
    equipment = source / "equipment.json"
    equipment.write_text(equipment.read_text().replace("measured_amp.json", r"amps\\measured_amp.json"))
    run(command[0], *folder_files(source), *command[1:], out=project.out)
    shutil.rmtree(source)
    folder = project.out / "C+L" if command[0] == "upgrade" else project.out
    assert read(folder / "measured_amp.json") == read(FAULTS / "amp_file_beside_equipment" / "measured_amp.json")
    network, *options = folder_files(folder)
    requests = project.write("requests.json", {"path-request": [ask("1", "A", "B", trx="modem", mode="100G")]})
    assert path_request(network, requests, *options).status == 0


@pytest.mark.parametrize("name", ["default_edfa_config.json", "std_medium_gain_advanced_config.json"])
def test_a_file_beside_the_equipment_that_gnpy_3_passes_over_is_named(name, project):
    equipment = shutil.copy(GNPY_EXAMPLES / "eqpt_config.json", project.folder)
    shutil.copy(GNPY_EXAMPLES / "Juniper-BoosterHG.json", project.folder)
    project.write(name, {"gain_ripple": [0.5, -0.5]})
    text = run("report", "-e", equipment, out=project.out)
    assert re.findall(r"Warning: .*/(\S+): GNPy 3.0 uses its own", text) == [name]
