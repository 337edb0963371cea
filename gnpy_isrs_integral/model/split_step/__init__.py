"""A split-step simulation of the waveform, which checks the integral and shares none of its NLI code.

`experiment` has `simulate`, which runs the rest: `size` chooses the numbers of samples and steps, `modem` sends and
receives the symbols, and `propagation` carries the field through a span.
"""
