"""Finds the best launch powers, amplifier settings and Raman pumps. See docs/optimiser.md.

The work goes in this order:

1. `path.py` or `sections.py` makes a `Problem` (`problem.py`) of each line to optimise, for a `Goal` (`goal.py`).
2. `search/` runs L-BFGS-B on a quick surrogate of the line, which the integral's values and gradients correct.
3. `result/` sets copies of GNPy's elements to the point that was found, and propagates them. That is a `Proposal`.
4. `working_modes.py` checks that every mode which closes today still does. If one does not, `attempts.py` gives a more
   careful proposal.
5. `result/outcome.py` makes an `Optimum` of the proposal that is taken.
"""
