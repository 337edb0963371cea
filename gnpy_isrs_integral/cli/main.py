"""Parses the command line. A subcommand's module, and with it GNPy and JAX, loads only when it runs."""

import argparse
import logging
import sys
from importlib import import_module
from importlib.metadata import version

from ..errors import ModelError
from ..hook import install
from ..support.interrupts import INTERRUPTED, CtrlC
from ..support.process import own_the_process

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


def _refuse_another_gnpy(parser: argparse.ArgumentParser) -> None:
    from ..hook import require_patches

    try:
        require_patches()
    except ModelError as error:
        parser.exit(1, f"{parser.prog}: error: {error}\n")


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="gnpy-isrs", description="Wideband planning on top of GNPy.")
    parser.add_argument("--version", action="version", version=version("gnpy-isrs-integral"))
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        aliases = [alias for alias, meaning in AMERICAN.items() if meaning == name]
        commands.add_parser(name, help=summary, description=summary, aliases=aliases).set_defaults(command=name)
    chosen = commands.choices.get(arguments[0]) if arguments else None
    if chosen is None:
        return parser.parse_args(arguments)
    command = chosen.get_default("command")
    install()
    if command != "info":  # which tells what is wrong
        _refuse_another_gnpy(chosen)
    import_module(f"{__package__}.commands.{command}").add_options(chosen)
    return chosen.parse_intermixed_args(arguments[1:])  # options may stand between topology, source and destination


def _run(args: argparse.Namespace) -> int:
    from gnpy.core.exceptions import ConfigurationError, ServiceError, SpectrumError

    from ..plugin.messages import as_our_command, recorded_cautions

    try:
        with as_our_command(), recorded_cautions() as cautions:
            status = import_module(f"{__package__}.commands.{args.command}").run(args) or 0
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
    ctrl_c, name = CtrlC(), "gnpy-isrs"
    try:
        with ctrl_c.heard():
            args = _parse(sys.argv[1:] if arguments is None else arguments)
            name += f" {args.command}"
            if arguments is None:
                own_the_process()
            level = (logging.WARNING, logging.INFO, logging.DEBUG)[min(getattr(args, "verbose", 0), 2)]
            logging.basicConfig(level=level, format="%(levelname)s: %(message)s")
            args.should_stop = ctrl_c.should_stop
            status = _run(args)
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return INTERRUPTED
    if status == 0 and ctrl_c.should_stop():
        print(f"{name}: interrupted, but the results were complete", file=sys.stderr)
        return INTERRUPTED
    return status
