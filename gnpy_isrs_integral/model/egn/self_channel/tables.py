"""Tables of the terms with f1, f2 and f3 in one channel, for a symbol rate of 1.

Across one channel the phase mismatch is x y times the accumulated dispersion D = 4π² R² ∫ β2 dz. So the line's field is

    h(x, y) = Σ_n m_n exp(j x y D_n)

where the mass m_n is the nonlinear phase that the line has near D_n. Each term is the square of something linear in h,
and so a quadratic form in the masses. Its matrix is the Gram matrix of the fields of unit masses, here summed by the
midpoint rule in frequency. One set of forms serves every fibre, length and symbol rate of a roll-off.

The forms also take terms A and B from the kernels' simpler pulses to the true ones, because with QPSK a lone channel's
NLI is a tenth of the terms that it is made of. See "The self-channel terms" in docs/qam-terms.md.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ....support.array_types import Complex, Float, Host, Int
from ...gn.qmc.points import GENERATOR
from ...gn.spectra import density
from ..pulses import edge_damping, fresnel, overlap, overlap_width

# The masses lie at D = D_SCALE sinh(n D_STEP), for |n| up to LAST_MASS. That is even near 0, and geometric far from it.
# A shorter step interpolates better, and needs more masses.
D_SCALE = 4.0
D_STEP = 0.25
LAST_MASS = 52
MASS_DISPERSIONS = D_SCALE * np.sinh(D_STEP * np.arange(-LAST_MASS, LAST_MASS + 1))
MASS_COUNT = len(MASS_DISPERSIONS)
# The forms are summed up to this n, at D = 297. Past it nothing folds any more, and term C's field falls as 1 / D.
LAST_SUMMED = 20
SUMMED_DISPERSIONS = MASS_DISPERSIONS[LAST_MASS - LAST_SUMMED : LAST_MASS + LAST_SUMMED + 1]

BINS = 128  # Frequency bins in one symbol rate. Time and memory go as the square of this.
SPILL_STRIDE = 4  # For the spill into the neighbours, this many bins are taken as one.
FOLDING_POINTS = 1 << 17  # lattice points, for the triple integral of the Gaussian term's folding
LATTICE_SHIFT = 0.37  # The lattice is moved by this share of a step, so that no frequency is exactly 0 or ½.

Form = Float[Host, "mass mass"]


class SelfChannelTables(NamedTuple):
    """The tables of one roll-off."""

    forms: Float[Host, "4 mass mass"]  # the factors of 1, Φ, Ψ and Φ² in NLI / power
    spill: Complex[Host, "bin mass"]  # term C's field for each unit mass, in and beside the channel
    spill_edges: Float[Host, " edge"]  # of those bins, in symbol rates from the channel's centre


def mass_index(dispersion: Host) -> Host:
    """Return where each accumulated dispersion lies among `MASS_DISPERSIONS`, as a fractional index."""
    return np.arcsinh(dispersion / D_SCALE) / D_STEP + LAST_MASS


def _unit_fields(amplitude: Host, xy: Host) -> Complex[Host, "*point mass"]:
    """Return amplitude × exp(j xy D) for each of `SUMMED_DISPERSIONS`, in single precision."""
    angle = (xy[..., None] * SUMMED_DISPERSIONS).astype(np.float32)
    return amplitude[..., None].astype(np.float32) * (np.cos(angle) + np.complex64(1j) * np.sin(angle))


def _gram(fields: Complex[Host, "*point mass"]) -> Form:
    """Return the matrix Q for which mᵀ Q m is the sum of |fields · m|² over the points."""
    fields = fields.reshape(-1, fields.shape[-1])
    return (fields.T @ fields.conj()).real.astype(float)


def _fold(fields: Host, axis: int) -> Host:
    """Add up the bins that lie a whole number of symbol rates apart along one axis, as sampling does."""
    fields = np.moveaxis(fields, axis, 0)
    folded = np.zeros((BINS, *fields.shape[1:]), fields.dtype)
    for start in range(0, len(fields), BINS):
        folded[: len(fields) - start] += fields[start : start + BINS]
    return np.moveaxis(folded, 0, axis)


def _gaussian_folding(roll_off: float) -> Form:
    """Return what folding adds to the Gaussian term: ∭ |Σ copies|² − Σ |copies|² over f1, f2 and f3.

    Each frequency runs from 0 to 1, and has a copy one symbol rate lower. Both are lit only in the roll-off, about ½.
    """
    points = (np.arange(FOLDING_POINTS) * np.array(GENERATOR)[:, None] + LATTICE_SHIFT) / FOLDING_POINTS % 1
    # Only points with two or more of their four frequencies in the roll-off have copies.
    received = (points[0] + points[1] - points[2]) % 1
    in_roll_off = abs(np.vstack([points, received]) - 0.5) < roll_off / 2
    points = points[:, in_roll_off.sum(0) > 1]

    mass_count = len(SUMMED_DISPERSIONS)
    sum_of_copies = np.zeros((points.shape[1], mass_count), np.complex64)
    squared_apart = np.zeros((mass_count, mass_count))
    for shifts in product((0, 1), repeat=3):
        f1, f2, f3 = points - np.array(shifts)[:, None]
        amplitude = np.sqrt(np.prod([density(f, 1, roll_off) for f in (f1, f2, f3, f1 + f2 - f3)], 0))
        lit = amplitude > 0
        fields = _unit_fields(amplitude[lit], ((f3 - f2) * (f3 - f1))[lit])
        sum_of_copies[lit] += fields
        squared_apart += _gram(fields)
    return (_gram(sum_of_copies) - squared_apart) / FOLDING_POINTS


def _inner_integral(pulse: Float[Host, " bin"], partner: Int[Host, "row bin"], xy: Host) -> Complex[Host, "row mass"]:
    """Return ∫ a(f) a(f') exp(j xy D) df for each row, where f' lies in the bin `partner`."""
    count = len(pulse)
    partner_pulse = np.where((partner >= 0) & (partner < count), pulse[partner.clip(0, count - 1)], 0)
    return _unit_fields(pulse * partner_pulse, xy).sum(1) / np.float32(BINS)


def _kernels_inner_integrals(shift: Float[Host, "row 1"], roll_off: float) -> tuple[Host, Host]:
    """Return the inner integrals of terms A and B as the kernels take them, with rectangles for the pulses' product.

    `shift` is |x| for term A, and |2ν| for term B.
    """
    baud = np.ones(1)
    roll_off_width = np.full(1, max(roll_off, 1e-6))
    area = overlap(shift, baud, roll_off_width)
    width = overlap_width(shift, baud, roll_off_width)
    dispersion = SUMMED_DISPERSIONS
    term_a = area * np.sinc(shift * dispersion * width / (2 * np.pi)) * edge_damping(roll_off * shift * dispersion)
    term_b = area * fresnel(dispersion * width**2 / 4)
    return term_a.astype(np.float32), term_b.astype(np.complex64)


def _correction(true_field: Complex[Host, "bin bin mass"], kernels_field: Complex[Host, "bin bin mass"]) -> Form:
    """Return a term with the true pulses and folded in both outer frequencies, less what the kernels have counted."""
    return (_gram(_fold(_fold(true_field, 0), 1)) - _gram(kernels_field)) / BINS**2


def _spill_field(
    f: Float[Host, " bin"], pulse: Float[Host, " bin"], a_inner: Complex[Host, "x mass"]
) -> tuple[Complex[Host, "spill mass"], Float[Host, " edge"]]:
    """Return term C's field before the receiver, over three times the channel's width, and the edges of its bins."""
    count = len(f)
    edges = np.arange(-count * 3 // 2 // SPILL_STRIDE, count * 3 // 2 // SPILL_STRIDE + 1) * SPILL_STRIDE
    # This is x in bins, from the middle of each wide bin (the rows) to each f1 in the channel (the columns).
    shift = np.arange(count) - (edges[:-1, None] + (count + SPILL_STRIDE) // 2)
    outer = _unit_fields(pulse * (abs(shift) < count), -shift / BINS * (f - shift / (2 * BINS)))
    field = (outer * a_inner[(shift + count - 1).clip(0, 2 * count - 2)]).sum(1) / BINS
    return field, (edges + 0.5) / BINS


def _extensions() -> tuple[Float[Host, "mass summed"], Float[Host, "mass summed"]]:
    """Return two maps from the summed masses to all of them. Past the last, one gives 0, and the other falls as 1/D."""
    nearest_summed = np.arange(-LAST_MASS, LAST_MASS + 1).clip(-LAST_SUMMED, LAST_SUMMED) + LAST_SUMMED
    is_nearest = nearest_summed[:, None] == np.arange(len(SUMMED_DISPERSIONS))
    last = SUMMED_DISPERSIONS[-1]
    is_summed = abs(MASS_DISPERSIONS) <= last
    falling = last / np.maximum(abs(MASS_DISPERSIONS), last)
    return is_nearest & is_summed[:, None], is_nearest * falling[:, None]


@lru_cache(16)
def self_channel_tables(roll_off: float) -> SelfChannelTables:
    """Compute the tables for one roll-off."""
    count = 2 * int(np.ceil(BINS * (1 + roll_off) / 2))
    f = (np.arange(count) + 0.5 - count / 2) / BINS
    pulse = np.sqrt(density(f, 1, roll_off))
    row = np.arange(count)[:, None]
    column = np.arange(count)

    # The inner integrals: term A's for each x = f1 − f, and term B's for each ν = (f + f3) / 2.
    steps = np.arange(1 - count, count)[:, None]
    x = steps / BINS
    nu = steps / (2 * BINS)
    a_inner = _inner_integral(pulse, column + steps, x * (f + nu))
    b_inner = _inner_integral(pulse, steps + count - 1 - column, -((f - nu) ** 2))
    kernels_a_inner, kernels_b_inner = _kernels_inner_integrals(abs(x), roll_off)

    # The two terms' fields. The rows are f, and the columns are f1 for term A and f3 for term B.
    both_pulses = pulse[:, None] * pulse
    a_outer = _unit_fields(both_pulses, (f[:, None] ** 2 - f**2) / 2)
    b_outer = _unit_fields(both_pulses, (f - f[:, None]) ** 2 / 4)
    x_index = column - row + count - 1
    nu_index = row + column
    a_field = a_outer * a_inner[x_index]
    b_field = b_outer * b_inner[nu_index]
    a_correction = _correction(a_field, a_outer * kernels_a_inner[x_index])
    b_correction = _correction(b_field, b_outer * kernels_b_inner[nu_index])

    # Term C's field after the filter and the sampling is term A's, integrated over f1. Term D's is its mean over f.
    c_field = _fold(a_field.sum(1), 0) / BINS
    d_field = c_field.mean(0)
    # With a roll-off, the signal's mean power beats at the symbol rate, which gives a gain through x = ±R. The
    # receiver takes out that gain's mean over f. The rest is noise, and has a product with term C's field.
    gain = 3 * _fold((a_field * (abs(column - row) == BINS)[..., None]).sum(1), 0)
    gain = gain - gain.mean(0)
    gain_with_c = (_gram(gain + c_field) - _gram(gain) - _gram(c_field)) / BINS

    # The factors are in 81sts: 48 for the Gaussian term, 80 for A, and 16 for B, C and D.
    gaussian_form = 48 * _gaussian_folding(roll_off) + 16 * _gram(gain) / BINS
    phi_form = 80 * a_correction + 16 * (b_correction + gain_with_c)
    psi_form = 16 * _gram(c_field) / BINS
    phi_squared_form = -16 * _gram(d_field)

    cut, falling = _extensions()
    forms = [
        cut @ gaussian_form @ cut.T,
        cut @ phi_form @ cut.T,
        falling @ psi_form @ falling.T,
        falling @ phi_squared_form @ falling.T,
    ]
    spill, spill_edges = _spill_field(f, pulse, a_inner)
    return SelfChannelTables(np.array(forms) / 81, spill @ falling.T, spill_edges)
