"""A designed network as sections and routes, the channels on them, and the transceiver modes that close there.

The planning commands and the optimiser all judge a network with this package, so they agree on what it carries.
"""
