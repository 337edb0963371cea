"""The Gaussian-noise integral of one span, by the default method. docs/integral-method.md derives it.

    integral.py       adds the two parts below; start reading here
    xpm/              the cross-channel terms, from one small table for each interferer
    qmc/              all the rest of the plane, as a quasi-Monte Carlo sum on a lattice
    plan.py           what both parts need that does not depend on power
    link.py           the link function h, which is the integral along the span
    dispersion.py     the phase mismatch φ, from a fit of β2
    comb.py           the channel grid, as the compiled kernels see it
    scaling.py        the conversion between SI units and the kernels' units
    array_backend.py  operations that work both in NumPy and inside a kernel

`span_phase.py` and `spectra.py` hold what the coherent sum and the QAM terms share.
"""
