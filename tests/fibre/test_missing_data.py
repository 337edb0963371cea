"""The warning for a result that rests on data that cannot hold."""

import json
import re

import numpy as np
import pytest
from gnpy.core.elements import Fiber, RamanFiber
from projects import (
    GNPY_EXAMPLES,
    PUMPS,
    ROOT,
    amplifier,
    equipment,
    fibre,
    isrs,
    line,
    partition,
    read,
    roadm,
    transmission,
)
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, wideband_fibre
from gnpy_isrs_integral.errors import collected_warnings
from gnpy_isrs_integral.plugin.elements.data_check import check_data
from gnpy_isrs_integral.plugin.messages import recorded_cautions

LOSS_TABLE = {"table": {"wavelength_nm": [1260, 1550, 1675], "loss_db_km": [0.38, 0.19, 0.3]}}
LARGE_AREA = {"datasheet": {"dispersion_ps_nm_km": {"1550": 21, "1625": 25.5}, "loss_db_km": {"1550": 0.16}}}
ROUNDED = {"datasheet": {"dispersion_ps_nm_km": {"1550": 17, "1560": 17.2}}}
FLAT = {"frequency": [170e12, 250e12], "value": [0.2, 0.2]}


def use_fault(project, name):
    """Give the project the files of one folder of `tests/faults`."""
    folder = ROOT / "tests" / "faults" / name
    project.equipment = read(folder / "equipment.json")
    project.network = read(folder / "network.json")
    project.spectrum = read(folder / "spectrum.json")["spectrum"] if (folder / "spectrum.json").exists() else None


def missing_curve_warnings(caplog):
    """Return the logged warnings about a missing curve."""
    return [message for message in caplog.messages if "curve, the results" in message]


def cautions(glass, params, *nm):
    """Return the warnings for channels at `nm` in a span with these keys in its type and in its own `params`."""
    span = fibre(con_in=0, con_out=0, **params)
    span["params"] = equipment()["Fiber"][0] | glass | span["params"]
    element_class = RamanFiber if span.pop("type") == "RamanFiber" else Fiber
    fiber = element_class(**span)
    with recorded_cautions() as texts:
        check_data(fiber, c / np.array(nm[::-1]) * 1e9)
    return list(texts)


def advised_wideband(message):
    """Return the value of `wideband` with which a warning ends."""
    return json.loads(re.search(r'"wideband": (\{.*\})$', message)[1])


@pytest.mark.parametrize(
    ("name", "words", "mended"),
    [
        ("plain_in_o_band", ["1298-1327 nm", "no loss or dispersion curve"], ("gsnr", 15.1)),
        ("loss_only_table", ["1298-1327 nm", "no dispersion curve"], ("snr_nli", 15.7)),
        ("pumps_on_flat_loss", ["pumps at 1434-1462 nm", "no loss curve"], None),
        ("low_dispersion", ["4 ps/(nm km) and has no slope", "no dispersion curve"], None),
    ],
)
def test_a_missing_curve_gets_one_warning_whose_json_mends_it(project, caplog, name, words, mended):
    use_fault(project, name)
    before = project.run("--no-insert-edfas").channels
    (message,) = missing_curve_warnings(caplog)
    assert all(word in message for word in ['type "smf"', *words]), message
    section = message.split()[0]  # "Fiber" or "RamanFiber"
    project.equipment[section][0]["wideband"] = advised_wideband(message)
    caplog.clear()
    after = project.run("--no-insert-edfas").channels
    assert not missing_curve_warnings(caplog)
    if mended:
        column, expected_db = mended
        middle_channel = abs(after.thz - 228.3).argmin()
        assert after[column][middle_channel] == pytest.approx(expected_db, abs=0.2)
    elif name == "pumps_on_flat_loss":
        assert before.power - after.power == pytest.approx(1.45, abs=0.25)
    else:  # 0.75 dB with a shifted fibre's slope; the typical one is a little steeper
        assert 0.75 < (before.snr_nli - after.snr_nli).max() < 1.2


@pytest.mark.parametrize(
    ("glass", "params", "nm", "missing"),
    [
        ({}, {}, (1520, 1630), None),
        ({}, {}, (1519, 1560), "loss or dispersion"),
        ({}, {"dispersion": 1.67e-5, "dispersion_slope": 58}, (1570, 1631), "loss or dispersion"),
        ({}, {"loss_coef": FLAT}, (1300, 1320), "dispersion"),
        ({}, {"dispersion_per_frequency": FLAT | {"value": [2.4e-5, -8e-6]}}, (1300, 1320), "loss"),
        ({}, {"pumps": PUMPS}, (1530, 1560), "loss"),
        ({}, {"pumps": [PUMPS[0] | {"power": 0}]}, (1530, 1560), None),
        ({}, {"km": 0}, (1300, 1320), None),
        ({"wideband": LOSS_TABLE}, {"pumps": PUMPS}, (1530, 1560), None),
        ({"dispersion": 5e-6}, {}, (1550, 1557), None),
        ({"dispersion": -5e-6}, {}, (1550, 1559), "dispersion"),
        ({"dispersion": 5e-6}, {"pumps": PUMPS}, (1530, 1560), "loss or dispersion"),
        ({"dispersion": 5e-6}, {"dispersion": 5e-6, "dispersion_slope": 58}, (1530, 1560), None),
        ({"dispersion": 5e-6}, {"dispersion": 5e-6, "dispersion_slope": 0}, (1530, 1560), "dispersion"),
        ({"wideband": ROUNDED | LOSS_TABLE}, {}, (1300, 1320), "dispersion"),
        ({"dispersion": 8e-6}, {}, (1530, 1560), None),
        ({"dispersion": 2.2e-5}, {}, (1270, 1670), "loss or dispersion"),
        ({"wideband": {"preset": "g653"}}, {}, (1470, 1620), None),
        ({"wideband": LARGE_AREA}, {}, (1530, 1625), None),
        ({"wideband": LARGE_AREA}, {}, (1470, 1625), "loss"),
        ({"wideband": LARGE_AREA | LOSS_TABLE}, {}, (1470, 1670), None),
        ({"wideband": LARGE_AREA | LOSS_TABLE}, {}, (1300, 1320), "dispersion"),
        ({"wideband": {"datasheet": {"dispersion_ps_nm_km": {"1550": 4}}}}, {}, (1530, 1560), "dispersion"),
    ],
)
def test_the_warning_comes_where_the_data_cannot_hold_and_its_json_ends_it(glass, params, nm, missing):
    found = cautions(glass, params, *nm)
    assert [re.search("With no (.*) curve", text)[1] for text in found] == ([missing] if missing else [])
    if found:
        assert not cautions(glass | {"wideband": advised_wideband(found[0])}, params, *nm)


@pytest.mark.parametrize(
    ("params", "nm", "light"),
    [
        ({}, (1300, 1370, 1400, 1550), "channels at 1370-1400 nm"),
        ({"pumps": [PUMPS[0] | {"frequency": c / 1390e-9}]}, (1530, 1560), "pumps at 1390 nm"),
        ({"pumps": PUMPS}, (1300, 1550), None),
        ({"loss_coef": FLAT}, (1370, 1400), None),
    ],
)
def test_light_on_a_water_peak_that_the_datasheet_leaves_out_gets_a_warning(params, nm, light):
    loss = {"1310": 0.33, "1550": 0.19}
    glass = {"wideband": {"datasheet": {"dispersion_ps_nm_km": {"1310": 0, "1550": 17}, "loss_db_km": loss}}}
    found = cautions(glass, params, *nm)
    named_light = [re.search(r"water peak.* there are (.*? nm)\.", text)[1] for text in found]
    assert named_light == ([light] if light else [])
    if found:
        _, _, advised_point = found[0].rpartition('"loss_db_km": ')
        loss |= json.loads("{" + advised_point + "}")
        assert not cautions(glass, params, *nm)


def test_each_type_is_named_once_and_again_in_the_summary(project, caplog):
    project.glass["dispersion"] = 4e-6
    project.equipment["RamanFiber"] = [project.glass]
    project.equipment["Fiber"] += [project.glass | {"type_variety": name} for name in "abcd"]
    spans = [fibre(f"span{k}") | {"type_variety": name} for k, name in enumerate("aabcd")]
    project.network = line(*(element for k, span in enumerate(spans) for element in (span, amplifier(f"amp{k}"))))
    project.spectrum = [partition(spacing=200e9)]
    summary = project.command("report").text
    assert [message.split(":")[0] for message in missing_curve_warnings(caplog)] == [
        f'Fiber type "{name}"' for name in "abcd"
    ]
    assert all(f"Warning: {message}" in summary for message in missing_curve_warnings(caplog))


def test_our_commands_warn_of_files_without_our_keys_and_gnpys_do_not(project, caplog):
    del project.span["nli_solver"], project.equipment["RamanFiber"]
    project.glass["dispersion"] = 4e-6
    project.spectrum = [partition(spacing=200e9)]
    assert project.run().status == 0
    assert not missing_curve_warnings(caplog)
    assert 'Warning: Fiber type "glass"' in project.command("report").text


@pytest.mark.parametrize("words", [["network"], ["upgrade", "--bands", "C"]])
def test_a_command_on_a_whole_network_warns_in_its_summary(project, words):
    project.glass["dispersion"] = 4e-6
    project.equipment["SI"][0]["spacing"] = 500e9
    project.network = line(roadm("west"), amplifier("booster", 20), fibre(), amplifier(), roadm("east"))
    project.spectrum = None
    project.equipment["RamanFiber"] = [project.glass]
    run = isrs(words[0], *project.files(ends=()), "--out", project.out, *words[1:])
    assert run.text.count('Warning: Fiber type "glass"') == 1, run.text


def test_validate_warns_of_the_fibre_that_it_simulates(project):
    project.equipment["Edfa"][0] |= {"f_min": 196e12, "f_max": 200e12}
    project.equipment["SI"][0] |= {"f_min": 196.1e12, "f_max": 199e12}
    project.spectrum = [partition(198e12, count=1)]
    assert 'Warning: Fiber type "glass"' in project.command("validate", "--symbols", 256).text


def test_a_design_load_outside_the_data_gives_no_warning(project, caplog):
    project.equipment["SI"][0]["f_max"] = project.equipment["Edfa"][0]["f_max"] = 199e12
    assert project.run().status == 0
    assert not missing_curve_warnings(caplog)


def test_gnpys_default_example_gives_no_warning_of_ours(project, caplog):
    library = read(GNPY_EXAMPLES / "eqpt_config.json")
    library["Span"][0]["nli_solver"] = "isrs_gn_integral"
    assert transmission("-e", project.write("equipment.json", library)).status == 0
    assert not [record for record in caplog.records if record.name == "gnpy_isrs_integral"]


def test_a_temperature_in_celsius_gets_a_warning(project, caplog):
    project.network = line(fibre(pumps=PUMPS[:1]), amplifier())
    project.network["elements"][1]["operational"]["temperature"] = 25
    assert project.run().status == 0
    assert 'RamanFiber "span": a temperature of 25 K is likely in °C' in caplog.text


def test_a_fibre_from_python_warns_too():
    ours = wideband_fibre(LOSS_TABLE)
    with collected_warnings() as messages:
        ours.loss(np.array([230e12]))
        ours.beta2(np.array([190e12, 195e12]))
    assert not messages
    with pytest.warns(AccuracyWarning, match="no dispersion curve"):
        ours.beta2(np.array([230e12]))
