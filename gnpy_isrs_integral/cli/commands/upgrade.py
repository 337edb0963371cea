"""`gnpy-isrs upgrade`: a folder of GNPy's files for each plan of bands, and one table and figure for them all."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from ...errors import ModelError
from ...planning.readers import reading
from ...planning.upgrade.band_splitter import USUAL_LOSS_DB
from ...planning.upgrade.planner import RESERVED
from ...planning.upgrade.site_list import SiteRow
from ...planning.upgrade.study import Plan, UpgradeRow, plan_letters, study_upgrade
from ...plugin.reading.command_files import load_sim_params
from ...plugin.scope import activate_plugin
from ...support.files import check_targets
from ..figures.spectra import figure_file
from ..figures.upgrade import upgrade_figure
from ..hints import network_command
from ..options import add_network_options, number
from ..out_folder import write_results
from ..project import GNPY_TOPOLOGY, input_files, load_equipment, solver_names
from ..tables.columns import counted, csv_bytes, row_table
from ..tables.network import survey_files
from ..tables.upgrade import assumption_text, summary

FILES = ("upgrade.csv", "upgrade.png", "assumptions.txt")


def _plan(text: str) -> str:
    """Check one value of `--bands`, so that a bad one is refused with the command's usage."""
    try:
        plan_letters(text)
    except ModelError as error:
        raise ArgumentTypeError(str(error)) from None
    return text


def add_options(parser: ArgumentParser) -> None:
    add_network_options(parser, None)
    parser.add_argument(
        "--bands", nargs="+", type=_plan, required=True, metavar="PLAN", help="the plans to compare, as in C C+L S+C+L"
    )
    parser.add_argument(
        "--fibre",
        "--fiber",
        action="append",
        default=[],
        metavar="[TYPE=]PRESET",
        help="the curves of the fibre types that have none, or of one type; may be repeated",
    )
    parser.add_argument(
        "--band-splitter-db",
        type=number,
        default=USUAL_LOSS_DB,
        metavar="DB",
        help="the loss at each side of a site that gains a second band (default: %(default)s)",
    )


def _presets(values: list[str]) -> dict[str, str]:
    """Return the presets of `--fibre` by fibre type. One that names no type is under the empty name."""
    presets = {}
    for text in values:
        fibre_type, _, preset = text.rpartition("=")
        presets[fibre_type] = preset
    return presets


def _plan_files(plan: Plan) -> dict[str, bytes]:
    """Return the files of one plan's folder, by their paths below `--out`."""
    files = plan.files | survey_files(plan.survey)
    files["sites.csv"] = csv_bytes(row_table(SiteRow, plan.sites))
    return {f"{plan.row.plan}/{name}": content for name, content in files.items()}


def run(args: Namespace) -> None:
    """Study each plan, write a folder for each and the files that compare them, and print a summary."""
    with activate_plugin():
        load_sim_params(args.sim_params)
    inputs = input_files(args, load_equipment(args))
    topology = args.topology or GNPY_TOPOLOGY
    targets = [args.out / name for name in FILES]
    targets += [args.out / plan / name for plan in args.bands for name in RESERVED]
    check_targets(targets, inputs)
    with reading(topology):
        plans = study_upgrade(
            topology,
            args.equipment,
            args.bands,
            _presets(args.fibre),
            extra_equipment=args.extra_equipment,
            extra_config=args.extra_config,
            no_insert_edfas=args.no_insert_edfas,
            band_splitter_db=args.band_splitter_db,
        )

    table_name, figure_name, text_name = FILES
    files = {table_name: csv_bytes(row_table(UpgradeRow, [plan.row for plan in plans]))}
    files |= figure_file(figure_name, lambda: upgrade_figure(plans))
    files[text_name] = assumption_text(plans).encode("utf-8", "replace")
    top_level_names = ", ".join(files)
    for plan in plans:
        files |= _plan_files(plan)
    write_results(args, files, inputs)

    title = f"{counted(plans[0].survey.counted_pairs, 'pair')} at full load, by {solver_names(plans[0].network)}"
    sim_params = ["--sim-params", str(args.sim_params)] if args.sim_params else []
    command = network_command(args, args.out / plans[-1].row.plan, plans[-1].network, *sim_params)
    print(title, "", summary(plans), sep="\n")
    hint = f" To use one:\n  {command}" if command else ""
    print(f"Wrote {top_level_names} and a folder for each plan to {args.out}.{hint}")
