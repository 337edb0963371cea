"""The manual's first example gives the same numbers under each of JAX's strict settings."""

import re
import sys

import numpy as np
import pytest
from projects import ROOT, spawn

pytestmark = pytest.mark.slow

EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL)[1]
STRICT = {"JAX_NUMPY_RANK_PROMOTION": "raise", "JAX_NUMPY_DTYPE_PROMOTION": "strict"}


def results(folder, **environment):
    program = f"{EXAMPLE}\nnp.save({str(folder / 'result')!r}, [result.nli, jax.device_get(gradient)])"
    done = spawn(sys.executable, "-c", program, **environment)
    assert done.status == 0, done.text
    return np.load(folder / "result.npy")


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return results(tmp_path_factory.mktemp("usual"))


@pytest.mark.parametrize(
    "environment",
    # The promotions matter only while a kernel is compiled.
    [{"JAX_DISABLE_JIT": "1", "GNPY_ISRS_CACHE": "", **STRICT}, {"JAX_TRANSFER_GUARD": "disallow", **STRICT}],
)
def test_the_first_example_runs(environment, usual, tmp_path):
    assert results(tmp_path, **environment) == pytest.approx(usual, rel=1e-5)
