"""GNPy's two commands: `RamanFiber` without `--sim-params`, and a message in place of a traceback."""

import signal
import sys
from contextlib import ExitStack
from contextvars import ContextVar
from typing import Any

from gnpy.core import ansi_escapes
from gnpy.core.exceptions import ConfigurationError, ServiceError, SpectrumError
from gnpy.core.parameters import SimParams

from ...support.interrupts import INTERRUPTED, CtrlC
from ...support.process import own_the_process
from ..reading.command_files import DEFAULT_SIM_PARAMS, any_uses_our_keys, load_sim_params
from ..scope import activate_plugin, plugin_is_active, setting, sim_params_solver
from .saving import result_shows_one_loss
from .table import patch

COMMANDS = "gnpy.tools.cli_examples"  # it loads pandas and Matplotlib, so it is patched only if it is imported

_command: ContextVar[ExitStack | None] = ContextVar("command", default=None)
_owns_the_process = ContextVar("owns_the_process", default=False)  # it was not called from Python with arguments

patch("gnpy.tools.cli_utils", "fiber_string")(result_shows_one_loss)


@patch(COMMANDS, "load_common_data")
def our_input_needs_no_sim_params(
    original: Any,
    equipment_filename: Any,
    extra_equipment_filenames: Any,
    extra_config_filenames: Any,
    topology_filename: Any,
    simulation_filename: Any,
    save_raw_network_filename: Any,
) -> Any:
    files = (equipment_filename, extra_equipment_filenames, extra_config_filenames, topology_filename)
    if sim_params_solver():  # left by an earlier command in this process
        SimParams.set_params({})
    if not any_uses_our_keys([equipment_filename, simulation_filename, *(extra_equipment_filenames or [])]):
        return original(*files, simulation_filename, save_raw_network_filename)
    with ExitStack() as only_this_call:
        (_command.get() or only_this_call).enter_context(activate_plugin())
        if (command := _command.get()) and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            command.enter_context(CtrlC().heard())
        if _owns_the_process.get():
            own_the_process()
        load_sim_params(simulation_filename)
        return original(*files, simulation_filename or DEFAULT_SIM_PARAMS, save_raw_network_filename)


@patch(COMMANDS, "path_requests_run")
@patch(COMMANDS, "transmission_main_example")
def bad_input_and_ctrl_c_get_a_message(original: Any, args: Any = None) -> None:
    ours = False
    try:
        with ExitStack() as command, setting(_command, command), setting(_owns_the_process, args is None):
            try:
                original(args)
            finally:
                ours = plugin_is_active()
    except (ConfigurationError, ServiceError, SpectrumError, OSError, ValueError) as error:
        if not ours or isinstance(error, BrokenPipeError):
            raise
        print(f"{ansi_escapes.red}Configuration error:{ansi_escapes.reset} {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        if not ours:
            raise
        print("Interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
