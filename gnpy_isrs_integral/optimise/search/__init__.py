"""The search: variables, limits, and a descent on a surrogate of the line."""
