"""The part of the integral that the cross-channel table does not hold, as a quasi-Monte Carlo sum on a lattice.

    lattice.py     drives the rest from the host; start reading here
    refinement.py  doubles each channel's points until its error is small enough
    points.py      turns a point's number into its frequencies and its weight
    ridges.py      finds where the integrand is large
    samples.py     keeps what a block of points needs that does not depend on power
    kernels.py     adds up the integrand over those blocks, and its gradient
    chunks.py      shards the blocks over the devices
    quadrature.py  defines levels, groups and blocks of points

See docs/integral-method.md, from "Hyperbolic coordinates and ridges" onwards.
"""
