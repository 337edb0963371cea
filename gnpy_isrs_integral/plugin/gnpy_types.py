"""Names for the kinds of value that GNPy passes around, for type annotations."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from gnpy.core.elements import Edfa, Fiber, Fused, Multiband_amplifier, Roadm, Transceiver
from gnpy.core.info import Carrier
from networkx import DiGraph

Node: TypeAlias = Roadm | Transceiver  # where a section starts or ends
Amplifier: TypeAlias = Edfa | Multiband_amplifier
Element: TypeAlias = Node | Amplifier | Fiber | Fused  # a `RamanFiber` is a `Fiber`
Network: TypeAlias = DiGraph  # its nodes are elements

Json: TypeAlias = Any  # a value from a user's JSON file, which has not been checked yet
Document: TypeAlias = dict[str, Json]  # the content of a JSON file, or an object in one
# A loaded equipment library: by section, such as "Edfa", and then by `type_variety`. Each entry is an object of that
# section's class in `gnpy.tools.json_io`, with the file's keys as its attributes.
Equipment: TypeAlias = dict[str, dict[str, Any]]
Spectrum: TypeAlias = dict[float, Carrier]  # by centre frequency in Hz, as `load_initial_spectrum` gives it
Band: TypeAlias = Mapping[str, float]  # `f_min` and `f_max` in Hz; a design band has `spacing` too
