"""The cross-channel terms of the integral, from one small table for each interferer."""
