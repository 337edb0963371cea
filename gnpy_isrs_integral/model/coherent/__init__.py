"""Spans whose NLI adds as fields. `field_sum.solve_coherent` is the way in."""
