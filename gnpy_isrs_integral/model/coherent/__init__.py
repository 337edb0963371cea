"""Coherent accumulation: the spans' nonlinear interference (NLI) adds as fields, not as powers.

- `field_sum.py` adds one span at a time to a line, and holds the public `solve_coherent`.
- `near_pairs.py` integrates the beat term of two spans on points, and `beat.py` is its integrand.
- `far_pairs.py` gives the beat term in closed form, where much dispersion lies between the two spans.

See "Adding spans as fields" in docs/qam-terms.md.
"""
