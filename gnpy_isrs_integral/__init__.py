"""The ISRS Gaussian-noise integral for GNPy. `docs/python.md` describes these names; all else is private.

Each is imported on first use, because the start-up hook imports this package in every Python process.
"""

from .support import forks as _forks  # noqa: F401  (it must see every fork, and imports nothing)

_HOMES = {
    "install": "hook",
    "ModelError": "errors",
    "AccuracyWarning": "errors",
    "Channels": "inputs",
    "Constellation": "constellation",
    "Fibre": "inputs",
    "Pump": "inputs",
    "Span": "inputs",
    "FibreCurves": "fibre.curves",
    "Settings": "model.settings",
    "Riemann": "model.settings",
    "power_profile": "model.raman.power",
    "PowerProfile": "model.raman.result",
    "SpanResult": "model.solve",
    "solve_span": "model.solve",
    "solve_coherent": "model.coherent.field_sum",
    "simulate": "model.split_step.experiment",
    "wideband_fibre": "plugin.elements.standalone_fibre",
    "report_path": "planning.path_report",
    "survey_network": "planning.survey.survey",
    "study_upgrade": "planning.upgrade.study",
    "Goal": "optimise.goal",
    "optimise_path": "optimise.path",
}
_AMERICAN = {"Fiber": "Fibre", "wideband_fiber": "wideband_fibre", "optimize_path": "optimise_path"}

TYPE_CHECKING = False  # `typing` is slow to import
if TYPE_CHECKING:
    from .constellation import Constellation as Constellation
    from .errors import AccuracyWarning as AccuracyWarning
    from .errors import ModelError as ModelError
    from .fibre.curves import FibreCurves as FibreCurves
    from .hook import install as install
    from .inputs import Channels as Channels
    from .inputs import Fibre as Fibre
    from .inputs import Pump as Pump
    from .inputs import Span as Span
    from .model.coherent.field_sum import solve_coherent as solve_coherent
    from .model.raman.power import power_profile as power_profile
    from .model.raman.result import PowerProfile as PowerProfile
    from .model.settings import Riemann as Riemann
    from .model.settings import Settings as Settings
    from .model.solve import SpanResult as SpanResult
    from .model.solve import solve_span as solve_span
    from .model.split_step.experiment import simulate as simulate
    from .optimise.goal import Goal as Goal
    from .optimise.path import optimise_path as optimise_path
    from .planning.path_report import report_path as report_path
    from .planning.survey.survey import survey_network as survey_network
    from .planning.upgrade.study import study_upgrade as study_upgrade
    from .plugin.elements.standalone_fibre import wideband_fibre as wideband_fibre

    Fiber = Fibre
    wideband_fiber = wideband_fibre
    optimize_path = optimise_path
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        from importlib import import_module

        name = _AMERICAN.get(name, name)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        try:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        except ImportError:  # another version of GNPy lacks names that we import, and this says so
            import_module(f"{__name__}.hook").require_patches()
            raise

    def __dir__() -> list[str]:
        return __all__
