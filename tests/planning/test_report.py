"""`gnpy-isrs report`: modes, margins and spans."""

import numpy as np
import pytest
from gnpy.topology.request import compute_constrained_path
from links import db
from meshes import ask, designed, library, mesh, mode, picked, rows
from projects import PUMPS, amplifier, fibre, line, partition
from scipy.constants import h

from gnpy_isrs_integral.planning.path_report import report_path


def test_each_channel_gets_its_best_mode_and_the_headline_is_their_sum(project):
    project.spectrum = [
        partition(count=3, dbm=-12),
        partition(193.2e12, 3),
        partition(193.4e12, 2, dbm=-25),
        partition(195e12, 1),
    ]
    project.equipment["SI"][0]["sys_margins"] = 2
    project.equipment["Transceiver"] = library(mode("100G", 100, 12), mode("200G", 200, 26, tx_osnr=35))["Transceiver"]
    run = project.command("report")
    table = project.table()
    assert list(table["mode"]) == ["100G"] * 3 + ["200G"] * 3 + ["none"] * 3
    assert list(table["bit_rate_gbps"]) == [100] * 3 + [200] * 3 + [0] * 3
    tx_osnr, needed = np.array([[40, 12]] * 3 + [[35, 26]] * 3 + [[40, 12]] * 2).T
    osnr = -db(10 ** (-table["gsnr_db"][:8] / 10) * 12.5 / 32 + 10 ** (-tx_osnr / 10))
    assert table["margin_db"][:8] == pytest.approx(osnr - needed - 2, abs=0.002)
    assert rows(project.out / "channels.csv")[8]["margin_db"] == ""
    assert project.table("bands.csv")["capacity_tbps"][-1] == 0.9
    assert "A to B: 0.9 Tb/s with real modes (Shannon's" in run.text
    assert "On 1 of 9 channels, no transceiver fits" in run.text
    assert "On 2 of 9 channels, no mode closes" in run.text


def test_with_no_transceiver_the_report_says_so(project):
    assert "A to B: no transceiver fits (Shannon's limit" in project.command("report").text
    assert np.all(project.table()["snr_mpi_db"] == np.inf)


def test_a_mode_that_cannot_be_judged_is_left_out_with_a_warning(project, caplog):
    loud = {"tx-channel-power-min-dbm": 0, "tx-channel-power-max-dbm": 20}
    modes = mode("100G", 100, 12), mode("blinding", 400, 12, **loud), mode("half", 200, 12)
    del modes[2]["OSNR"]
    project.equipment["Transceiver"] = library(*modes)["Transceiver"]
    assert 'the mode "blinding" is left out' in project.command("report").text
    assert "a mode is left out, as it needs" in caplog.text
    assert set(project.table()["mode"]) == {"100G"}


def test_a_mode_at_another_symbol_rate_is_judged_at_that_rate_as_gnpy_does():
    modes = mode("100G", 100, 12), mode("400G", 400, 20, 64, 75e9, equalization_offset_db=2)
    network, loaded, request = designed(library(*modes), mesh(AB=250, BC=80), source="A", destination="C")
    report = report_path(compute_constrained_path(network, request), request, loaded)
    ((name, receiver),) = picked(network, loaded, ask("1", "A", "C"))
    assert report.mode == [name] * 12 == ["400G"] * 12
    assert report.margin_db == pytest.approx(receiver.remaining_margin)


def test_each_spans_loss_launch_and_share_of_the_noise(project):
    project.span["nli_solver"] = {"name": "isrs_gn_integral", "isrs": False}
    table = {"frequency": [192.9e12, 193.5e12], "value": [0.2, 0.23]}
    spans = fibre("=first", 80), amplifier("a", 13), fibre("second", 80, con_in=1), amplifier("b", 17)
    project.network = line(amplifier("booster", 3), *spans, fibre("sloped", 20, loss_coef=table))
    assert project.command("report", "--no-insert-edfas").status == 0
    found = project.table("spans.csv")
    assert list(found["span"]) == ["'=first", "second", "sloped"]
    assert found["launch_dbm"] == pytest.approx([3, 0, 0], abs=0.02)
    assert found["loss_db"] == pytest.approx([16, 17, 4.3], abs=0.01)
    assert found["tilt_db"] == pytest.approx([0, 0, 20 * 0.02], abs=0.002)
    into_amplifiers = 10 ** (np.array([0, -13, -17]) / 10) * 1e-3
    booster, first, second = h * 193.2e12 * 32e9 * 10**0.5 / into_amplifiers
    assert found["ase_share"] == pytest.approx(
        np.array([booster + first, second, 0]) / (booster + first + second), abs=2e-3
    )
    assert found["nli_share"].sum() == pytest.approx(1)
    assert db(found["nli_share"][0] / found["nli_share"][1]) == pytest.approx(2 * 4, abs=0.05)


def test_a_later_spans_share_of_coherent_nli_is_what_it_adds_to_the_sum(project):
    project.span["nli_solver"] = {"name": "isrs_gn_integral", "accumulation": "coherent"}
    project.spectrum = [partition(count=1)]
    first = project.run().channels.snr_nli
    project.network = line(fibre(), amplifier(), fibre("second"), amplifier("b"))
    assert project.command("report").status == 0
    share = 10 ** ((project.table()["snr_nli_db"][0] - first[0]) / 10)
    assert share < 0.48
    assert project.table("spans.csv")["nli_share"] == pytest.approx([share, 1 - share], abs=0.002)


def test_a_pumped_span_has_multi_path_interference_within_its_ase(project):
    project.network = line(fibre(pumps=PUMPS, con_out=0), amplifier(gain=5))
    assert project.command("report").status == 0
    table = project.table()
    assert np.all((table["snr_ase_db"] < table["snr_mpi_db"]) & (table["snr_mpi_db"] < 70))


def test_a_transceiver_snr_that_is_no_number_of_db_is_refused(project):
    assert project.command("report", "--transceiver-snr", "-9999").fails_with("transceiver's SNR", "-9999")
