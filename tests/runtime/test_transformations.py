"""The solving functions under JAX's transformations give what plain calls give."""

from dataclasses import astuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from links import comb, db, fibre, span

from gnpy_isrs_integral import (
    AccuracyWarning,
    Channels,
    Fibre,
    ModelError,
    Pump,
    Settings,
    Span,
    power_profile,
    solve_coherent,
    solve_span,
)

pytestmark = pytest.mark.slow

CHANNELS = comb(9)
POWERS = 1e-3 * 10 ** np.random.default_rng(0).uniform(-0.6, 0.6, (8, 9))


def pumped(watts=0.4, frequency=206e12):
    """Return a span with a backward pump of this power and frequency, a forward pump, and a lumped loss."""
    return span(90, [Pump(frequency, watts), Pump(204e12, 0.1, False)], [(70e3, 0.8)])


def plain_noise(power):
    return solve_span(CHANNELS.with_power(power), span()).nli / power


def pumped_noise(power):
    result = solve_span(CHANNELS.with_power(power), pumped(300 * power[0].clip(1e-3, 1.5e-3)))
    return (result.nli + result.profile.ase) / power + result.profile.mpi


def strongly_pumped_gain(power):
    return power_profile(CHANNELS.with_power(power), pumped(1.0 + 500 * power[0])).gain


def coherent_noise(power):
    return solve_coherent([(CHANNELS.with_power(power), span()), (CHANNELS.with_power(0.8 * power), span())])


def modulated_noise(power):
    return solve_span(Channels(CHANNELS.frequency, 32e9, 0.15, power, "16qam"), span()).nli / power


FUNCTIONS = pytest.mark.parametrize(
    "function", [plain_noise, pumped_noise, strongly_pumped_gain, coherent_noise, modulated_noise]
)


@FUNCTIONS
def test_vmap_over_eight_powers_gives_eight_plain_calls(function):
    expected = np.array([function(power) for power in POWERS])
    assert db(jax.vmap(function)(POWERS) / expected) == pytest.approx(0, abs=0.001)
    assert db(jax.jit(function)(POWERS[0]) / expected[0]) == pytest.approx(0, abs=0.001)


def summed(function):
    """Turn a function into one with a scalar result, which `jax.grad` needs."""
    return lambda powers: function(powers).sum()


NESTINGS = {
    "jit vmap grad": lambda f: jax.jit(jax.vmap(jax.grad(f))),
    "vmap grad": lambda f: jax.vmap(jax.grad(f)),
    "grad vmap": lambda f: jax.grad(summed(jax.vmap(f))),
    "grad vmap jit": lambda f: jax.grad(summed(jax.vmap(jax.jit(f)))),
}


@pytest.mark.parametrize(
    ("function", "nesting"),
    [
        *((strongly_pumped_gain, nesting) for nesting in NESTINGS),
        (pumped_noise, "jit vmap grad"),
        (coherent_noise, "grad vmap jit"),
        (modulated_noise, "vmap grad"),
    ],
)
def test_a_nesting_gives_the_gradient_of_plain_calls(function, nesting):
    value = summed(function)
    powers = POWERS[:2]
    expected = np.array([jax.grad(value)(power) for power in powers], float)
    assert np.asarray(NESTINGS[nesting](value)(powers)) == pytest.approx(expected, abs=1e-3 * abs(expected).max())


def test_jacrev_meets_differences_and_jacfwd_points_to_it():
    power = POWERS[0]
    steps = 1e-2 * np.diag(POWERS[0])
    expected = np.array([(plain_noise(power + step) - plain_noise(power - step)) / 2 / step.sum() for step in steps]).T
    rows = jax.vmap(jax.jit(jax.vjp(plain_noise, power)[1]))(np.eye(9))[0]
    for jacobian in (jax.jacrev(plain_noise)(power), jax.jit(jax.jacrev(plain_noise))(power), rows):
        assert np.asarray(jacobian) == pytest.approx(expected, abs=2e-3 * expected.max())
    for forward in (
        jax.jacfwd(plain_noise),
        jax.jit(jax.jacfwd(plain_noise)),
        lambda p: jax.jvp(plain_noise, [p], [p]),
    ):
        with pytest.raises(ModelError, match="use jax.jacrev"):
            forward(power)
    with pytest.raises(ModelError, match="first derivatives alone"):
        jax.grad(lambda p: jax.grad(lambda q: plain_noise(q).sum())(p).sum())(power)


@pytest.mark.parametrize("x64", [False, True])
def test_a_whole_result_leaves_jit_with_its_profile(x64):
    def solve(frequency):
        return solve_span(CHANNELS, pumped(frequency=frequency))

    def inside(frequency):
        return solve(frequency).profile.log_gain_at(z).sum()

    z = np.array([0, 31e3, 69.99e3, 70e3, 90e3])
    plain = solve(206e12)
    with jax.enable_x64(x64):
        result = jax.jit(solve)(206e12)
        assert result.nli.dtype == (np.float64 if x64 else np.float32)
        assert np.asarray(result.profile.log_gain_at(z)) == pytest.approx(plain.profile.log_gain_at(z), abs=1e-3)
        assert db(result.profile.mpi / plain.profile.mpi) == pytest.approx(0, abs=1e-4)
        assert jax.jit(jax.grad(inside))(206e12) == pytest.approx(jax.grad(inside)(206e12), rel=1e-3, abs=0)


def test_known_powers_may_be_solved_and_differentiated_inside_jit():
    def scaled(factor):
        return factor * plain_noise(POWERS[0]), factor * jax.grad(lambda p: pumped_noise(p).sum())(POWERS[0])

    for inside, outside in zip(jax.jit(scaled)(2.0), scaled(2.0), strict=True):
        assert np.asarray(inside) == pytest.approx(np.asarray(outside), rel=1e-3)


def test_a_scan_over_spans_has_the_gradient_of_their_loss():
    def received(power):
        def cross(power, _):
            return power * power_profile(CHANNELS.with_power(power), span(10)).gain, None

        return jax.lax.scan(cross, power, length=3)[0].sum()

    assert db(jax.grad(received)(jnp.array(POWERS[0]))) == pytest.approx(-6, abs=1e-3)


def test_a_fibre_may_be_written_in_jax_numpy():
    plain = fibre()
    written = Fibre(*(lambda f, curve=curve: jnp.asarray(curve(f)) for curve in astuple(plain)[:4]))

    def noise(power, curves=written):
        return solve_span(CHANNELS.with_power(power), Span(80e3, curves)).nli

    for function in (noise, jax.jit(noise)):
        assert db(function(POWERS[0]) / noise(POWERS[0], plain)) == pytest.approx(0, abs=1e-3)


def test_a_warning_leaves_jit():
    def noise(power):
        return solve_span(CHANNELS.with_power(power), span(dispersion=0.0), Settings(closed_form=True)).nli

    with pytest.warns(AccuracyWarning, match="closed form"):
        jax.jit(jax.grad(summed(noise)))(POWERS[0]).block_until_ready()


@pytest.mark.parametrize("bad", [-1e-3, np.nan, np.inf])
@pytest.mark.parametrize(
    "solve",
    [
        lambda x: power_profile(CHANNELS.with_power(x), span()).gain.sum(),
        lambda x: power_profile(CHANNELS, pumped(x[4])).gain.sum(),
        lambda x: power_profile(CHANNELS, pumped(frequency=x[4] * 2e17)).gain.sum(),
    ],
)
def test_a_bad_value_is_a_model_error_in_any_array(solve, bad):
    values = np.where(np.arange(9) == 4, bad, 1e-3)
    for call in (solve, lambda x: solve(jnp.array(x)), jax.grad(solve), lambda x: jax.vmap(solve)(x[None])):
        with pytest.raises(ModelError, match="must be"):
            call(values)


def test_a_bad_value_under_jit_stops_the_program_with_our_message():
    with pytest.raises(Exception, match="ModelError: channel power must be finite and not negative"):
        jax.jit(plain_noise)(-POWERS[0]).block_until_ready()


@pytest.mark.parametrize(
    "make",
    [
        lambda: CHANNELS.with_power("high"),
        lambda: CHANNELS.with_power(None),
        lambda: CHANNELS.with_power(jnp.ones(9) * 1j),
        lambda: CHANNELS.with_power(jnp.ones((2, 9))),
        lambda: Channels([[193e12], [194e12, 195e12]], 32e9, 0, 1e-3),
        lambda: Pump(206e12, jnp.ones(2)),
        lambda: Pump("1450 nm", 0.1),
        lambda: Span("long", span().fibre),
        lambda: Span(8e4, span().fibre, Pump(206e12, 0.1)),
        lambda: Span(8e4, span().fibre, lumped_losses=(1e3, 0.5)),
        lambda: jax.grad(lambda km: span(km).length)(80.0),
        lambda: jax.grad(lambda gamma: solve_span(CHANNELS, span(gamma=gamma)).nli.sum())(1.3),
        lambda: jax.jit(lambda x: power_profile(CHANNELS.with_power(x), span(loss=x)).gain)(0.2),
        lambda: jax.jit(lambda f: Channels(f, 32e9, 0, 1e-3).power)(193e12),
    ],
)
def test_input_of_the_wrong_kind_is_a_model_error(make):
    with pytest.raises(ModelError):
        make()
