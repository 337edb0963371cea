"""A designed network as sections and routes, the channels on them, and the transceiver modes that close there.

The planning commands and the optimiser all judge a network with this package, so they agree on what it carries.
docs/planning.md gives the rules. Read the modules in this order:

- `routes` cuts the network into sections, each from one ROADM or transceiver to the next, and joins them into routes.
- `design_load` and `comb` hold sets of channels. A *load* is the set of channels that is lit.
- `section_transfer` propagates a load through one section, and `full_load` composes the sections into routes.
- `modes` offers each transceiver mode to a route's channels, and `choice` picks among those that *close*, which means
  that their margin is 0 dB or more.
- `route_modes` does all that for many routes, and `path_modes` for one path. `band_state` keeps the outcome.

`background_load` and `tunable_range` serve the patches of `gnpy-path-request`. `ripple`, `received_power` and
`pump_gain` warn of results that should not be taken at face value.
"""
