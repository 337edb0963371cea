"""What designing the pumps costs and gives. Updates the table and the figures of docs/optimiser.md."""

import csv
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from commands import measure
from common import DOCS, ROOT, Project, hardware, markdown, update_page

EXAMPLE = ROOT / "example_networks" / "c_l_s_pumped"
FIGURES = {"optimisation.png": "pump_design.png", "pumps.png": "pump_powers.png"}
COLUMNS = {
    "band": "Band",
    "before_throughput_tbps": "Throughput before (Tb/s)",
    "throughput_tbps": "After",
    "before_worst_snr_db": "Worst GSNR before (dB)",
    "worst_snr_db": "After",
}


def one_span(project: Project) -> Project:
    """The example's first span, with its C and L bands."""
    project.use_example(EXAMPLE.name)
    elements = project.network["elements"]
    del elements[3:-1], elements[0]["params"]["design_bands"][-1], project.spectrum[-1]
    project.equipment["Edfa"][-1]["amplifiers"].remove("amp_S")
    project.network["connections"][2:] = [{"from_node": elements[2]["uid"], "to_node": "B"}]
    return project


def band_rows(folder: Path) -> list[list[str]]:
    with open(folder / "bands.csv", encoding="utf-8-sig") as lines:
        rows = list(csv.DictReader(lines))
    return [[row[name] if name == "band" else f"{float(row[name]):.1f}" for name in COLUMNS] for row in rows]


def main(folder: Path) -> None:
    short, long = one_span(Project(folder / "short")), Project(folder / "long").use_example(EXAMPLE.name)
    plain, pumps = ("gnpy-isrs", "optimise", *short.files(), "--out", short.out), ("--pumps", "all")
    pairs = {
        "One C+L span with `--pumps all`, over the same command without it": (plain + pumps, plain),
        "The example, over one `gnpy-transmission-example` of it": (
            ("gnpy-isrs", "optimise", *long.files(), "--out", long.out, *pumps),
            ("gnpy-transmission-example", *long.files()),
        ),
    }
    rows = []
    for title, commands in pairs.items():
        ours, other = (measure(words, folder / "kernels", True)[0] for words in commands)
        rows.append([title, f"{ours:.1f} / {other:.1f}", f"{ours / other:.1f}"])
    for name, copy in FIGURES.items():
        shutil.copyfile(long.out / name, DOCS / copy)
    times = f"On {hardware()}:\n\n{markdown(['What', 'Times (s)', 'Ratio'], rows)}"
    update_page("optimiser.md", "pumps", f"{markdown(list(COLUMNS.values()), band_rows(long.out))}\n\n{times}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
