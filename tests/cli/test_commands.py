"""What each subcommand writes and prints, and how it answers bad arguments and Ctrl-C."""

import csv
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest
from gnpy.tools import cli_examples
from links import db
from matplotlib.image import imread
from projects import EXAMPLES, ROOT, call, isrs, partition, script, spawn, throughput_tbps

from gnpy_isrs_integral.cli.commands.report import FILES
from gnpy_isrs_integral.cli.main import main

COMMANDS = {
    "gnpy-transmission-example": cli_examples.transmission_main_example,
    "gnpy-path-request": cli_examples.path_requests_run,
}


def test_the_report_holds_gnpys_channel_table_and_each_bands_throughput(project):
    channels = project.use_example("c_plus_l").run().channels
    assert project.command("report", "--transceiver-snr", 20).status == 0
    table = project.table()
    bands = project.table("bands.csv")
    for ours, theirs in (
        ("received_dbm", "power"),
        ("snr_ase_db", "osnr"),
        ("snr_nli_db", "snr_nli"),
        ("gsnr_db", "gsnr"),
    ):
        assert table[ours] == pytest.approx(channels[theirs], abs=0.006)
    channels.gsnr = -db(10 ** (-channels.gsnr / 10) + 0.01)
    expected = [throughput_tbps(part, 64e9) for part in (channels[64:], channels[:64], channels)]
    assert dict(zip(bands["band"], bands["throughput_tbps"], strict=True)) == pytest.approx(
        dict(zip(["C", "L", "all"], expected, strict=True)), rel=3e-4
    )
    assert imread(project.out / "report.png").std() > 0.05


def test_names_stay_text_in_the_csv_and_the_figure(project):
    project.spectrum = [partition(count=1, label='=HYPERLINK("x"),ü')]
    project.network["elements"][0]["uid"] = project.network["connections"][0]["from_node"] = r"A $\nosuch$"
    assert project.command("report").status == 0
    with open(project.out / "channels.csv", encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["label"] == '\'=HYPERLINK("x"),ü'


def test_no_command_overwrites_an_input(project):
    files = project.files()
    before = {path: path.read_bytes() for path in project.folder.iterdir()}
    assert isrs("optimise", *files, "--out", project.folder).fails_with("is one of the inputs")
    assert {path: path.read_bytes() for path in project.folder.iterdir()} == before


def test_a_failed_write_leaves_the_old_files_and_no_draft(project, monkeypatch):
    project.out.mkdir()
    for name in FILES:
        (project.out / name).write_text("old", encoding="utf-8")
    before = {path: path.read_bytes() for path in project.out.iterdir()}
    write = Path.write_bytes

    def full_disk(path, content):
        write(path, content[:10])
        if "png" in path.name:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    assert project.command("report").fails_with("report.png", "No space")
    assert {path: path.read_bytes() for path in project.out.iterdir()} == before


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--spectrum", "absent.json"], ["absent.json", "No such file"]),
        (["--transceiver-snr", "nan"], ["not a usable number"]),
    ],
)
def test_bad_arguments_get_a_message(project, more, words):
    assert project.command("report", *more).fails_with(*words)


def test_an_unknown_transceiver_is_an_error(project):
    assert project.command("report", ends=("A", "Z")).fails_with("no transceiver 'Z'")


def test_a_fibres_curves_are_those_of_its_table(project):
    assert (
        "Zero dispersion at 1302.3"
        in isrs("fiber", "-e", EXAMPLES / "o_to_u" / "equipment.json", "--out", project.out).text
    )
    ours = project.table("fibre_curves.csv")[::5]
    source = np.genfromtxt(EXAMPLES / "o_to_u" / "fibre.csv", delimiter=",", names=True)
    for name in source.dtype.names:
        assert ours[name] == pytest.approx(source[name], abs=1e-6)


def test_the_fibre_command_takes_presets_and_plain_entries_and_lists_them(project):
    assert "1550.00 nm" in isrs("fibre", "g653", "--out", project.out).text
    assert isrs("fibre", "SSMF", "--loss-coef", 0.25, "--out", project.out).status == 0
    assert project.table("fibre_curves.csv")["loss_db_km"] == pytest.approx(0.25)
    assert isrs("fibre", "nothing", "--out", project.out).fails_with("SSMF", "g652d")


def test_validate_sets_the_simulation_beside_both_models(project):
    project.use_example("o_to_u").spectrum[-1]["tx_power_dbm"] = -6
    assert project.command("validate", "--channels", 5, "--center-nm", 1302.3).status == 0
    table = project.table("validation.csv")
    assert table["wavelength_nm"][2] == pytest.approx(1302.3, abs=0.3)
    assert abs(table["matched_snr_db"] - table["simulation_snr_db"]).mean() < 0.1
    assert np.all(table["closed_form_snr_db"] > table["simulation_snr_db"] + 1)  # it lacks four-wave mixing


def test_validate_offers_a_sub_band_of_one_too_wide(project):
    assert project.use_example("o_to_u").command("validate").fails_with("557 channels are too wide", "--channels")


def test_info_tells_what_is_installed():
    text = isrs("info").text
    assert all(word in text for word in ("3.0.1", "isrs_gn_closed_form, isrs_gn_integral", "cpu", str(EXAMPLES)))
    assert re.search(r"hook: +active", text)


def test_a_name_that_the_console_cannot_show_is_escaped(project):
    project.equipment["Fiber"].append(project.glass | {"type_variety": "Łódź"})
    equipment = project.write("types.json", project.equipment)
    run = spawn(script("gnpy-isrs"), "fibre", "Łódź", "-e", equipment, "--out", project.out, PYTHONIOENCODING="ascii")
    assert run.status == 0, run.text
    assert r"\u0141\xf3d\u017a" in run.text
    project.span["nli_solver"] = "Łódź"
    run = spawn(script("gnpy-transmission-example"), *project.files(), PYTHONIOENCODING="ascii")
    assert run.fails_with(r"\u0141\xf3d\u017a")


def test_on_a_terminal_the_optimiser_shows_progress_and_ctrl_c_writes_the_best_so_far(project):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    files = project.use_example("o_to_u_three_spans").files()
    line = [script("gnpy-isrs"), "optimise", *files, "--profile", "channel", "--out", project.out]
    process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=terminal, text=True)
    shown = b""
    os.close(terminal)
    while not re.search(rb"Optimising: [1-9]", shown):
        shown += os.read(screen, 1000)
    process.send_signal(signal.SIGINT)
    text = process.communicate(timeout=200)[0]
    os.close(screen)
    assert process.returncode == 130
    assert "Interrupted; this is the best result so far" in text
    assert "Optimising" not in text
    total = project.table("bands.csv")[-1]
    assert total["throughput_tbps"] > total["before_throughput_tbps"]


def test_every_example_runs_by_its_command_in_the_docs(tmp_path, monkeypatch):
    pages = [(ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("six-bands.md", "examples.md")]
    text = "".join(pages).replace("\\\n", "")
    lines = [shlex.split(line) for line in re.findall(r"^gnpy-(?:tr|path|isrs report).*example_networks.*", text, re.M)]
    shutil.copytree(EXAMPLES, tmp_path / "example_networks")
    monkeypatch.chdir(tmp_path)
    for name, *words in lines:
        run = call(COMMANDS.get(name, main), *words)
        assert run.status == 0
        assert "nan" not in run.text
    assert {Path(word).parent.name for line in lines for word in line if "network.json" in word} == set(
        os.listdir(EXAMPLES)
    )
