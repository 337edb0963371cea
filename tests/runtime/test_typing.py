import ast
import re
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from projects import ROOT, spawn

import gnpy_isrs_integral

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).with_name("public_api.py").read_text()
MISTAKES = """import gnpy_isrs_integral as isrs
span = isrs.Span(80e3, isrs.wideband_fibre({}))
isrs.solve_span(span, span)
isrs.solve_spans
isrs.solve_span(isrs.Channels(193e12, 32e9, 0, 1e-3), span).nli.no_such_method()
"""


def test_type_checkers_and_the_script_know_every_public_name():
    tree = ast.parse(Path(gnpy_isrs_integral.__file__).read_text())
    typed = next(node for node in tree.body if isinstance(node, ast.If)).body
    homes = {alias.asname: node.module for node in typed if isinstance(node, ast.ImportFrom) for alias in node.names}
    assert homes == gnpy_isrs_integral._HOMES
    assert set(gnpy_isrs_integral.__all__) <= set(re.findall(r"\w+", SCRIPT))


def test_strict_mypy_passes_the_whole_api_from_the_wheel_and_finds_mistakes(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    (work := tmp_path / "work").mkdir()
    (work / "good.py").write_text(SCRIPT)
    (work / "bad.py").write_text(MISTAKES)
    # On PYTHONPATH the wheel counts as installed, and so is read only if it has py.typed.
    options = ["--strict", "--cache-dir", ROOT / ".mypy_cache" / "wheel", "--no-error-summary"]
    run = spawn(sys.executable, "-m", "mypy", *options, "good.py", "bad.py", cwd=work, PYTHONPATH=str(site))
    assert set(re.findall(r"^(\S+:\d+): error", run.text, re.MULTILINE)) == {"bad.py:3", "bad.py:4", "bad.py:5"}, (
        run.text
    )
    assert 'incompatible type "Span"; expected "Channels"' in run.text
