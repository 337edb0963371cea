"""How the model runs on JAX. There is no physics here.

The model branches on values, such as how many pieces a span needs, so JAX cannot simply trace it. It is written as
steps of NumPy code on the host, which call compiled kernels and have hand-written gradients.

- `host_step` has `Step` and `run`, which is what the model's code mostly uses.
- `transforms` makes a public function work under `jax.jit` and `jax.vmap`.
- `host_call` has the JAX primitive under both of those.
- `compiled` has `Kernel`, a compiled function that is kept on disk, and `devices` has the devices that it runs on.
- `arrays` pads arrays for kernels, and `elementary` has fast functions for use inside them.
- `blas` and `jax_defaults` hold NumPy's and JAX's settings steady while the model runs.

Two of JAX's terms appear throughout. A "tracer" stands in for an array while JAX transforms a function. A "cotangent"
of an array is the gradient of the caller's scalar result with respect to that array.
"""
