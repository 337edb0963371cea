import pytest
from cases import CASES, FORMAT_LIMITS_DB, FORMATS, LIMITS_DB, POWER_LIMIT_DB, as_project, errors_db
from projects import throughput_tbps

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("accuracy", LIMITS_DB)
@pytest.mark.parametrize("name", CASES)
def test_gnpys_command_meets_the_converged_values(name, accuracy, tmp_path):
    nli, power = errors_db(CASES[name], as_project(CASES[name], tmp_path, accuracy=accuracy).run())
    assert nli.mean() <= LIMITS_DB[accuracy][0]
    assert nli.max() <= LIMITS_DB[accuracy][1]
    assert power.max() <= POWER_LIMIT_DB


@pytest.mark.parametrize("name", FORMATS)
def test_gnpys_command_meets_the_converged_values_of_qam_signals(name, tmp_path):
    nli, power = errors_db(FORMATS[name], as_project(FORMATS[name], tmp_path).run())
    assert nli.mean() <= FORMAT_LIMITS_DB[0]
    assert nli.max() <= FORMAT_LIMITS_DB[1]
    assert power.max() <= POWER_LIMIT_DB


def test_the_closed_form_is_within_0_4_db_under_strong_isrs(tmp_path, caplog):
    case = CASES["cl_strong_isrs"]
    assert errors_db(case, as_project(case, tmp_path, name="isrs_gn_closed_form").run())[0].mean() < 0.4
    assert "does not hold" not in caplog.text


def test_the_papers_link_gives_735_6_tbps(project):
    assert throughput_tbps(project.use_example("o_to_u").run().channels, 96e9) == pytest.approx(735.6, abs=0.7)


@pytest.mark.parametrize(
    "wideband", [{"preset": "g652d"}, {"step_index": {"core_diameter_um": 8.2, "delta_percent": 0.36}}]
)
def test_the_papers_link_gives_its_739_tbps_on_the_modelled_fibres(project, wideband, caplog):
    project.use_example("o_to_u").glass["wideband"] = wideband
    assert throughput_tbps(project.run().channels, 96e9) == pytest.approx(739, rel=0.015)
    assert ("cut-off" in caplog.text) == ("step_index" in wideband)
