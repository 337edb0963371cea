"""GNPy's two commands on our input: `RamanFiber` without `--sim-params`, and a message in place of a traceback."""

import signal
import sys
from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path

from gnpy.core import ansi_escapes
from gnpy.core.exceptions import ConfigurationError, ServiceError, SpectrumError
from gnpy.core.parameters import SimParams

from ....support.interrupts import INTERRUPTED, CtrlC
from ....support.process import own_the_process
from ...gnpy_types import Equipment, Network
from ...reading.command_files import DEFAULT_SIM_PARAMS, any_uses_our_keys, load_sim_params
from ...scope import activate_plugin, plugin_is_active, setting, sim_params_solver
from ..table import Original, patch

COMMANDS = "gnpy.tools.cli_examples"  # it loads pandas and Matplotlib, so it is patched only if it is imported

# Whether a command's input is ours is known only once it reads its files. What is then entered on this stack lasts
# until the command ends.
_command_stack: ContextVar[ExitStack | None] = ContextVar("command_stack", default=None)
_owns_the_process = ContextVar("owns_the_process", default=False)  # it was not called from Python with arguments


@patch(COMMANDS, "load_common_data")
def load_common_data_activates_the_plugin_and_needs_no_sim_params(
    original: Original[tuple[Equipment, Network]],
    equipment_filename: Path,
    extra_equipment_filenames: list[Path] | None,
    extra_config_filenames: list[Path] | None,
    topology_filename: Path,
    simulation_filename: Path | None,
    save_raw_network_filename: Path | None,
) -> tuple[Equipment, Network]:
    """If a command's files have our keys, make the plugin active for the rest of that command.

    GNPy refuses a `RamanFiber` without `--sim-params`, so it is given our default file. It also reads that file last,
    but a solver that is named there decides how the topology is read. So it is read first as well.
    """
    files = (equipment_filename, extra_equipment_filenames, extra_config_filenames, topology_filename)
    if sim_params_solver():  # left by an earlier command in this process
        SimParams.set_params({})
    if not any_uses_our_keys([equipment_filename, simulation_filename, *(extra_equipment_filenames or [])]):
        return original(*files, simulation_filename, save_raw_network_filename)
    command_stack = _command_stack.get()
    with ExitStack() as only_this_call:
        (command_stack or only_this_call).enter_context(activate_plugin())
        if command_stack and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            command_stack.enter_context(CtrlC().heard())
        if _owns_the_process.get():
            own_the_process()
        load_sim_params(simulation_filename)
        return original(*files, simulation_filename or DEFAULT_SIM_PARAMS, save_raw_network_filename)


@patch(COMMANDS, "path_requests_run")
@patch(COMMANDS, "transmission_main_example")
def command_ends_with_a_message_on_bad_input_or_ctrl_c(original: Original[None], args: list[str] | None = None) -> None:
    """End a command on our input with one line and an exit status, where GNPy would end with a traceback."""
    is_ours = False
    try:
        with ExitStack() as stack, setting(_command_stack, stack), setting(_owns_the_process, args is None):
            try:
                original(args)
            finally:
                is_ours = plugin_is_active()  # closing the stack makes the plugin inactive again
    except (ConfigurationError, ServiceError, SpectrumError, OSError, ValueError) as error:
        if not is_ours or isinstance(error, BrokenPipeError):
            raise
        print(f"{ansi_escapes.red}Configuration error:{ansi_escapes.reset} {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        if not is_ours:
            raise
        print("Interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
