"""The two methods that the integral is compared with: the closed form, and the paper's plain Riemann grid.

Each of `closed_form` and `riemann` writes the NLI as a sum of terms, and `fixed_rule` adds those terms up.
"""
