"""The options that several subcommands share, with GNPy's meanings."""

import argparse
import math
from pathlib import Path

LARGEST_NUMBER = 1e6  # no option has a use for more, in its own unit


def number(text: str) -> float:
    """Parse an option's value as a finite number of moderate size."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < LARGEST_NUMBER:
        raise argparse.ArgumentTypeError(f"{text!r} is not a usable number")
    return value


def whole_number(text: str, least: int = 0) -> int:
    """Parse an option's value as a whole number that is at least `least`."""
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
    return int(text)


def count(text: str) -> int:
    """Parse an option's value as a whole number from 1 up."""
    return whole_number(text, 1)


def add_equipment_options(parser: argparse.ArgumentParser) -> None:
    """Add the equipment files, `--verbose` and `--out`."""
    parser.add_argument(
        "-e", "--equipment", type=Path, metavar="FILE", help="equipment library (default: GNPy's example)"
    )
    parser.add_argument(
        "--extra-equipment", nargs="+", type=Path, default=[], metavar="FILE", help="more equipment files"
    )
    parser.add_argument(
        "--extra-config", nargs="+", type=Path, default=[], metavar="FILE", help="amplifier files that they name"
    )
    parser.add_argument("-v", "--verbose", action="count", default=0, help="show GNPy's own log")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def add_network_options(parser: argparse.ArgumentParser, spectrum_default: str | None = "the equipment's SI") -> None:
    """Add the equipment's options, the topology, and what GNPy needs to design it.

    `spectrum_default` is what the help gives as the default of `--spectrum`. With None, there is no such option.
    """
    add_equipment_options(parser)
    parser.add_argument(
        "topology", nargs="?", type=Path, help="network, as .json, .xls or .xlsx (default: GNPy's example)"
    )
    if spectrum_default:
        parser.add_argument("--spectrum", type=Path, metavar="FILE", help=f"the channels (default: {spectrum_default})")
    parser.add_argument("--sim-params", type=Path, metavar="FILE", help="GNPy's simulation parameters")
    parser.add_argument("--no-insert-edfas", action="store_true", help="do not split fibres or insert amplifiers")


def add_path_options(parser: argparse.ArgumentParser) -> None:
    """Add the network's options, and the two ends of a path."""
    add_network_options(parser)
    parser.add_argument("source", nargs="?", help="a transceiver's name, or part of it (default: the first)")
    parser.add_argument("destination", nargs="?", help="likewise (default: the next)")


def add_transceiver_snr(parser: argparse.ArgumentParser) -> None:
    """Add `--transceiver-snr`."""
    parser.add_argument("--transceiver-snr", type=number, metavar="DB", help="a transceiver's back-to-back SNR")
