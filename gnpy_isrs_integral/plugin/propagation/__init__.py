"""Takes one span from GNPy's objects to the model and back.

GNPy's `Fiber.propagate` asks first for a power profile, and then for the nonlinear interference (NLI).
`patches/features/propagation.py` sends both calls here:

1. `span_cache.py` gives the power profile, as a `SolvedProfile`. `to_model.py` makes the model's input for it.
2. `solvers.py` has the entry points for the NLI. They call `accumulation.py`, which adds the span to those before it.

`spectrum_state.py` holds what travels with the light from span to span, and `modulation.py` each channel's symbols.
"""
