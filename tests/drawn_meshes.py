"""Small meshes drawn from a seed, with transceivers of several modes, receiver limits and passive sections.

Every link is the same in both directions. No two routes are equally long, so each pair has one route for both.
"""

import os
import random
from itertools import pairwise

import pytest
from meshes import mode
from projects import SOLVER, equipment, fibre, roadm

SPACING = 200e9
FIRST = 191.6e12
LAST = 195.4e12


def seeds(count):
    """Run a test on `count` meshes, or on as many as GNPY_ISRS_TEST_NETWORKS asks for."""
    return pytest.mark.parametrize("seed", range(int(os.environ.get("GNPY_ISRS_TEST_NETWORKS", count))))


def _modes(draw):
    """A ladder of bit rates with steps of about 1 dB, so that some mode is always close to its limit."""
    osnr_db = draw.uniform(15, 19)
    modes = []
    for step in range(draw.randint(3, 7)):
        osnr_db += draw.uniform(0.6, 2.5)
        gbd, spacing = draw.choice([(64, 75e9), (64, 75e9), (96, 112.5e9), (130, 150e9), (200, 250e9)])
        more = {}
        if draw.random() < 0.4:
            more["rx-channel-power-min-dbm"] = draw.choice([-24, -21, -19, -16])
            more["rx-channel-power-max-dbm"] = draw.choice([-17.5, 0, 3])
            more["rx-channel-power-max-dbm"] = max(
                more["rx-channel-power-max-dbm"], more["rx-channel-power-min-dbm"] + 2
            )
        if draw.random() < 0.25:
            more["equalization_offset_db"] = draw.choice([-1, 1.5, 3])
        if draw.random() < 0.4:
            more["penalties"] = [
                {"chromatic_dispersion": draw.choice([2400, 8000, 50000]), "penalty_value": 0.5},
                {"pdl": 1, "penalty_value": 0.3},
                {"pdl": draw.choice([2, 4]), "penalty_value": 2},
            ]
        modes.append(mode(f"mode {step}", 200 + 100 * step, round(osnr_db, 2), gbd, spacing, **more))
    return modes


def _library(draw):
    library = equipment()
    common = {"type_def": "variable_gain", "allowed_for_design": True, "f_min": 191.3e12, "f_max": 195.7e12}
    common |= {"p_max": draw.choice([18, 21, 23]), "pdl": draw.choice([0, 0.5]), "out_voa_auto": draw.random() < 0.2}
    library["Edfa"] = [
        common | {"type_variety": "low", "gain_min": 8, "gain_flatmax": 16, "nf_min": 6.5, "nf_max": 11},
        common | {"type_variety": "high", "gain_min": 15, "gain_flatmax": 26, "nf_min": 6, "nf_max": 10, "pmd": 1e-12},
    ]
    if draw.random() < 0.5:
        library["Fiber"][0]["wideband"] = library["RamanFiber"][0]["wideband"] = {"preset": "g652d"}
    library["Span"][0] |= {
        "nli_solver": SOLVER,
        "power_mode": draw.random() < 0.7,
        "delta_power_range_db": draw.choice([[0, 0, 0.5], [-2, 3, 0.5]]),
        "max_length": 125,
        "padding": draw.choice([0, 10]),
        "EOL": draw.choice([0, 0.5]),
        "con_in": 0.25,
        "con_out": 0.25,
    }
    library["Roadm"][0] |= {"target_pch_out_db": draw.choice([-20, -18, -15]), "pdl": draw.choice([0, 0.5])}
    library["SI"][0] |= {"f_min": FIRST, "f_max": LAST, "spacing": SPACING, "baud_rate": draw.choice([64e9, 130e9])}
    library["SI"][0] |= {"power_dbm": draw.choice([-1, 2, 4, 6]), "tx_osnr": 40, "sys_margins": draw.choice([0, 1.5])}
    tuning = {"min": FIRST, "max": LAST}
    names = ["first", "second"][: draw.randint(1, 2)]
    library["Transceiver"] = [{"type_variety": name, "frequency": tuning, "mode": _modes(draw)} for name in names]
    return library


def _line(draw, may_be_passive):
    """The elements of one direction of a link, with no names yet."""
    if may_be_passive and draw.random() < 0.3:
        patch = {"type": "Fused", "params": {"loss": 0.3}}
        return [patch, fibre("", round(draw.uniform(1, 12), 3)), patch]
    lengths_km = [round(draw.uniform(35, 120), 3) for _ in range(draw.randint(1, 3))]
    return [fibre("", km, loss_coef=draw.choice([0.19, 0.22])) for km in lengths_km]


def drawn_mesh(seed):
    """Return the equipment and the topology. The transceivers are "A", "B" and so on, each on a ROADM."""
    draw = random.Random(seed)
    library = _library(draw)
    sites = "ABCD"[: draw.randint(2, 4)]
    links = [(draw.choice(sites[:index]), site) for index, site in enumerate(sites) if index]
    if len(sites) > 2 and ("A", sites[-1]) not in links and draw.random() < 0.5:
        links.append(("A", sites[-1]))
    elements = [item for site in sites for item in ({"uid": site, "type": "Transceiver"}, roadm(f"roadm {site}"))]
    chains = [[site, f"roadm {site}", site] for site in sites]
    for index, link in enumerate(links):
        line = _line(draw, may_be_passive=index > 0)
        for start, end in (link, link[::-1]):
            named = [element | {"uid": f"{start}{end} {place}"} for place, element in enumerate(line)]
            elements += named
            chains.append([f"roadm {start}", *(element["uid"] for element in named), f"roadm {end}"])
    connections = [{"from_node": a, "to_node": b} for chain in chains for a, b in pairwise(chain)]
    return library, {"elements": elements, "connections": connections}
