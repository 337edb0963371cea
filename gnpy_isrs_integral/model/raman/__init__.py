"""The power of every channel and pump along a span, with the noise that pumps and Rayleigh scattering add.

A "wave" is a channel or a pump. Arrays over the waves hold the channels first, and then the pumps.

From the caller's side inwards:

- `power` has `power_profile`, which JAX can transform, and `result` has the `PowerProfile` that it returns.
- `solved_span` solves one span in NumPy, and computes its noise and its gradients.
- `convergence` chooses how fine the grid is, and starts from lower powers if a solve fails.
- `equations` solves the Raman equations on one grid, with the GMRES of `krylov`.
- `coupling` reads the fibre's loss and Raman gain, `grid` places the points along the span, `hermite` interpolates
  between them, and `rayleigh` computes the multi-path interference.
"""
