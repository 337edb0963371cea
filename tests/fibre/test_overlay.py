"""A table laid over another fibre model, and the pickling of such fibres."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from projects import spawn
from scipy.constants import c

from gnpy_isrs_integral import ModelError, wideband_fibre
from gnpy_isrs_integral.fibre import presets
from gnpy_isrs_integral.plugin.config.wideband import Wideband

NM = np.array([1310, 1383, 1550, 1625])
FREQUENCY = c / NM * 1e9
LOSS = [0.36, 0.5, 0.2, 0.24]
TABLE = {"wavelength_nm": NM.tolist(), "loss_db_km": LOSS}
MODELS = [
    {"preset": "g652d"},
    {"step_index": {"core_diameter_um": 8.2, "delta_percent": 0.36, "n2_m2_per_w": 2.2e-20}},
    {"datasheet": {"dispersion_ps_nm_km": {"1310": 0, "1550": 17}, "effective_area_um2": {"1550": 80}}},
]


def loss_db_km(loss):
    """Return a loss curve's values at the table's wavelengths."""
    return loss(FREQUENCY) * 1e4 / np.log(10)


@pytest.fixture
def on_file(project):
    """Give a project whose fibre is the G.652.D preset under the losses in `loss.csv`."""
    rows = "".join(f"{nm},{loss}\n" for nm, loss in zip(NM, LOSS, strict=True))
    (project.folder / "loss.csv").write_text("wavelength_nm,loss_db_km\n" + rows)
    project.glass["wideband"] = {"table": "loss.csv", "preset": "g652d"}
    return project


def test_the_g652d_preset_with_a_loss_table_has_the_presets_dispersion_and_the_tables_loss(on_file):
    fiber = on_file.element()
    assert loss_db_km(fiber.alpha) == pytest.approx(LOSS)
    assert fiber.chromatic_dispersion(FREQUENCY) / 80e3 * 1e6 == pytest.approx(0.0215 * (NM - 1312**4 / NM**3.0))


@pytest.mark.parametrize("model", MODELS)
def test_a_tables_columns_win_and_the_model_gives_the_rest_even_after_pickling(model):
    alone = wideband_fibre(model, 0.2)
    saved = pickle.dumps(wideband_fibre(model | {"table": TABLE}))
    both = pickle.loads(saved)
    assert loss_db_km(both.loss) == pytest.approx(LOSS)
    assert both.band == pytest.approx((FREQUENCY[-1], FREQUENCY[0]))
    for name in ("beta2", "gamma", "raman"):
        assert np.array_equal(getattr(both, name)(FREQUENCY), getattr(alone, name)(FREQUENCY))


def test_gamma_follows_a_tables_area_with_the_models_n2():
    fibre = wideband_fibre(MODELS[1] | {"table": {"wavelength_nm": [1500, 1600], "effective_area_um2": [100, 100]}})
    assert fibre.gamma(np.array([c / 1550e-9])) == pytest.approx(2 * np.pi * 2.2e-20 / 1550e-9 / 100e-12, rel=1e-6)


@pytest.mark.parametrize(
    ("wideband", "cause"),
    [
        (MODELS[0] | MODELS[1], "it has 'preset', 'step_index'"),
        ({"preset": "g654e", "table": {"wavelength_nm": [1300, 1400], "loss_db_km": [0.33, 0.3]}}, "1520.0 to 1630.0"),
    ],
)
def test_models_that_do_not_fit_together_are_refused(wideband, cause):
    with pytest.raises(ModelError, match=cause):
        wideband_fibre(wideband)


def test_a_pickled_network_carries_its_table(on_file):
    saved = pickle.dumps(on_file.load()[1])
    (on_file.folder / "loss.csv").unlink()
    span = next(element for element in pickle.loads(saved) if element.uid == "span")
    assert loss_db_km(span.alpha) == pytest.approx(LOSS)


def test_a_model_that_returns_closures_is_asked_again_and_the_table_beside_it_is_not(on_file, monkeypatch):
    original = presets.preset
    monkeypatch.setattr(presets, "preset", lambda *given: replace(original(*given), gamma=lambda f: 0 * f + 7))
    saved = pickle.dumps(Wideband(on_file.glass["wideband"], on_file.folder))
    (on_file.folder / "loss.csv").unlink()
    curves = pickle.loads(saved).curves
    assert curves.gamma(FREQUENCY) == pytest.approx(7)
    assert loss_db_km(curves.loss) == pytest.approx(LOSS)


@pytest.mark.parametrize("making", ["pickle.load(open('fibre', 'rb'))", f"ours.wideband_fibre({{'table': {TABLE}}})"])
def test_a_fibre_has_its_curves_without_the_start_up_hook(tmp_path, making):
    (tmp_path / "fibre").write_bytes(pickle.dumps(wideband_fibre({"table": TABLE})))
    program = f"import pickle, gnpy_isrs_integral as ours; print(round({making}.loss({FREQUENCY[1]}) * 4343, 3))"
    assert spawn(sys.executable, "-c", program, cwd=tmp_path, GNPY_ISRS_DISABLE="1").text == "0.5\n"
