"""What the optimiser's tests share: its results, read back from the written files by GNPy."""

from copy import deepcopy

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Fused, Multiband_amplifier, Roadm
from gnpy.tools import json_io, worker_utils
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG
from gnpy.topology.request import compute_constrained_path
from projects import read

from gnpy_isrs_integral import Goal, optimise_path


def designed(network, equipment, spectrum, insert=True):
    """From documents, without GNPy's check of the files, which takes a second."""
    library = json_io._equipment_from_json(deepcopy(equipment), DEFAULT_EXTRA_CONFIG)
    graph = json_io.network_from_json(deepcopy(network), library)
    carriers = json_io._spectrum_from_json(deepcopy(spectrum)) if spectrum else None
    options = {"initial_spectrum": carriers, "no_insert_edfas": not insert}
    return library, *worker_utils.designed_network(library, graph, "A", "B", **options)


def by_api(project, goal=Goal(), insert=True, **more):
    """`project` has the three documents."""
    library, network, request, _ = designed(project.network, project.equipment, project.spectrum, insert)
    path = compute_constrained_path(network, request)
    return optimise_path(network, library, path, request.initial_spectrum, goal, **more)


def documents(folder):
    return read(folder / "network.json"), read(folder / "equipment.json"), read(folder / "spectrum.json")["spectrum"]


def documents_of(optimum, equipment):
    equipment = deepcopy(equipment)
    equipment["Span"][0]["power_mode"] = False
    return json_io.network_to_json(optimum.network), equipment, optimum.spectrum["spectrum"]


class Replay:
    """GNPy's own design and propagation of the documents."""

    def __init__(self, network, equipment, spectrum, insert=True):
        library, graph, request, reference = designed(network, equipment, spectrum, insert)
        self.path, _, _, light = worker_utils.transmission_simulation(library, graph, request, reference)
        self.frequency, self.baud_rate, self.gsnr_db = light.frequency, light.baud_rate, self.path[-1].snr
        self.into, self.amplifiers, power_dbm = {}, [], 10 * np.log10(light.tx_power * 1e3)
        for element in self.path[1:-1]:
            self.into[element.uid] = power_dbm
            if isinstance(element, Fused):
                power_dbm = power_dbm - element.loss
            elif isinstance(element, Edfa | Multiband_amplifier):
                bands = getattr(element, "amplifiers", {"": element}).values()
                self.amplifiers += (bands := sorted(bands, key=lambda amplifier: amplifier.params.f_min))
                power_dbm = np.concatenate([amplifier.pch_out_dbm for amplifier in bands])
            else:
                power_dbm = element.pch_out_dbm

    @property
    def throughput(self):
        return np.sum(2 * self.baud_rate * np.log2(1 + 10 ** (self.gsnr_db / 10)))

    def launches(self):
        """For each fibre: its uid, the power into it, and whether an amplifier or the transmitter drives it."""
        source = None
        for element in self.path:
            if isinstance(element, Fiber):
                yield element.uid, self.into[element.uid], not isinstance(source, Fiber | Roadm)
            source = source if isinstance(element, Fused) else element
