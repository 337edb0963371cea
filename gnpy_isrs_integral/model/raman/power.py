"""The power of every channel and pump along a span, as a function that JAX can transform.

`SolvedSpan` does the numerical work in NumPy. This module hands its values and its gradient to JAX.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...inputs import Channels, Span, check_kind, check_links
from ...runtime.arrays import Arrays, is_traced
from ...runtime.host_call import Values, on_values
from ...runtime.host_step import Step, run
from ...runtime.transforms import Links, call_with_values, is_staged, unrecorded
from ...support.array_types import Float, Host
from ..settings import Effort, Settings
from .grid import SpanGrid, make_grid, piece_count
from .hermite import hermite
from .result import PowerProfile
from .solved_span import ProfileArrays, SolvedSpan

# Under jax.jit and jax.vmap a result's shape cannot follow the powers, so the profile is resampled on this many
# pieces. More would follow a strongly bent profile more closely, and make every result larger.
STAGED_PIECES = 128
PROFILE_ARRAY_COUNT = len(ProfileArrays._fields)

# A sequel is a computation that follows the profile, such as the NLI. This function makes its step from the channels,
# the span and the nodes' positions. The step's inputs are the channels' powers and the profile's `nodes`.
Sequel = Callable[[Channels, Span, Host], Step]


def _split_outputs(z: Float[Host, " node"], outputs: Arrays) -> tuple[PowerProfile, Arrays]:
    """Separate a step's outputs into the profile, which comes first, and the arrays that follow it."""
    log_gain, slope, nodes, gain, ase, mpi = outputs[:PROFILE_ARRAY_COUNT]
    profile = PowerProfile(z.copy(), log_gain, slope, nodes, gain, ase, mpi=mpi)
    return profile, outputs[PROFILE_ARRAY_COUNT:]


def solve_profile(
    channels: Channels, span: Span, settings: Settings, effort: Effort | None = None, sequel: Sequel | None = None
) -> tuple[PowerProfile, Arrays]:
    """Solve a span, and return its profile and the outputs of its sequel, if it has one.

    The two are run as one step, which spares JAX's time and the rounding of what passes between them. This works under
    `jax.grad`. For `jax.jit` and `jax.vmap`, call it through `transformable`.
    """
    frequency_is_traced = is_traced([pump.frequency for pump in span.pumps])
    # The forward pass sets these two, and the backward pass reads them.
    solved: SolvedSpan | None = None
    sequel_step: Step | None = None

    def forward(power: Host, *pumps: Host) -> Values:
        nonlocal solved, sequel_step
        solved = SolvedSpan(channels, span, settings, effort, power, *pumps)
        if sequel is None:
            return tuple(solved.outputs)
        sequel_step = sequel(channels, span, solved.z)
        return *solved.outputs, *sequel_step.forward(power, solved.outputs.nodes)

    def backward(inputs: Values, outputs: Values, cotangents: Values) -> Values:
        assert solved is not None
        d_profile = ProfileArrays(*cotangents[:PROFILE_ARRAY_COUNT])
        d_sequel = cotangents[PROFILE_ARRAY_COUNT:]
        # The sequel depends on the powers directly, and also through the profile's nodes.
        d_power_direct = 0.0
        d_nodes = 0.0
        if sequel_step and any(cotangent.any() for cotangent in d_sequel):
            sequel_inputs = (inputs[0], solved.outputs.nodes)
            d_power_direct, d_nodes = sequel_step.backward(sequel_inputs, outputs[PROFILE_ARRAY_COUNT:], d_sequel)
        d_profile = d_profile._replace(nodes=d_profile.nodes + d_nodes)
        d_power, *d_pumps = solved.pull_back(d_profile, frequency_is_traced)
        return d_power + d_power_direct, *d_pumps

    pump_values = []
    for pump in span.pumps:
        pump_values += [pump.power, pump.frequency]
    outputs = run(Step(forward, backward), channels.power, *pump_values)
    assert solved is not None
    return _split_outputs(solved.z, outputs)


def _resampling_step(z: Float[Host, " node"], grid: SpanGrid, channel_count: int) -> Step:
    """Make the step that takes a profile's `log_gain` and `slope` at `z`, and gives those and `nodes` on `grid`."""
    # The first of a lumped loss's two nodes is moved back by a hair, so that it gets the value before the loss.
    is_before_loss = np.append(grid.width == 0, False)
    places = np.where(is_before_loss, np.nextafter(grid.z, 0), grid.z)

    # Interpolation is linear in the values and the slopes, so interpolating unit vectors gives its matrices.
    unit_values, unit_slopes = np.hsplit(np.eye(2 * len(z)), 2)
    to_log_gain = hermite(z, unit_values, unit_slopes, places)
    to_slope = hermite(z, unit_values, unit_slopes, places, derivative=True)
    to_nodes = to_log_gain + to_slope @ grid.sag_correction.T

    def forward(log_gain: Host, slope: Host) -> Values:
        both = np.hstack([log_gain, slope])
        return both @ to_log_gain, both @ to_slope, both[:channel_count] @ to_nodes

    def backward(_inputs: Values, _outputs: Values, cotangents: Values) -> Values:
        d_log_gain, d_slope, d_nodes = cotangents
        d_both = d_log_gain @ to_log_gain.T + d_slope @ to_slope.T
        d_both[:channel_count] += d_nodes @ to_nodes.T
        return tuple(np.hsplit(d_both, 2))

    return Step(forward, backward)


def transformable(
    solve: Callable[[Channels, Span], tuple[PowerProfile, Arrays]], channels: Channels, span: Span, further: int
) -> tuple[PowerProfile, Arrays]:
    """Call `solve(channels, span)` in a way that works under any of JAX's transformations.

    Where the powers have no values yet, the shapes of the results must be known in advance. The profile is then
    resampled on a fixed grid.

    Args:
        solve: A function that returns a profile and some further arrays, each with one value for each channel.
        channels: The channels, whose powers may be traced.
        span: The span, whose pumps' powers and frequencies may be traced.
        further: How many further arrays `solve` returns.
    """
    links = [(channels, span)]
    if not is_staged(links):
        with unrecorded(links):
            return solve(channels, span)

    channel_count = len(channels)
    (loss,) = on_values(lambda: (np.asarray(span.fibre.loss(channels.frequency)),))
    grid = make_grid(span, float(loss.mean()), piece_count(span, STAGED_PIECES))

    def solve_on_fixed_grid(links_with_values: Links) -> Arrays:
        profile, further_arrays = solve(*links_with_values[0])
        resampling = _resampling_step(profile.z, grid, channel_count)
        log_gain, slope, nodes = run(resampling, profile.log_gain, profile.slope)
        return log_gain, slope, nodes, profile.gain, profile.ase, profile.mpi, *further_arrays

    wave_count = channel_count + len(span.pumps)
    node_count = len(grid.z)
    along_span_shapes = [(wave_count, node_count), (wave_count, node_count), (channel_count, node_count)]
    per_channel_shapes = [(channel_count,)] * (3 + further)  # gain, ase, mpi and the further arrays
    outputs = call_with_values(solve_on_fixed_grid, links, [*along_span_shapes, *per_channel_shapes])
    return _split_outputs(grid.z, outputs)


def power_profile(channels: Channels, span: Span, settings: Settings = Settings()) -> PowerProfile:
    """Compute the power of every channel and pump along a span, and the linear noise that the span adds.

    This solves the Raman equations, with u = +1 for a forward wave and −1 for a backward one:

        dP_i/dz = u_i P_i (Σ_j C_ij P_j − α_i)

    They hold the fibre's loss α, and through the matrix C both the inter-channel stimulated Raman scattering (ISRS)
    and the pumps' gain and depletion. The grid is refined until the estimated error is under 0.002 dB. No nonlinear
    interference is computed: `solve_span` gives that too.

    The function works under `jax.grad`, `jax.jacrev`, `jax.jit` and `jax.vmap`. It is differentiable in the channels'
    powers, and in the pumps' powers and frequencies.

    Args:
        channels: The channels, with their powers in W at the fibre's input.
        span: The fibre and its length, with any pumps and lumped losses.
        settings: Only `accuracy` matters here. At `"high"` the grid may have more nodes.

    Returns:
        The powers along the span, and each channel's `gain`, `ase` and `mpi`. `ase` is referred to the span's input.

    Raises:
        ModelError: An argument is of the wrong kind, a channel lies outside the fibre's data, the fibre's curves give
            values that cannot be used, or the powers are so high that the equations do not converge.

    Examples:
        Over 80 km, ISRS moves power from the highest frequency of a full C band to the lowest:

        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Span, power_profile, wideband_fibre
        >>> channels = Channels(191.4e12 + 75e9 * np.arange(60), baud_rate=64e9, roll_off=0.1, power=2e-3)
        >>> span = Span(length=80e3, fibre=wideband_fibre({"preset": "g652d"}, loss_db_km=0.2))
        >>> gain_db = 10 * np.log10(power_profile(channels, span).gain)
        >>> round(float(gain_db[0]), 1), round(float(gain_db[-1]), 1)
        (-15.3, -17.0)
    """
    check_links([(channels, span)])
    check_kind("settings", settings, Settings)
    profile, _ = transformable(partial(solve_profile, settings=settings), channels, span, further=0)
    return profile
