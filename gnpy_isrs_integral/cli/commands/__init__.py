"""One module for each subcommand. Each has `add_options(parser)` and `run(args)`."""
