"""`gnpy-isrs validate` simulates what GNPy propagates, and checks its options."""

import numpy as np
import pytest
from projects import SOLVER, amplifier, fibre, line, partition

pytestmark = pytest.mark.slow


def test_validate_sends_the_modulation_over_the_whole_path(project):
    project.network = line(fibre("one", 80), amplifier("a", 13), fibre("two", 50, con_in=1), amplifier("b", 10))
    project.spectrum = [partition(count=5, spacing=40e9, dbm=-8, roll_off=0.2)]
    project.span["nli_solver"] = {"name": SOLVER, "modulation": "qpsk"}
    run = project.command("validate", "--whole-path", "--channels", 2)
    assert run.status == 0
    assert all(words in run.text for words in ("2 spans: 130 km, 2 channels", "Gaussian, closed form"))
    table = project.table("validation.csv")
    assert table["matched_snr_db"] == pytest.approx(table["simulation_snr_db"], abs=0.2)
    assert np.all(table["matched_snr_db"] > table["centre_snr_db"] + 3)


def test_the_whole_path_gives_the_nli_that_gnpy_propagates(project):
    project.network = line(fibre("one", 80), amplifier("a", 13), fibre("two", 50, con_in=1), amplifier("b", 10))
    project.spectrum = [partition(count=2, dbm=-8)]
    project.span["nli_solver"] = {"name": SOLVER, "accumulation": "coherent"}
    assert project.command("validate", "--whole-path", "--symbols", 1024).status == 0
    assert project.table("validation.csv")["centre_snr_db"] == pytest.approx(project.run().channels.snr_nli, abs=0.06)


def test_the_seed_may_be_0_and_changes_the_symbols(project):
    project.spectrum = [partition(count=1)]
    results = []
    for seed in (0, 1):
        assert project.command("validate", "--seed", seed, "--symbols", 1024).status == 0
        results.append(project.table("validation.csv")["simulation_snr_db"][0])
    assert 0 < abs(results[0] - results[1]) < 1


def test_a_centre_without_a_number_of_channels_says_what_it_needs(project):
    assert project.command("validate", "--centre-nm", 1552).fails_with("--centre-nm", "needs --channels")
