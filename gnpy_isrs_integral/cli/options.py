"""The options that several subcommands share, with GNPy's meanings."""

import argparse
import math
from pathlib import Path


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a usable number")
    return value


def whole_number(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
    return int(text)


def count(text: str) -> int:
    return whole_number(text, 1)


def add_equipment_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-e", "--equipment", type=Path, metavar="FILE", help="equipment library (default: GNPy's example)")
    add("--extra-equipment", nargs="+", type=Path, default=[], metavar="FILE", help="more equipment files")
    add("--extra-config", nargs="+", type=Path, default=[], metavar="FILE", help="amplifier files that they name")
    add("-v", "--verbose", action="count", default=0, help="show GNPy's own log")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def add_network_options(parser: argparse.ArgumentParser, spectrum_default: str | None = "the equipment's SI") -> None:
    """With no `spectrum_default`, the command has no `--spectrum`."""
    add_equipment_options(parser)
    add = parser.add_argument
    add("topology", nargs="?", type=Path, help="network, as .json, .xls or .xlsx (default: GNPy's example)")
    if spectrum_default:
        add("--spectrum", type=Path, metavar="FILE", help=f"the channels (default: {spectrum_default})")
    add("--sim-params", type=Path, metavar="FILE", help="GNPy's simulation parameters")
    add("--no-insert-edfas", action="store_true", help="do not split fibres or insert amplifiers")


def add_path_options(parser: argparse.ArgumentParser) -> None:
    add_network_options(parser)
    add = parser.add_argument
    add("source", nargs="?", help="a transceiver's name, or part of it (default: the first)")
    add("destination", nargs="?", help="likewise (default: the next)")


def add_transceiver_snr(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--transceiver-snr", type=number, metavar="DB", help="a transceiver's back-to-back SNR")
