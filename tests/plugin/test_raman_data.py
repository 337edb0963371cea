"""The strength of the Raman gain, measured spectra, and the presets under pumps and on the water peak."""

import json
import re

import numpy as np
import pytest
from gnpy.core.exceptions import ParametersError
from projects import amplifier, fibre, line, partition, read, transmission
from samples import FAULTS, sample
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, Channels, ModelError, Pump, Span, power_profile, wideband_fibre
from gnpy_isrs_integral.fibre.presets import PRESETS

PUMP_THZ = 206
EFFECTIVE_KM = (1 - 10**-1.6) / (0.2 * np.log(10) / 10)  # of 80 km at 0.2 dB/km
MEASURED = {"offset_thz": [2, 6, 10, 13, 15, 18], "gain_per_w_km": [0.05, 0.12, 0.25, 0.3, 0.2, 0.05]}
MEASURED["pump_nm"] = c / PUMP_THZ / 1e3
FLAT_LOSS = {"frequency": [185e12, 210e12], "value": [0.2, 0.2]}


def on_off_gain_db(project, wideband=None, **params):
    """Of one faint channel, 13 THz below a pump of 0.3 W."""
    project.spectrum = [partition(count=1, dbm=-30)]
    project.equipment["RamanFiber"][0].update({"wideband": wideband} if wideband else {})
    pump = {"frequency": PUMP_THZ * 1e12, "power": 0.3, "propagation_direction": "counterprop"}
    project.network = line(fibre(pumps=[pump], loss_coef=FLAT_LOSS, **params), amplifier(gain=0))
    assert project.command("report").status == 0
    return project.table()["received_dbm"][0] + 30 + 16


@pytest.mark.parametrize("model", [{}, {"preset": "g654e"}])
def test_raman_scale_multiplies_the_gain_in_db(model, project):
    usual_db = on_off_gain_db(project, model)
    assert usual_db > 5
    assert on_off_gain_db(project, model | {"raman_scale": 1}) == usual_db
    assert on_off_gain_db(project, model | {"raman_scale": 0.85}) == pytest.approx(0.85 * usual_db, abs=0.01)


def test_raman_scale_of_0_is_isrs_off(project):
    project.spectrum = [partition(191.5e12, 20, 200e9, dbm=10)]
    project.glass["wideband"] = {"raman_scale": 0}
    scaled = project.run().channels
    del project.glass["wideband"]
    project.span["nli_solver"] = {"isrs": False}
    assert scaled.tolist() == project.run().channels.tolist()


@pytest.mark.parametrize("model", [{}, {"preset": "g654e"}, {"preset": "g653"}])
def test_a_measured_spectrum_gives_its_own_gain_whatever_the_area(model, project):
    expected_db = 10 / np.log(10) * 0.3 * 0.3 * EFFECTIVE_KM
    assert on_off_gain_db(project, model | {"raman_gain": MEASURED}) == pytest.approx(expected_db, abs=0.01)
    as_gnpy_has_it = {"reference_frequency": PUMP_THZ * 1e12, "frequency_offset": [0, 13e12, 20e12], "g0": [0, 3e-4, 0]}
    model |= {"raman_scale": 1}
    assert on_off_gain_db(project, model, raman_coefficient=as_gnpy_has_it) == pytest.approx(expected_db, abs=0.01)


def test_a_measured_spectrum_works_in_python_and_has_silicas_tail():
    arrays = MEASURED | {"offset_thz": np.array(MEASURED["offset_thz"])}
    measured = wideband_fibre({"preset": "g652d", "raman_gain": arrays, "raman_scale": 2})
    usual = wideband_fibre({"preset": "g652d"})
    frequency = (PUMP_THZ - np.array([24, 13, 10, 0])) * 1e12
    assert measured.raman(frequency)[1:3, -1] == pytest.approx([2 * 0.3e-3, 2 * 0.25e-3])
    assert 1 < measured.raman(frequency)[0, -1] / usual.raman(frequency)[0, -1] < 2


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"raman_scale": -1}, "raman_scale must be a number"),
        ({"raman_scale": 85}, "raman_scale must be a number"),
        ({"raman_gain": MEASURED | {"gain_per_w_km": [3e-4] * 6}}, "check the unit"),
        ({"raman_gain": MEASURED | {"offset_thz": [440] * 6}}, "each offset_thz"),
        ({"raman_gain": MEASURED | {"offset_thz": [1, 2]}}, "one gain_per_w_km for each"),
        ({"raman_gain": "gain.csv"}, "must be an object"),
        ({"raman_gain": MEASURED, "hollow_core": {}}, "no Raman gain"),
    ],
)
def test_bad_raman_data_is_refused(value, cause):
    with pytest.raises(ModelError, match=cause):
        wideband_fibre(value, 0.2)


def test_a_summary_says_how_much_rests_on_gnpys_spectrum(project):
    gain_db = on_off_gain_db(project)
    note = f"give up to {gain_db:.1f} dB with GNPy's Raman spectrum"
    assert note in project.command("report").text
    assert "with GNPy's Raman spectrum" in project.command("optimise", "--max-iterations", 2).text
    project.equipment["RamanFiber"][0]["wideband"] = {"raman_scale": 1}
    assert note not in project.command("report").text


def test_an_upgrades_preset_keeps_a_raman_scale(project):
    project.glass["wideband"] = {"raman_scale": 0.8}
    project.spectrum = None
    assert project.command("upgrade", "--bands", "C", "--fibre", "g652d", ends=()).status == 0
    assert read(project.out / "C" / "equipment.json")["Fiber"][0]["wideband"] == {"preset": "g652d", "raman_scale": 0.8}


# Presets


def test_the_usual_fibre_of_long_spans_takes_the_usual_pump(caplog):
    assert transmission(*sample("g654e_with_pump")).channels.power.min() > 15 - 24 + 5
    assert not caplog.text


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_takes_pumps_whose_gain_falls_with_its_area(name):
    def gain(preset):
        span = Span(80e3, wideband_fibre({"preset": preset}), [Pump(c / 1425e-9, 0.01), Pump(c / 1455e-9, 0.01)])
        channel = Channels(193e12, 32e9, 0.1, 1e-6)
        return np.log(power_profile(channel, span).gain / power_profile(channel, Span(80e3, span.fibre)).gain)

    assert gain(name) / gain("g652d") == pytest.approx(81 / PRESETS[name].area_um2, rel=0.08)


def test_a_preset_still_refuses_channels_outside_its_own_range():
    with pytest.raises(ModelError, match="covers only 1520.0 to 1630.0 nm"):
        power_profile(Channels(c / 1480e-9, 32e9, 0.1, 1e-3), Span(80e3, wideband_fibre({"preset": "g654e"})))


def test_the_optimiser_places_pumps_on_g654e(project):
    project.glass["wideband"] = {"preset": "g654e"}
    project.network = line(fibre(km=150, loss_coef=0.16), amplifier(gain=24))
    assert project.command("optimise", "--add-pumps", 1, "--max-iterations", 20).status == 0
    assert 1440 < project.table("pumps.csv")["wavelength_nm"][0] < 1465


@pytest.mark.parametrize("name", ["G.657.A", "G.657.A1", "g657a2"])
def test_g657a_has_the_dispersion_of_g652d_and_a_mode_inside_its_standard(name):
    frequency = c / np.array([1310e-9, 1550e-9])
    bend_free = wideband_fibre({"preset": name})
    assert bend_free.beta2(frequency) == pytest.approx(wideband_fibre({"preset": "g652d"}).beta2(frequency), abs=0)
    area = 2 * np.pi * 2.6e-20 / 1310e-9 / bend_free.gamma(frequency)[0]
    assert 8.55e-6 < 2 * np.sqrt(area / np.pi) < 9.2e-6


def test_a_preset_on_the_water_peak_warns_and_its_advice_ends_the_warning(project, caplog):
    assert transmission(*sample("preset_in_e_band")).status == 0
    assert "has no loss on the water peak" in caplog.text
    assert "channels at 1370-1400 nm" in caplog.text
    equipment = read(FAULTS / "preset_in_e_band" / "equipment.json")
    equipment["Fiber"][0]["wideband"] = json.loads(re.search('"wideband": (.*)', caplog.text)[1])
    caplog.clear()
    files = FAULTS / "preset_in_e_band" / "network.json", "-e", project.write("equipment.json", equipment)
    assert "total loss" in transmission(*files).text
    assert not caplog.text


def test_a_preset_warns_of_a_pump_on_the_water_peak_unless_a_table_gives_the_loss(recwarn):
    channel, pumps = Channels(193e12, 32e9, 0.1, 1e-3), [Pump(c / 1390e-9, 0.1)]
    table = {"wavelength_nm": [1350, 1383, 1600], "loss_db_km": [0.3, 0.35, 0.2]}
    power_profile(channel, Span(80e3, wideband_fibre({"preset": "g655", "table": table}), pumps))
    assert not recwarn
    with pytest.warns(AccuracyWarning, match="its preset has no loss on the water peak"):
        power_profile(channel, Span(80e3, wideband_fibre({"preset": "g655"}), pumps))


def test_a_pump_outside_a_preset_is_a_model_error_that_is_still_gnpys_too():
    span = Span(80e3, wideband_fibre({"preset": "g654e"}), [Pump(c / 1300e-9, 0.1)])
    with pytest.raises(ModelError, match="the preset g654e covers only 1340.0") as raised:
        power_profile(Channels(193e12, 32e9, 0.1, 1e-3), span)
    assert isinstance(raised.value, ParametersError)
