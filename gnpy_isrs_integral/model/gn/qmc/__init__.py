"""The rest of the integral, as a quasi-Monte Carlo sum on a lattice."""
