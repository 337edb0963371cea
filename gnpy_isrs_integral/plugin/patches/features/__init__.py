"""The patches that add something to GNPy: our keys, fibres, solvers and wideband design, and clearer messages.

A patch that adds a feature and also mends a bug belongs here, because it must stay when GNPy mends that bug.
"""
