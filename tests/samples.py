"""Runs our commands on the small networks in `faults/`."""

import shlex

from meshes import rows
from projects import ROOT, isrs, path_request, read, transmission

FAULTS = ROOT / "tests" / "faults"


def sample(name, network="network.json", equipment="equipment.json"):
    """The arguments that give a command one of those networks."""
    return folder_files(FAULTS / name, network, equipment)


def folder_files(folder, network="network.json", equipment="equipment.json"):
    return folder / network, "-e", folder / equipment


def run(command, *arguments, out):
    """The text of a command that has succeeded."""
    done = isrs(command, *arguments, "--out", out)
    assert done.status == 0, done.text
    return done.text


def pairs_in(folder):
    return {(row["source"], row["destination"], row["band"]): row for row in rows(folder / "pairs.csv")}


def served(project, folder, wishes):
    """The names of the requests that `gnpy-path-request` serves, asked a dozen at a time so that all find room."""
    names = set()
    for start in range(0, len(wishes), 12):
        requests = project.write("requests.json", {"path-request": wishes[start : start + 12]})
        result = project.folder / "result.json"
        done = path_request(folder / "network.json", requests, "-e", folder / "equipment.json", "-o", result)
        assert done.status == 0, done.text
        for response in read(result)["gnpy-path-computation:responses"]["response"]:
            if "no-path" not in response:
                names.update(response["response-id"].split(" | "))
    return names


def recommended_transmission(text):
    """Run the `gnpy-transmission-example` command that a summary recommends."""
    name, *words = shlex.split(next(line for line in text.splitlines() if line.startswith("  gnpy-")))
    assert name == "gnpy-transmission-example"
    return transmission(*words)
