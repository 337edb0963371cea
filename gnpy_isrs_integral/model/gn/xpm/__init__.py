"""The cross-channel (XPM) terms of the integral, from one small table for each interferer.

`pair_tables` chooses the pairs of channels that the table can hold. `overlap` gives the rule that integrates across a
pair. `cross_channel` builds the table from the power profile, and sums it. See "The cross-channel table" in
docs/integral-method.md.
"""
