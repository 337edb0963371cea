from functools import partial

import jax
import pytest
from links import comb, span

from gnpy_isrs_integral import Channels, solve_coherent, solve_span
from gnpy_isrs_integral.model.coherent import span_pairs
from gnpy_isrs_integral.model.egn import span_terms
from gnpy_isrs_integral.model.gn import integral
from gnpy_isrs_integral.model.gn.qmc import lattice

KERNELS = {
    lattice: ("draw_sample", "span_integral", "span_gradient"),
    integral: ("pair_integral", "pair_gradient"),
    span_pairs: ("beat_integral", "beat_gradient"),
    span_terms: ("pair_terms", "pair_terms_gradient", "degenerate_field", "degenerate_gradient"),
}


@pytest.fixture(scope="module")
def calls():
    """Each kernel, with the arguments of one real call."""
    found = {}

    def spy(name, kernel, *arrays, **static):
        found[name] = kernel, arrays, static
        return kernel(*arrays, **static)

    with pytest.MonkeyPatch.context() as patch:
        for module, names in KERNELS.items():
            for name in names:
                patch.setattr(module, name, partial(spy, name, getattr(module, name)))
        lattice._samples.clear()
        channels, link = comb(9, 100, 96, 0.01), span(dispersion=0, slope=0.09)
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
