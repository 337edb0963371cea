import re
import shutil
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder
from projects import GNPY_EXAMPLES, ROOT, SOLVER, script, spawn

import gnpy_isrs_integral

pytestmark = pytest.mark.slow

TRANSMISSION = script("gnpy-transmission-example")
NO_JAX = "import sys; from gnpy.tools import cli_examples as c; c.{}(sys.argv[1:]); assert 'jax' not in sys.modules"
WRAPPED = "from gnpy.tools.json_io import load_json; print(hasattr(load_json, '__wrapped__'))"
MULTIBAND = ["multiband_example_network.json", "Site_A", "Site_D", "-e", "eqpt_config_multiband.json"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("transmission_main_example", [*MULTIBAND, "--spectrum", "multiband_spectrum.json", "--show-channels"]),
        ("path_requests_run", ["meshTopologyExampleV2.json", "meshTopologyExampleV2_services.json"]),
    ],
)
def test_input_without_our_keys_gives_gnpys_own_bytes_and_loads_no_jax(command, words, tmp_path):
    saved = tmp_path / "saved.json"
    results = []
    for disable in "01":
        line = [sys.executable, "-c", NO_JAX.format(command), *words, "--save-network", saved]
        results.append(
            (spawn(*line, cwd=GNPY_EXAMPLES, GNPY_ISRS_DISABLE=disable, PYTHONHASHSEED="0"), saved.read_bytes())
        )
    assert results[0][0].status == 0
    assert results[0] == results[1]


def test_gnpys_converter_runs_as_a_module_without_a_word(tmp_path):
    words = ["--legacy-to-yang", GNPY_EXAMPLES / "eqpt_config.json", "-o", tmp_path / "wrapped.json"]
    assert spawn(sys.executable, "-m", "gnpy.tools.convert_legacy_yang", *words) == (0, "")


def test_start_up_imports_neither_gnpy_nor_numpy():
    loaded = spawn(sys.executable, "-c", "import sys; print(*sys.modules)").text.split()
    assert "gnpy_isrs_integral.hook" in loaded
    assert not {"gnpy", "jax", "numpy"} & set(loaded)


def test_the_model_and_the_fibres_need_no_gnpy():
    files = (
        path for name in ("model", "fibre", "runtime") for path in (ROOT / "gnpy_isrs_integral" / name).rglob("*.py")
    )
    modules = (".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in files)
    program = f"import sys, {', '.join(modules)}; print('gnpy' in sys.modules)"
    assert spawn(sys.executable, "-c", program).text == "False\n"


def test_with_the_hook_off_gnpy_refuses_our_keys_until_install_is_called(project):
    program = (
        "import sys; from gnpy.tools.cli_examples import transmission_main_example as run\n"
        "import gnpy_isrs_integral as plugin\n{}run(sys.argv[1:])"
    )
    off, late = (
        spawn(sys.executable, "-c", program.format(calls), *project.files(), "--show-channels", GNPY_ISRS_DISABLE="1")
        for calls in ("", "plugin.install(); plugin.install()\n")
    )
    assert off.status == 1
    assert "nli_solver" in off.text
    assert late.channels.tolist() == project.run().channels.tolist()


def test_another_packages_solver_and_fibre_are_selected_in_the_same_way(project):
    site = project.folder / "site"
    (info := site / "other-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: other\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[gnpy.nli_solvers]\nshare = other:Share\n[gnpy.fiber_models]\nflat = other:flat\n"
    )
    (site / "other.py").write_text(
        "from gnpy_isrs_integral import FibreCurves\n"
        "class Share:\n"
        "    def __init__(self, factor): self.factor = factor\n"
        "    def compute_nli(self, spectral_info, srs, fiber):\n"
        "        return self.factor * fiber.gamma(spectral_info.frequency) * spectral_info.pch\n"
        "from gnpy_isrs_integral.fibre.curves import HollowCore\n"
        "def flat(value, folder):\n"
        "    return FibreCurves((1e14, 3e14), gamma=lambda f: value + 0 * f, hollow_core=HollowCore(1.003, 0))\n"
    )
    project.glass.update(nli_solver={"name": "share", "factor": 0.5}, wideband={"flat": 1 / 101 * 2})
    run = spawn(TRANSMISSION, *project.files(), "--show-channels", PYTHONPATH=str(site))
    assert run.channels.snr_nli.tolist() == [20.0] * 9


def pretend_version(folder, version):
    (info := folder / f"gnpy-{version}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: gnpy\nVersion: {version}\n")


@pytest.mark.parametrize(
    ("version", "message"),
    [("3.0.0", ""), ("3.0.9", "gnpy-isrs-integral is tested with GNPy 3.0.0 and 3.0.1, not 3.0.9\n")],
)
def test_every_gnpy_3_0_is_patched_and_an_untested_one_gets_a_message(version, message, tmp_path):
    pretend_version(tmp_path, version)
    assert spawn(sys.executable, "-c", WRAPPED, PYTHONPATH=str(tmp_path)) == (0, f"{message}True\n")


def assert_gnpy_is_left_alone(folder, cause):
    """GNPy in `folder` has no patch, and gives its own bytes after one line from us. Our commands refuse to run."""
    environment = {"PYTHONPATH": str(folder), "PYTHONHASHSEED": "0", "cwd": GNPY_EXAMPLES}
    words = script("gnpy-path-request"), "meshTopologyExampleV2.json", "meshTopologyExampleV2_services.json"
    alone = spawn(*words, GNPY_ISRS_DISABLE="1", **environment)
    ours = spawn(*words, **environment)
    warning, rest = ours.text.split("\n", 1)
    assert alone.status == 0
    assert (ours.status, rest) == alone
    assert "gnpy-isrs-integral is switched off" in warning
    assert cause in warning
    assert spawn(sys.executable, "-c", WRAPPED, **environment).text == f"{warning}\nFalse\n"
    assert spawn(script("gnpy-isrs"), "report", "--out", folder / "out", **environment).fails_with("error", cause)


def test_gnpy_2_is_left_alone(tmp_path):
    pretend_version(tmp_path, "2.14.2")
    assert_gnpy_is_left_alone(tmp_path, "needs GNPy 3.0, not 2.14.2")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("_calc_rx_power_penalty", "_rx_penalty", "Transceiver._calc_rx_power_penalty is missing"),
        ("load_common_data", "load_data_files", "cli_examples.load_common_data is missing"),
        ("def filter_si(path: list, equipment: Dict, si: SpectralInformation", r"\g<0>, more=0", "other arguments"),
    ],
)
def test_a_gnpy_that_one_patch_does_not_fit_is_left_alone(old, new, cause, tmp_path):
    copy = shutil.copytree(GNPY_EXAMPLES.parent, tmp_path / "gnpy", ignore=shutil.ignore_patterns("__pycache__"))
    for path in copy.rglob("*.py"):
        path.write_text(re.sub(re.escape(old), new, path.read_text(encoding="utf-8")), encoding="utf-8")
    assert_gnpy_is_left_alone(tmp_path, cause)


def test_an_import_that_fails_half_way_leaves_the_rest_of_gnpy_patched():
    program = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "try: import gnpy.tools.plots, gnpy.tools.cli_examples\n"
        "except ImportError: pass\n"
        "try: import gnpy.tools.cli_examples\n"
        "except ImportError: print(hasattr(sys.modules['gnpy.core.elements'].Fiber.cr, '__wrapped__'))"
    )
    assert spawn(sys.executable, "-c", program).text == "True\n"


def test_ctrl_c_while_attaching_is_never_silent_afterwards():
    program = (
        "import sys\n"
        "class Press:\n"
        "    def find_spec(name, *_):\n"
        "        if name.endswith('fixes.saving'): sys.meta_path.remove(Press); raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Press)\n"
        "try: import gnpy.tools.json_io\n"
        "except KeyboardInterrupt: pass\n"
        "from gnpy_isrs_integral import wideband_fibre\n"
        "wideband_fibre({'hollow_core': {}})"
    )
    assert (
        "ModelError: gnpy-isrs-integral is switched off, because its loading"
        in spawn(sys.executable, "-c", program).text
    )


def test_gnpys_units_alone_load_no_more_than_the_hook():
    program = "import sys, gnpy.core.utils, gnpy.core.info; print(*sys.modules)"
    ours, alone = (set(spawn(sys.executable, "-c", program, GNPY_ISRS_DISABLE=off).text.split()) for off in "01")
    assert {name.removeprefix("gnpy_isrs_integral") for name in ours - alone} == {
        "",
        ".hook",
        ".support",
        ".support.forks",
    }


def test_a_solver_can_be_named_before_the_rest_of_gnpy_is_imported():
    program = (
        "from gnpy.core.parameters import SimParams\n"
        "SimParams.set_params({'nli_params': {'method': {'accuracy': 'high'}}})\n"
        "print(SimParams().nli_params.method)"
    )
    assert spawn(sys.executable, "-c", program) == (0, f"{SOLVER}\n")


def test_the_wheel_holds_the_hook_and_examples_that_run(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    assert (site / "gnpy_isrs_integral.pth").read_text() == (ROOT / "gnpy_isrs_integral.pth").read_text()
    example = shutil.copytree(site / "gnpy_isrs_integral" / "example_networks" / "c_plus_l", tmp_path / "example")
    run = spawn(
        script("gnpy-isrs"),
        "report",
        "network.json",
        "-e",
        "equipment.json",
        "--out",
        "out",
        cwd=example,
        PYTHONPATH=str(site),
    )
    assert f"by {SOLVER}" in run.text


def test_every_public_name_loads_in_both_spellings():
    assert all(callable(getattr(gnpy_isrs_integral, name)) for name in gnpy_isrs_integral.__all__)
    assert gnpy_isrs_integral.optimize_path is gnpy_isrs_integral.optimise_path
