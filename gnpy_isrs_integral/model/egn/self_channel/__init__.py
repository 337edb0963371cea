"""The self-channel terms, for which f1, f2 and f3 all lie in one channel: C, D, and the folding inside a channel.

`tables.py` makes the tables for a roll-off, and `terms.py` applies them to a line. Both run in NumPy on the host.
See "The self-channel terms" in docs/qam-terms.md.
"""
