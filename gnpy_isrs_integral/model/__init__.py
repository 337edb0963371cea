"""The ISRS Gaussian-noise model, as functions on arrays in JAX. Nothing here knows GNPy.

The model has two stages. `raman` finds each channel's power along a span, under inter-channel stimulated Raman
scattering (ISRS). One of several methods then turns that power profile into nonlinear interference (NLI).

    solve.py     joins the two stages for one span; start reading here
    settings.py  the options, and the tolerances that they stand for
    raman/       the power along a span, and the noise of its pumps
    gn/          the Gaussian-noise integral, which is the default method
    coherent/    several spans, added as fields
    egn/         the further terms of QAM signals (the enhanced GN model)
    baselines/   the plain grid and the closed form
    split_step/  a simulation of the field itself, to check the others against

Inputs and results are in SI units. The compiled kernels work in GHz and km, which keeps every intermediate value
inside the range of single precision. docs/model.md gives the equations.
"""
