"""What holds for every patch, and for propagations side by side."""

import inspect
import logging
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnpy.core.info import create_input_spectral_information
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io
from projects import PUMPS, fibre, isrs, line

from gnpy_isrs_integral.plugin import attachment, messages
from gnpy_isrs_integral.plugin.patches import table
from gnpy_isrs_integral.plugin.propagation import span_cache


@pytest.mark.parametrize("by_name", [True, False])
def test_every_patch_takes_the_arguments_of_gnpys_function(by_name):
    for patch in table.PATCHES:
        name = patch.name
        function = patch.function
        found = inspect.getattr_static(patch.holder, name)
        original = inspect.unwrap(found.fget if isinstance(found, property) else getattr(found, "__func__", found))
        parameters = inspect.signature(original).parameters.values()
        given = {p.name: object() for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD}
        keywords = {p.name: object() for p in parameters if p.kind is p.KEYWORD_ONLY}
        stand_in = SimpleNamespace(function=original)
        table.Patch(stand_in, "function", inspect.signature(function, follow_wrapped=False).bind).apply()
        bound = stand_in.function(**given, **keywords) if by_name else stand_in.function(*given.values(), **keywords)
        assert {*bound.args, *bound.kwargs.values()} == {original, *given.values(), *keywords.values()}, name
        for key in bound.arguments.keys() & given.keys():
            assert bound.arguments[key] is given[key], (name, key)


def test_every_module_of_patches_is_listed_and_applied_in_the_listed_order():
    folder = Path(table.__file__).parent
    on_disk = [f"{path.parent.name}.{path.stem}" for path in folder.glob("*/*.py") if path.stem != "__init__"]
    assert sorted(on_disk) == sorted(attachment.PATCH_MODULES)
    applied = [patch.function.__module__.split(".patches.")[1] for patch in table.PATCHES]
    assert tuple(dict.fromkeys(applied)) == attachment.PATCH_MODULES


def test_every_patch_has_a_docstring():
    assert [patch.purpose for patch in table.PATCHES if not patch.function.__doc__] == []


def test_info_lists_each_function_of_gnpy_that_is_wrapped():
    rows = [row.split(maxsplit=1) for row in isrs("info", "--patches").text.splitlines()]
    assert ["gnpy.core.science_utils.NliSolver.compute_nli", "nli comes from the chosen solver"] in rows
    wrapped = set()
    for module in (module for name, module in list(sys.modules.items()) if name.startswith("gnpy.")):
        classes = [value for value in vars(module).values() if inspect.isclass(value)]
        for value in (value for holder in (module, *classes) for value in vars(holder).values()):
            function = value.fget if isinstance(value, property) else getattr(value, "__func__", value)
            if inspect.isfunction(function) and function.__code__.co_filename == table.__file__:
                wrapped.add(f"{function.__module__}.{function.__qualname__}")
    assert [target for target, _ in rows] == sorted(wrapped)


def test_propagations_in_threads_give_their_own_results_and_leave_nothing_behind(project, caplog):
    SimParams.set_params({"nli_params": {"computed_channels": [2]}})
    solvers = [
        "gn_model_analytic",
        "ggn_approx",
        {},
        {"isrs": False},
        {"accumulation": "coherent"},
        {"modulation": "qpsk"},
    ]
    for number, solver in enumerate(solvers):
        for section in ("Fiber", "RamanFiber"):
            project.equipment[section].append(project.glass | {"type_variety": str(number), "nli_solver": solver})
    fibres = [
        fibre(f"{number} {bool(pumps)}", pumps=pumps, con_in=0, con_out=0) | {"type_variety": str(number)}
        for number in range(len(solvers))
        for pumps in ((None, PUMPS) if number < 4 else (None,))  # a pumped sum of fields is slow to compile
    ]
    _, network = json_io.load_eqpt_topo_from_json(project.equipment, line(*fibres))
    jobs = [(element, dbm) for dbm in (0, 1) for element in list(network)[1:-1]]

    def propagate(job):
        light = create_input_spectral_information(193e12, 193.2e12, 0.2, 64e9, 100e9, 100, 1e-3 * 10 ** (job[1] / 10))
        with messages.muted():
            for _ in range(2):
                deepcopy(job[0]).propagate(light)
        return light.gsnr.tolist()

    def state():
        return dict(SimParams._shared_dict), SimParams().nli_params.method, list(warnings.filters), warnings.showwarning

    alone = [propagate(job) for job in jobs]
    before = state()
    interval = sys.getswitchinterval()
    span_cache._results.clear()
    sys.setswitchinterval(2e-4)
    try:
        with ThreadPoolExecutor(6) as pool:
            assert [*pool.map(propagate, jobs)] == alone
    finally:
        sys.setswitchinterval(interval)
    assert state() == before
    assert logging.root.manager.disable == logging.NOTSET


def test_muting_one_thread_leaves_the_others_heard(caplog):
    with messages.muted(), ThreadPoolExecutor(1) as pool:
        logging.getLogger("gnpy.core.network").warning("from the muted one")
        pool.submit(logging.getLogger("gnpy.core.network").warning, "from another").result()
    assert caplog.messages == ["from another"]


def test_a_command_repeats_each_caution_once_however_many_there_are(project, monkeypatch, caplog):
    load = json_io.network_from_json

    def doubtful(*args):
        for number in (*range(5), 0):
            messages.caution(f"fibre {number}", f"its loss is doubtful at {1500 + len(caplog.messages)} nm")
        return load(*args)

    monkeypatch.setattr(json_io, "network_from_json", doubtful)
    assert project.command("report").text.count("Warning: fibre") == caplog.text.count("is doubtful") == 5
