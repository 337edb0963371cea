"""Parses the command line. A subcommand's module, and with it GNPy and JAX, loads only when it runs."""

import argparse
import logging
import sys
from importlib import import_module
from importlib.metadata import version
from types import ModuleType

from ..errors import ModelError
from ..hook import install, require_patches
from ..support.interrupts import INTERRUPTED, CtrlC
from ..support.process import own_the_process

# Each name is that of a module in `commands/`, whose docstring tells how to add one.
COMMANDS = {
    "report": "one path's channels, modes, margins and spans, as CSV and as a figure",
    "optimise": "the best launch powers and amplifier settings",
    "network": "every pair of transceivers in every band, and the lightpaths of a list of requests",
    "upgrade": "what more bands buy on a network, and what they cost its own",
    "fibre": "a fibre type's curves, as CSV and as a figure",
    "validate": "a split-step simulation, beside the models",
    "info": "versions, devices, solvers, and where the examples are",
}
AMERICAN = {"optimize": "optimise", "fiber": "fibre"}
LOG_LEVELS = (logging.WARNING, logging.INFO, logging.DEBUG)  # for no -v, for one, and for more


def _command_module(name: str) -> ModuleType:
    return import_module(f"{__package__}.commands.{name}")


def _refuse_another_gnpy(parser: argparse.ArgumentParser) -> None:
    """Exit with the reason, if the plugin cannot attach to the GNPy that is installed."""
    try:
        require_patches()
    except ModelError as error:
        parser.exit(1, f"{parser.prog}: error: {error}\n")


def _parse(arguments: list[str]) -> argparse.Namespace:
    """Parse the command line. Only the chosen command's module is imported, and only its options are added."""
    parser = argparse.ArgumentParser(prog="gnpy-isrs", description="Wideband planning on top of GNPy.")
    parser.add_argument("--version", action="version", version=version("gnpy-isrs-integral"))
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        aliases = [alias for alias, meaning in AMERICAN.items() if meaning == name]
        subparser = commands.add_parser(name, help=summary, description=summary, aliases=aliases)
        subparser.set_defaults(command=name)
    chosen = commands.choices.get(arguments[0]) if arguments else None
    if chosen is None:
        return parser.parse_args(arguments)  # this prints the help, the version or an error, and exits
    command = chosen.get_default("command")
    install()
    if command != "info":  # which tells what is wrong
        _refuse_another_gnpy(chosen)
    _command_module(command).add_options(chosen)
    return chosen.parse_intermixed_args(arguments[1:])  # options may stand between topology, source and destination


def _run(args: argparse.Namespace) -> int:
    """Run the command, print its warnings, and return its exit status. Bad input gives one line and no traceback."""
    from gnpy.core.exceptions import ConfigurationError, ServiceError, SpectrumError

    from ..plugin.messages import as_our_command, recorded_cautions

    try:
        with as_our_command(), recorded_cautions() as cautions:
            status = _command_module(args.command).run(args) or 0
        for text in cautions:
            print(f"Warning: {text}")
        return status
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (ConfigurationError, ServiceError, SpectrumError, ModelError) as error:
        cause = str(error)
    print(f"gnpy-isrs {args.command}: error: {cause}", file=sys.stderr)
    return 1


def main(arguments: list[str] | None = None) -> int:
    """Run `gnpy-isrs` with these arguments, or else with those of the process, and return its exit status."""
    ctrl_c = CtrlC()
    name = "gnpy-isrs"
    try:
        with ctrl_c.heard():
            args = _parse(sys.argv[1:] if arguments is None else arguments)
            name += f" {args.command}"
            if arguments is None:
                own_the_process()
            verbosity = min(getattr(args, "verbose", 0), len(LOG_LEVELS) - 1)
            logging.basicConfig(level=LOG_LEVELS[verbosity], format="%(levelname)s: %(message)s")
            args.should_stop = ctrl_c.should_stop
            status = _run(args)
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return INTERRUPTED
    if status == 0 and ctrl_c.should_stop():
        print(f"{name}: interrupted, but the results were complete", file=sys.stderr)
        return INTERRUPTED
    return status
