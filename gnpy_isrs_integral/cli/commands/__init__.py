"""One module for each subcommand of `gnpy-isrs`.

To add a command called NAME:

1. Write the calculation as a function outside `cli/`, such as in `planning/`, so that it can be called from Python.
2. Add NAME and a line of help to `COMMANDS` in `cli/main.py`. An American spelling goes in `AMERICAN` there.
3. Write `cli/commands/NAME.py`, with two functions. It is imported only when the command is chosen.
   - `add_options(parser)` adds its arguments. `cli/options.py` has those that come from GNPy, and `--out`.
   - `run(args)` does the work, and returns the exit status, or None for success. For bad input, raise `ModelError`,
     which `main` prints as one line. A long search can poll `args.should_stop()`, to end early on Ctrl-C.
4. Put its tables in `cli/tables/` and its figures in `cli/figures/`, and describe it in docs/commands.md.

`report.py` is a short one to start from. It loads the files with `Project`, calls `check_targets` so that a bad `--out`
is refused before the slow work, calculates, hands all its files to `write_results` at once, and prints a summary.
"""
