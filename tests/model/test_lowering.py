"""Every sharded kernel can be lowered for several GPUs. The check needs no GPU, since nothing is run on one."""

from functools import partial

import jax
import pytest
from links import comb, span

from gnpy_isrs_integral import Channels, solve_coherent, solve_span
from gnpy_isrs_integral.model.coherent import near_pairs
from gnpy_isrs_integral.model.egn.term_a import term as term_a
from gnpy_isrs_integral.model.egn.term_b import term as term_b
from gnpy_isrs_integral.model.gn import integral
from gnpy_isrs_integral.model.gn.qmc import lattice

pytestmark = pytest.mark.slow

# Each kernel is listed under the module that calls it, which is where the fixture intercepts it.
KERNELS = {
    lattice: ("draw_sample", "span_integral", "span_gradient"),
    integral: ("pair_integral", "pair_gradient"),
    near_pairs: ("beat_integral", "beat_gradient"),
    term_a: ("term_a_noise", "term_a_gradient"),
    term_b: ("term_b_field", "term_b_gradient"),
}


@pytest.fixture(scope="module")
def calls():
    """Record each kernel with the arguments of one real call, by its name."""
    found = {}

    def spy(name, kernel, *arrays, **static):
        found[name] = kernel, arrays, static
        return kernel(*arrays, **static)

    with pytest.MonkeyPatch.context() as patch:
        for module, names in KERNELS.items():
            for name in names:
                patch.setattr(module, name, partial(spy, name, getattr(module, name)))
        lattice._samples.clear()
        channels = comb(9, 100, 96, 0.01)
        link = span(dispersion=0, slope=0.09)
        jax.grad(lambda power: solve_span(channels.with_power(power), link).nli.sum())(channels.power)
        qam = Channels(comb(15).frequency, 32e9, 0.15, 1e-3, "qpsk")
        jax.grad(lambda power: solve_coherent([(qam.with_power(power), span())] * 2).sum())(qam.power)
    return found


@pytest.mark.parametrize("name", [name for names in KERNELS.values() for name in names])
def test_the_sharded_kernels_lower_for_cuda(name, calls):
    kernel, arrays, static = calls[name]
    leaves, tree = jax.tree.flatten(arrays)
    mesh = jax.sharding.AbstractMesh((4,), ("channels",))
    function = partial(kernel.function, **static | {"mesh": mesh})
    everywhere = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec())
    with jax.enable_x64(True):
        flat = jax.jit(lambda *values: jax.tree.leaves(function(*jax.tree.unflatten(tree, values))))
        exported = jax.export.export(flat, platforms=["cuda"])(
            *(jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=everywhere) for a in leaves)
        )
    assert (exported.platforms, exported.nr_devices) == (("cuda",), 4)
    assert "all_reduce" in exported.mlir_module()
