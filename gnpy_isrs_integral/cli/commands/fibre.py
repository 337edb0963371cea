"""`gnpy-isrs fibre`: a fibre type's curves."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping

from ...errors import ModelError
from ...fibre.missing_data import ONE_VALUE_NM
from ...fibre.presets import PRESETS, preset_key
from ...inputs import Floats
from ...plugin.config import keys
from ...plugin.config.wideband import Wideband
from ...plugin.elements.curve_table import curve_table, dispersion_zeros_nm
from ...plugin.elements.fibre import data_of
from ...plugin.elements.standalone_fibre import unit_fibre
from ...plugin.gnpy_types import Document, Equipment
from ...plugin.scope import activate_plugin
from ...units import THZ
from ..figures.spectra import BLUE, figure_file, panels, png, trace
from ..options import add_equipment_options, number
from ..out_folder import write_results
from ..project import input_files, load_equipment
from ..tables.columns import csv_bytes

FILES = ("fibre_curves.csv", "fibre_curves.png")
USUAL_LOSS_DB_KM = 0.2  # shown for a type that has no loss curve, as only a topology gives its loss
MOST_ZEROS = 3  # of the dispersion, that are marked and printed
LABELS = {
    "loss_db_km": "Loss\n(dB/km)",
    "dispersion_ps_nm_km": "Dispersion\n(ps/(nm km))",
    "effective_area_um2": "Effective area\n(µm²)",
    "gamma_per_w_km": "γ\n(1/(W km))",
}


def _entry(equipment: Equipment, name: str | None) -> tuple[str, Document]:
    """Return the name and the keys of a fibre type, which is an entry of the equipment or else a preset."""
    fibres = equipment.get("RamanFiber", {}) | equipment.get("Fiber", {})
    if name is None and len(fibres) == 1:
        (name,) = fibres
    if name and name in fibres:
        return name, dict(vars(fibres[name]))
    if name and preset_key(name) in PRESETS:
        return name, {keys.WIDEBAND: Wideband({"preset": name})}
    text = f"name a fibre type, one of {', '.join([*fibres, *PRESETS])}"
    if name:
        text += f"; there is no {name!r}"
    raise ModelError(text)


def _figure(name: str, table: Mapping[str, Floats], zeros_nm: Iterable[float]) -> bytes:
    """Draw a panel for each curve, and mark where the dispersion is zero."""
    figure, axes = panels(name, list(LABELS.values()), height=1.6)
    frequency = table["frequency_thz"][::-1] * THZ  # the table goes by wavelength, and a trace by frequency
    for panel, column in zip(axes, LABELS, strict=True):
        trace(panel, frequency, table[column][::-1], None, BLUE, marker=None)
    dispersion_panel = axes[1]
    for zero_nm in zeros_nm:
        text = f"zero at {zero_nm:.1f} nm"
        dispersion_panel.annotate(text, (zero_nm, 0), (8, -10), textcoords="offset points", fontsize=9)
        dispersion_panel.plot(zero_nm, 0, "o", color=BLUE, markersize=4)
    return png(figure, axes)


def add_options(parser: ArgumentParser) -> None:
    add_equipment_options(parser)
    parser.add_argument("type_variety", nargs="?", help="an equipment entry, or a preset (default: the only entry)")
    parser.add_argument(
        "--loss-coef", type=number, metavar="DB_KM", help="shift the loss, as a topology's loss_coef does"
    )


def run(args: Namespace) -> None:
    """Write one fibre type's curves as a table and a figure, and say where they hold."""
    has_library = args.equipment or args.extra_equipment
    equipment = load_equipment(args) if has_library or preset_key(args.type_variety) not in PRESETS else {}
    name, entry = _entry(equipment, args.type_variety)
    wideband = entry.get(keys.WIDEBAND)
    loss_db_km = args.loss_coef
    if loss_db_km is None and not (wideband and wideband.curves.loss):
        loss_db_km = USUAL_LOSS_DB_KM
        print(f"{name} has no loss curve; {loss_db_km} dB/km is shown, which --loss-coef changes")
    with activate_plugin():
        fiber = unit_fibre(name, entry, loss_db_km)
        table = curve_table(fiber)

    print(f"{name}: {table['wavelength_nm'][0]:.1f} to {table['wavelength_nm'][-1]:.1f} nm")
    data = data_of(fiber)
    for curve, is_one_value in (("loss", data.has_one_loss), ("dispersion", data.has_one_dispersion)):
        if is_one_value:
            print(f"Its {curve} rests on one value, which holds only from {ONE_VALUE_NM[0]} to {ONE_VALUE_NM[1]} nm")
    zeros_nm = dispersion_zeros_nm(table)[:MOST_ZEROS]
    for zero_nm in zeros_nm:
        print(f"Zero dispersion at {zero_nm:.2f} nm")

    table_name, figure_name = FILES
    files = {table_name: csv_bytes({**table})}
    files |= figure_file(figure_name, lambda: _figure(name, table, zeros_nm))
    write_results(args, files, input_files(args, equipment))
    print(f"Wrote {', '.join(files)} to {args.out}")
