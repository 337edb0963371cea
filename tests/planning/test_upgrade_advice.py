"""What an upgrade says of today's services, and of the hardware to order."""

import pytest
from meshes import ask, designed, element, library, mesh, mode, picked, rows
from projects import SOLVER, read
from samples import FAULTS, pairs_in, recommended_transmission, run, sample, served

pytestmark = pytest.mark.slow

PLANS = "--bands", "C", "C+L"


def upgraded(name, out, *options, network="network.json"):
    """Run `gnpy-isrs upgrade` on a sample, and return its summary and the row of the plan C+L."""
    text = run("upgrade", *sample(name, network), *PLANS, *options, out=out)
    return text, rows(out / "upgrade.csv")[-1]


def small_upgrade(project, *options):
    """Run `gnpy-isrs upgrade` on the project's own network, and return its summary."""
    project.spectrum = None
    done = project.command("upgrade", *(options or PLANS), ends=())
    assert done.status == 0, done.text
    return done.text


def designed_plan(folder):
    """Return the designed network and the loaded equipment of a plan's folder."""
    return designed(read(folder / "equipment.json"), read(folder / "network.json"))[:2]


def test_the_summary_leads_with_the_pairs_that_lose_their_mode(project):
    text, row = upgraded("upgrade_margin_rises", project.out)
    assert text.index("2 pairs lose their mode") < text.index("All bands")
    wish = ask("1", "A", "B", spacing=75e9, trx="ZR", mode="400ZR+")
    ((name, receiver),) = picked(*designed_plan(project.out / "C+L"), wish)
    assert (name, row["pairs_losing_mode"], row["existing_band_capacity_tbps"]) == ("none", "2", "18.9")
    assert float(row["existing_mode_margin_db"]) == pytest.approx(receiver.remaining_margin.min(), abs=0.003)
    today = rows(project.out / "upgrade.csv")[0]
    assert (today["existing_mode_margin_db"], today["pairs_losing_mode"]) == (today["worst_margin_db"], "0")


def test_a_plan_alone_is_shown_beside_today(project):
    text = run("upgrade", *sample("upgrade_margin_rises"), "--bands", "C+L", out=project.out)
    assert next(line for line in text.splitlines() if line.startswith("today")).split()[1:4] == ["0.27", "0", "25.20"]
    assert [row["plan"] for row in rows(project.out / "upgrade.csv")] == ["C+L"]


def test_a_mode_that_the_plan_takes_outside_its_receivers_range_has_no_margin_at_all(project):
    """The amplifiers are at their p_max, so the splitter's loss comes off the power that a receiver gets."""
    project.equipment = library(mode("100G", 100, 12, **{"rx-channel-power-min-dbm": 2.8}), solver=SOLVER)
    project.equipment["Edfa"][0]["p_max"] = 13.8
    project.network = mesh(AB=80)
    element(project.network, "roadm B")["params"] = {"per_degree_pch_out_db": {"B": 5}}
    text = small_upgrade(project)
    row = rows(project.out / "upgrade.csv")[-1]
    assert (row["existing_mode_margin_db"], row["pairs_losing_mode"]) == ("-inf", "1")
    assert all(words in text for words in ("is outside its limits", "p_max holds the launch of 4 amplifiers"))


def test_tilts_that_gnpy_saved_as_zero_are_set_again(project):
    text, saved = upgraded("saved_zero_tilt", project.out, "--band-splitter-db", 0)
    _, unsaved = upgraded("saved_zero_tilt", project.out, "--band-splitter-db", 0, network="unsaved_network.json")
    assert saved == unsaved
    assert float(saved["existing_band_penalty_db"]) == pytest.approx(0.60, abs=0.01)
    assert "a tilt_target of 0 is taken as not set, on 12 of them" in text
    assert "band splitter" not in text
    assert ": 9.5 Tb/s each" in run("network", *sample("saved_zero_tilt"), out=project.out)
    assert "If they really are 0, as the topology has them, a pair carries 9.50 Tb/s today" in text


def test_a_passive_section_carries_a_band_in_neither_direction_as_gnpy_finds(project):
    text, _ = upgraded("band_over_passive_section", project.out)
    pairs = pairs_in(project.out / "C+L")
    carried = {key: float(row["throughput_gbps"]) for key, row in pairs.items()}
    assert all(gbps == carried[destination, source, band] for (source, destination, band), gbps in carried.items())
    wishes = [ask(a + b, a, b, spacing=75e9, trx="assumed L ZR") for a, b, band in pairs if band == "L"]
    promised = {a + b for (a, b, band), gbps in carried.items() if band == "L" and gbps}
    assert served(project, project.out / "C+L", wishes) == promised == {"AB", "BA"}
    assert "it stays dark for 4 of 6 pairs" in text


def test_an_assumed_amplifier_has_the_pdl_and_pmd_of_its_site(project):
    text, assumed = upgraded("assumed_amp_no_pdl", project.out)
    own_amplifier = "--extra-equipment", FAULTS / "assumed_amp_no_pdl" / "l_amp_with_pdl.json"
    upgraded("assumed_amp_no_pdl", project.folder / "given", *own_amplifier)
    assert pairs_in(project.out / "C+L") == pairs_in(project.folder / "given" / "C+L")
    assert float(assumed["capacity_tbps"]) == 19
    assert "0.7 dB PDL and 3 ps PMD" in text


def test_sites_with_different_pdl_get_different_assumed_amplifiers(project):
    project.equipment = library(solver=SOLVER)
    project.equipment["Edfa"].append(project.equipment["Edfa"][0] | {"type_variety": "preamp", "pdl": 0.4})
    restrictions = {"preamp_variety_list": ["preamp"], "booster_variety_list": ["flat"]}
    project.equipment["Roadm"][0]["restrictions"] = restrictions
    project.network = mesh(AB=80)
    small_upgrade(project)
    network, _ = designed_plan(project.out / "C+L")
    sites = [[a.params.pdl for a in site.amplifiers.values()] for site in network if hasattr(site, "amplifiers")]
    assert sorted(sites) == [[0, 0]] * 2 + [[0.4, 0.4]] * 2


def test_amplifiers_that_the_plan_pushes_out_of_range_are_counted_and_marked(project):
    text, row = upgraded("gain_past_range", project.out)
    assert row["amplifiers_out_of_range"] == "6"
    assert "6 of today's amplifiers must be replaced" in text
    written = {
        (site["uid"], part["type_variety"]): part["operational"]
        for site in read(project.out / "C+L" / "network.json")["elements"]
        for part in site.get("amplifiers", ())
    }
    sites = rows(project.out / "C+L" / "sites.csv")
    assert list(sites[0])[:6] == ["amplifier", "band", "type_variety", "action", "gain_db", "tilt_db"]
    assert len(sites) == len(written) == 16
    for site in sites:
        settings = written[site["amplifier"], site["type_variety"]]
        assert float(site["gain_db"]) == pytest.approx(settings["gain_target"], abs=0.002)
        assert float(site["tilt_db"]) == pytest.approx(settings["tilt_target"], abs=0.002)
        if site["band"] == "L":
            assert site["action"] == "add"
        else:
            assert site["action"] == ("replace" if settings["gain_target"] > 25 else "keep")
    assert {site["action"] for site in rows(project.out / "C" / "sites.csv")} == {"keep"}


def test_a_replacement_is_named_where_the_library_has_one(project):
    upgraded("band_over_passive_section", project.out)
    sites = rows(project.out / "C+L" / "sites.csv")
    assert {(site["type_variety"], site["replace_with"]) for site in sites if site["action"] == "replace"} == {
        ("low", "med")
    }


def test_a_splitter_costs_its_loss_at_each_side_and_the_launch_stays(project):
    project.equipment = library(solver={"isrs": False})
    project.network = mesh(AB=80)
    text = small_upgrade(project, *PLANS, "--band-splitter-db", 0.8)
    assert "band splitter, which loses 0.8 dB at each side" in text
    assert "0.8 dB" in (project.out / "assumptions.txt").read_text(encoding="utf-8")
    kept = [site for site in rows(project.out / "C+L" / "sites.csv") if site["action"] == "keep"]
    assert [float(site["gain_db"]) - float(site["before_gain_db"]) for site in kept] == pytest.approx([1.6] * 4)
    ((_, split),) = picked(*designed_plan(project.out / "C+L"), ask("1", "A", "B"))
    small_upgrade(project, *PLANS, "--band-splitter-db", 0)
    ((_, lossless),) = picked(*designed_plan(project.out / "C+L"), ask("1", "A", "B"))
    assert lossless.raw_osnr_ase - split.raw_osnr_ase == pytest.approx(0.8, abs=0.01)
    assert split.raw_osnr_nli == pytest.approx(lossless.raw_osnr_nli, abs=0.01)


def test_a_second_upgrade_adds_no_second_splitter(project):
    project.equipment = library(solver=SOLVER)
    project.network = mesh(AB=80)
    small_upgrade(project, "--bands", "C+L", "S+C+L")
    first = project.out / "C+L"
    run(
        "upgrade",
        first / "network.json",
        "-e",
        first / "equipment.json",
        "--bands",
        "S+C+L",
        out=project.folder / "next",
    )
    direct, stepped = (rows(out / "S+C+L" / "sites.csv") for out in (project.out, project.folder / "next"))
    assert [float(site["gain_db"]) for site in stepped] == pytest.approx(
        [float(s["gain_db"]) for s in direct], abs=0.01
    )


def with_l_amplifier(project):
    """Give the project one link, and equipment that has an L-band amplifier of its own."""
    project.equipment = library(solver=SOLVER)
    own = project.equipment["Edfa"][0] | {"type_variety": "long", "f_min": 189e12, "f_max": 190.3e12}
    project.equipment["Edfa"].append(own)
    project.network = mesh(AB=80)


def test_there_is_no_splitter_where_the_equipment_has_a_multiband_type(project):
    with_l_amplifier(project)
    product = {"type_variety": "both", "type_def": "multi_band", "amplifiers": ["flat", "long"]}
    project.equipment["Edfa"].append(product | {"allowed_for_design": False})
    assert "band splitter" not in small_upgrade(project)
    assert {site["band_splitter_db"] for site in rows(project.out / "C+L" / "sites.csv")} == {"0"}


def test_an_added_amplifier_makes_a_product_with_its_neighbour_where_it_can(project):
    with_l_amplifier(project)
    project.equipment["Edfa"].append(project.equipment["Edfa"][-1] | {"type_variety": "quiet", "nf0": 4})
    product = {"type_variety": "both", "type_def": "multi_band", "amplifiers": ["flat", "long"]}
    project.equipment["Edfa"].append(product | {"allowed_for_design": False})
    small_upgrade(project)
    assert {site["site_type_variety"] for site in rows(project.out / "C+L" / "sites.csv")} == {"both"}


@pytest.mark.parametrize("power_mode", [True, False])
def test_an_amplifier_at_its_p_max_loses_the_splitters_loss_once(project, power_mode):
    project.equipment = library(solver=SOLVER)
    project.equipment["Span"][0]["power_mode"] = power_mode
    project.equipment["Edfa"][0]["p_max"] = 12
    project.network = mesh(AB=80)
    small_upgrade(project)
    kept = [site for site in rows(project.out / "C+L" / "sites.csv") if site["action"] == "keep"]
    assert [float(site["power_shortfall_db"]) for site in kept] == pytest.approx([0.5] * 4, abs=0.02)


@pytest.mark.parametrize("loss", ["-1", "50"])
def test_an_impossible_splitter_is_refused(project, loss):
    project.spectrum = None
    assert project.command("upgrade", *PLANS, "--band-splitter-db", loss, ends=()).fails_with("splitter", loss)


def test_a_new_band_is_laid_on_the_grid_of_its_own_transceivers(project):
    with_l_amplifier(project)
    tuning = {"min": 189.1e12, "max": 190.15e12}
    wide = {"type_variety": "wide", "frequency": tuning, "mode": [mode("800G", 800, 18, 130, 150e9)]}
    project.equipment["Transceiver"].append(wide)
    assert "L band: a grid of 150 GHz" in small_upgrade(project)
    row = pairs_in(project.out / "C+L")["A", "B", "L"]
    assert (row["channels"], row["throughput_gbps"]) == ("8", "6400")
    assert read(project.out / "C+L" / "spectrum.json")["spectrum"][0]["slot_width"] == 150e9
    assert served(project, project.out / "C+L", [ask("all", "A", "B", 6400, 150e9, "wide")]) == {"all"}


def test_a_line_with_no_roadm_is_given_a_command_that_runs(project):
    text, _ = upgraded("no_roadm_hint", project.out)
    gsnr_db = recommended_transmission(text).channels.gsnr
    promised = [float(row["worst_gsnr_db"]) for row in pairs_in(project.out / "C+L").values() if row["worst_gsnr_db"]]
    assert gsnr_db.min() == pytest.approx(min(promised), abs=0.011)
