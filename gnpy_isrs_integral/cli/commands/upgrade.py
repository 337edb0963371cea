"""`gnpy-isrs upgrade`: a folder of GNPy's files for each plan of bands, and one table and figure for them all."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from ...errors import ModelError
from ...planning.readers import reading
from ...planning.upgrade.band_splitter import USUAL_LOSS_DB
from ...planning.upgrade.planner import RESERVED
from ...planning.upgrade.site_list import SiteRow
from ...planning.upgrade.study import UpgradeRow, plan_letters, study_upgrade
from ...plugin.reading.command_files import load_sim_params
from ...plugin.scope import activate_plugin
from ...support.files import check_targets
from ..figures.planning import upgrade_figure
from ..figures.spectra import figure_file
from ..hints import network_command
from ..options import add_network_options, number
from ..out_folder import write_results
from ..project import GNPY_TOPOLOGY, input_files, load_equipment, solver_names
from ..tables.columns import counted, csv_bytes, row_table
from ..tables.upgrade import assumption_text, summary
from .network import survey_files

FILES = ("upgrade.csv", "upgrade.png", "assumptions.txt")


def _plan(text: str) -> str:
    try:
        plan_letters(text)
    except ModelError as error:
        raise ArgumentTypeError(str(error)) from None
    return text


def add_options(parser: ArgumentParser) -> None:
    add_network_options(parser, None)
    add = parser.add_argument
    add("--bands", nargs="+", type=_plan, required=True, metavar="PLAN", help="the plans to compare, as in C C+L S+C+L")
    add(
        "--fibre",
        "--fiber",
        action="append",
        default=[],
        metavar="[TYPE=]PRESET",
        help="the curves of the fibre types that have none, or of one type; may be repeated",
    )
    add(
        "--band-splitter-db",
        type=number,
        default=USUAL_LOSS_DB,
        metavar="DB",
        help="the loss at each side of a site that gains a second band (default: %(default)s)",
    )


def run(args: Namespace) -> None:
    with activate_plugin():
        load_sim_params(args.sim_params)
    inputs, topology = input_files(args, load_equipment(args)), args.topology or GNPY_TOPOLOGY
    folders = [args.out / plan / name for plan in args.bands for name in RESERVED]
    check_targets([*(args.out / name for name in FILES), *folders], inputs)
    presets = dict(text.rpartition("=")[::2] for text in args.fibre)
    names = ("extra_equipment", "extra_config", "no_insert_edfas", "band_splitter_db")
    options = {name: getattr(args, name) for name in names}
    with reading(topology):
        plans = study_upgrade(topology, args.equipment, args.bands, presets, **options)
    table = row_table(UpgradeRow, [plan.row for plan in plans])
    table_name, figure_name, text_name = FILES
    files = {table_name: csv_bytes(table)} | figure_file(figure_name, lambda: upgrade_figure(plans))
    files[text_name] = assumption_text(plans).encode("utf-8", "replace")
    written = ", ".join(files)
    for plan in plans:
        held = plan.files | survey_files(plan.survey) | {"sites.csv": csv_bytes(row_table(SiteRow, plan.sites))}
        files |= {f"{plan.row.plan}/{name}": content for name, content in held.items()}
    write_results(args, files, inputs)
    title = f"{counted(plans[0].survey.counted_pairs, 'pair')} at full load, by {solver_names(plans[0].network)}"
    sim_params = ["--sim-params", str(args.sim_params)] if args.sim_params else []
    command = network_command(args, args.out / plans[-1].row.plan, plans[-1].network, *sim_params)
    print(title, "", summary(plans), sep="\n")
    hint = f" To use one:\n  {command}" if command else ""
    print(f"Wrote {written} and a folder for each plan to {args.out}.{hint}")
