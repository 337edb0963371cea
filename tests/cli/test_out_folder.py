"""A reused `--out` never mixes two runs, and never loses a file of the user's."""

import json

import pytest
from meshes import library, mesh
from projects import SOLVER
from samples import FAULTS, folder_files, run, sample

RECORD = ".gnpy-isrs.json"
PAIRS = {"pairs.csv", "sections.csv", "network.png"}
REQUESTS = "--requests", FAULTS / "stale_out" / "requests.json"


def names(folder):
    """Return the files below a folder, other than the hidden record."""
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()} - {RECORD}


@pytest.fixture
def given(project):
    """Write a network of two sites and its equipment, and return them as a command's arguments."""
    return project.write("network.json", mesh(AB=80)), "-e", project.write("equipment.json", library(solver=SOLVER))


def test_our_stale_files_go_and_the_users_stay(project):
    run("network", *sample("stale_out"), *REQUESTS, out=project.out)
    (project.out / "notes.txt").write_text("mine")
    run("network", *sample("stale_out", "longer.json"), out=project.out)
    assert names(project.out) == PAIRS | {"notes.txt"}


def test_a_users_file_with_one_of_our_names_stays(project, given):
    project.out.mkdir()
    (project.out / "lightpaths.csv").write_text("my own list")
    for _ in range(2):
        run("network", *given, out=project.out)
    assert (project.out / "lightpaths.csv").read_text() == "my own list"


def test_an_edited_result_is_kept_and_named(project):
    run("network", *sample("stale_out"), *REQUESTS, out=project.out)
    for name in ("lightpaths.csv", "pairs.csv"):
        (project.out / name).write_text(f"edited {name}")
    text = run("network", *sample("stale_out"), out=project.out)
    assert names(project.out) == PAIRS | {"lightpaths.csv", "backup-1/pairs.csv"}
    assert (project.out / "backup-1" / "pairs.csv").read_text() == "edited pairs.csv"
    assert all(words in text for words in ("backup-1", "some have been edited: lightpaths.csv"))


def test_a_plan_that_is_no_longer_studied_goes(project, given):
    run("upgrade", *given, "--bands", "C", "C+L", "S+C", out=project.out)
    (project.out / "S+C" / "order.txt").write_text("mine")
    run("upgrade", *given, "--bands", "C", out=project.out)
    assert not (project.out / "C+L").exists()
    assert names(project.out / "S+C") == {"order.txt"}


@pytest.mark.parametrize("record", [None, "[1, 2]", "{"])
def test_a_folder_with_no_usable_record_is_cleared_into_a_backup(project, given, record):
    run("upgrade", *given, "--bands", "C+L", out=project.out)
    (project.out / "C+L" / "sites.csv").unlink()  # as earlier releases wrote it
    before = {name: (project.out / name).read_bytes() for name in names(project.out)}
    (project.out / RECORD).unlink()
    if record:
        (project.out / RECORD).write_text(record)
    run("upgrade", *given, "--bands", "C", out=project.out)
    assert not (project.out / "C+L").exists()
    assert {name: (project.out / "backup-1" / name).read_bytes() for name in before} == before


def test_another_commands_results_are_moved_unless_the_new_run_reads_them(project, given):
    run("optimise", *given, "--all-sections", out=project.out)
    optimised = names(project.out)
    run("network", *folder_files(project.out), out=project.out)
    assert names(project.out) == optimised | PAIRS
    run("network", *given, out=project.out)
    assert names(project.out) == PAIRS | {f"backup-1/{name}" for name in optimised}


def test_a_record_reaches_nothing_outside_its_folder(project, given):
    run("network", *given, out=project.out)
    outside = project.folder / "pairs.csv"
    outside.write_bytes((project.out / "pairs.csv").read_bytes())
    record = json.loads((project.out / RECORD).read_text())
    (project.out / RECORD).write_text(json.dumps(record | {"../pairs.csv": record["pairs.csv"]}))
    run("network", *given, out=project.out)
    assert outside.exists()


def test_a_plans_folder_stays_whole_if_it_is_read_or_edited(project, given):
    run("upgrade", *given, "--bands", "C+L", "S+C", out=project.out)
    before = names(project.out / "C+L")
    with open(project.out / "S+C" / "network.json", "a") as file:
        file.write("\n")
    text = run("upgrade", *folder_files(project.out / "C+L"), "--bands", "S+C+L", out=project.out)
    assert names(project.out / "C+L") == names(project.out / "S+C") == before
    assert "S+C/equipment.json" in text.split("Warning: ")[-1]


def test_a_run_inside_a_plans_folder_goes_with_that_plan(project, given):
    run("upgrade", *given, "--bands", "C+L", out=project.out)
    plan = names(project.out / "C+L")
    run("report", *folder_files(project.out / "C+L"), out=project.out / "C+L")
    run("upgrade", *given, "--bands", "C+L", "--band-splitter-db", 1, out=project.out)
    assert names(project.out / "C+L") == plan
    assert "channels.csv" in names(project.out / "backup-1" / "C+L")


def test_a_fibres_curves_share_a_folder_with_any_run(project, given):
    for command in (["network", *given], ["fibre", "g652d"], ["network", *given]):
        run(*command, out=project.out)
    assert names(project.out) == PAIRS | {"fibre_curves.csv", "fibre_curves.png"}
