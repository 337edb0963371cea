"""Bad input to any public function is a `ModelError`."""

import pickle

import pytest
from gnpy.core.exceptions import EquipmentConfigError
from gnpy.topology.request import compute_constrained_path
from meshes import carriers, designed
from projects import EXAMPLES, amplifier, equipment, fibre, line, partition

import gnpy_isrs_integral as isrs

GLASS = isrs.wideband_fibre({"preset": "g652d"})
CHANNELS = isrs.Channels([193e12, 193.05e12], 32e9, 0.1, 1e-3)
SPAN = isrs.Span(80e3, GLASS)
FAR_PUMP = isrs.Span(80e3, GLASS, [isrs.Pump(300e12, 0.1)])
NETWORK, EQUIPMENT = (EXAMPLES / "raman" / f"{name}.json" for name in ("network", "equipment"))


def optimise(**options):
    network, library, request = designed(equipment(), line(fibre(), amplifier()), source="A", destination="B")
    return isrs.optimise_path(network, library, compute_constrained_path(network, request), **options)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: isrs.solve_span(CHANNELS, FAR_PUMP), "covers only"),
        (lambda: isrs.solve_coherent([(CHANNELS, FAR_PUMP)]), "covers only"),
        (lambda: isrs.simulate(CHANNELS, FAR_PUMP, 256), "covers only"),
        (lambda: GLASS.gamma(1e14), "covers only"),
        (lambda: isrs.solve_span(CHANNELS, GLASS), "span must be a Span"),
        (lambda: isrs.power_profile(CHANNELS, SPAN, "high"), "settings must be a Settings"),
        (lambda: isrs.solve_coherent([SPAN]), "pairs"),
        (lambda: isrs.simulate(CHANNELS, SPAN, 256, -1), "seed"),
        (lambda: isrs.simulate(CHANNELS, SPAN, "many"), "symbols"),
        (lambda: isrs.Span(80e3, {"preset": "g652d"}), "must be a Fibre"),
        (lambda: isrs.Fibre(0.2, 1, 1, 1), "function of frequency"),
        (lambda: isrs.Settings(riemann={"samples": 3}), "must be a Riemann"),
        (lambda: isrs.wideband_fibre({"preset": "g652d"}, "low"), "loss_db_km"),
        (lambda: isrs.Goal(bounds_dbm=3), "two numbers"),
        (lambda: isrs.Goal(transceiver_snr_db="20"), "SNR"),
        (lambda: optimise(goal="band"), "must be a Goal"),
        (lambda: optimise(spectrum=carriers(partition(160e12))), "amplifiers"),
        (lambda: isrs.study_upgrade(EQUIPMENT, EQUIPMENT, ["C"]), "equipment.json"),
        (lambda: isrs.study_upgrade(NETWORK, NETWORK, ["C"]), "no Span entry"),
        (lambda: isrs.study_upgrade(NETWORK, EQUIPMENT, [3]), "not a plan"),
    ],
)
def test_the_error_names_the_cause(call, cause):
    with pytest.raises(isrs.ModelError, match=cause):
        call()


def test_an_error_is_still_of_the_class_that_gnpy_or_python_gives_it(project):
    with pytest.raises(FileNotFoundError, match="none.json") as raised:
        isrs.study_upgrade(NETWORK, "none.json", ["C"])
    assert isinstance(raised.value, isrs.ModelError)
    del project.equipment["Edfa"][0]["nf0"]
    with pytest.raises(EquipmentConfigError, match="nf0") as raised:
        isrs.study_upgrade(NETWORK, project.write("equipment.json", project.equipment), ["C"])
    assert isinstance(pickle.loads(pickle.dumps(raised.value)), isrs.ModelError)
