"""Builds the GNPy command that a summary recommends for the folder that it has written."""

import shlex
from argparse import Namespace
from pathlib import Path

from gnpy.core.elements import Roadm, Transceiver

from ..plugin.gnpy_types import Network
from ..plugin.network.routes import Routes, why_unusable


def _options(args: Namespace, folder: Path) -> list[str]:
    """Return the options of this run that the folder's files need again."""
    words = ["-e", str(folder / "equipment.json")]
    if args.no_insert_edfas:
        words.append("--no-insert-edfas")
    if args.extra_config:
        words += ["--extra-config", *(str(folder / path.name) for path in args.extra_config)]
    return words


def transmission_command(args: Namespace, folder: Path, source: str, destination: str, *more: str) -> str:
    """Return the command that sends a written folder's spectrum from one transceiver to another."""
    words = ["gnpy-transmission-example", str(folder / "network.json"), source, destination, *_options(args, folder)]
    if (folder / "spectrum.json").exists():
        words += ["--spectrum", str(folder / "spectrum.json")]
    return shlex.join([*words, "--show-channels", *more])


def _takes_path_requests(routes: Routes) -> bool:
    """Return whether `gnpy-path-request` can plan on the network.

    It needs an amplifier, a ROADM at both ends of every line, a way back for each, and transceivers that all send.
    """
    lines = [section for section in routes.sections if section.line]
    are_between_roadms = all(isinstance(end, Roadm) for line in lines for end in (line.head, line.tail))
    are_two_way = all(routes.way_back((line,)) for line in lines)
    all_send = all(routes.network.out_degree(node) for node in routes.network if isinstance(node, Transceiver))
    return are_between_roadms and are_two_way and all_send and any(line.is_amplified for line in lines)


def network_command(args: Namespace, folder: Path, network: Network, *more: str) -> str | None:
    """Return a command that runs on the folder: a path request if GNPy can plan there, and else a transmission.

    There is none if no two transceivers have a fibre between them.
    """
    routes = Routes(network)
    if _takes_path_requests(routes):
        words = ["gnpy-path-request", str(folder / "network.json"), "REQUESTS.json", *_options(args, folder)]
        return shlex.join([*words, *more])
    for (source, destination), route in routes.pairs().items():
        if not why_unusable(route):
            return transmission_command(args, folder, source, destination, *more)
    return None
