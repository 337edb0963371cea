"""The search for a line's best settings. "How it searches" in docs/optimiser.md describes the method.

- `line.py` joins one stage for each element into a function with a gradient. The stages are in `launch.py` (the
  transmitter), `span.py` and `pumps.py` (a fibre), `gain_model.py` (an amplifier) and `stages.py` (the rest).
  `tape.py` has what they pass to each other, and `merit.py` the value to raise.
- `surrogates.py` has the quick models that stand for the Raman solver, and `correction.py` fits them to the real one.
- `descent.py` finds the optimum of that function inside its limits.
- `rounds.py` takes turns between corrections and descents, and tries several layouts of pumps. Start reading there.
"""
