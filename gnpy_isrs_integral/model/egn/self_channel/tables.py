"""Tables of the terms with f1, f2 and f3 in one channel, for a symbol rate of 1.

Across one channel φ is x y times the dispersion, so these terms depend on the line only through how much nonlinear
phase it has at each accumulated dispersion D. Each is a quadratic form in those masses, and one set of forms serves
every fibre, length and symbol rate of a roll-off. The forms also take terms A and B from the kernels' simpler pulses
to the true ones, because with QPSK a lone channel's NLI is a tenth of the terms that it is made of.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ....support.array_types import Complex, Float, Host
from ...gn.qmc.points import GENERATOR
from ...gn.spectra import density
from ..pulses import edge_damping, fresnel, overlap, overlap_width

D_SCALE, D_STEP, D_LAST = 4.0, 0.25, 52  # the masses lie at D = D_SCALE sinh(n D_STEP), for |n| up to D_LAST
PLACES = D_SCALE * np.sinh(D_STEP * np.arange(-D_LAST, D_LAST + 1))
SUMMED = 20  # past this n, at D = 297, nothing folds any more, and term C's field falls as 1 / D
BINS = 128  # to a symbol rate
COARSE = 4  # bins taken as one, outside the channel
FOLD_POINTS = 1 << 17


class OwnTables(NamedTuple):
    forms: Float[Host, "4 mass mass"]  # the factors of 1, Φ, Ψ and Φ² in NLI / power
    spill: Complex[Host, "bin mass"]  # term C's field
    edges: Float[Host, " edge"]  # of its bins


def _gram(fields: Complex[Host, "*point mass"]) -> Float[Host, "mass mass"]:
    fields = fields.reshape(-1, fields.shape[-1])
    return (fields.T @ fields.conj()).real.astype(float)


def _fold(fields: Host, axis: int) -> Host:
    """Add up the copies that lie a symbol rate apart."""
    fields = np.moveaxis(fields, axis, 0)
    folded = np.zeros((BINS, *fields.shape[1:]), fields.dtype)
    for start in range(0, len(fields), BINS):
        folded[: len(fields) - start] += fields[start : start + BINS]
    return np.moveaxis(folded, 0, axis)


def _gaussian_folding(roll_off: float, dispersion: Host) -> Float[Host, "mass mass"]:
    """∭ |Σ copies|² − Σ |copies|². Only points with two frequencies or more in a skirt have copies."""
    points = (np.arange(FOLD_POINTS) * np.array(GENERATOR)[:, None] + 0.37) / FOLD_POINTS % 1
    points = points[
        :, (abs(np.vstack([points, (points[0] + points[1] - points[2]) % 1]) - 0.5) < roll_off / 2).sum(0) > 1
    ]
    total, apart = np.zeros((points.shape[1], len(dispersion)), np.complex64), np.zeros((len(dispersion),) * 2)
    for shifts in product((0, 1), repeat=3):
        f1, f2, f3 = points - np.array(shifts)[:, None]
        size = np.sqrt(np.prod([density(f, 1, roll_off) for f in (f1, f2, f3, f1 + f2 - f3)], 0))
        lit = size > 0
        fields = _turned(size[lit], ((f3 - f2) * (f3 - f1))[lit], dispersion)
        total[lit] += fields
        apart += _gram(fields)
    return (_gram(total) - apart) / FOLD_POINTS


def _turned(size: Host, product: Host, dispersion: Host) -> Complex[Host, "*point mass"]:
    angle = (product[..., None] * dispersion).astype(np.float32)
    return size[..., None].astype(np.float32) * (np.cos(angle) + np.complex64(1j) * np.sin(angle))


def _rough_inner(shift: Float[Host, "shift 1"], roll_off: float, dispersion: Host) -> tuple[Host, Host]:
    """The inner integrals of terms A and B as the kernels take them, for x or 2ν, so that the forms can mend them."""
    shape = np.ones(1), np.full(1, max(roll_off, 1e-6))
    area, width = overlap(shift, *shape), overlap_width(shift, *shape)
    by_x = area * np.sinc(shift * dispersion * width / (2 * np.pi)) * edge_damping(roll_off * shift * dispersion)
    return by_x.astype(np.float32), (area * fresnel(dispersion * width**2 / 4)).astype(np.complex64)


@lru_cache(16)
def own_tables(roll_off: float) -> OwnTables:
    dispersion = PLACES[D_LAST - SUMMED : D_LAST + SUMMED + 1]
    count = 2 * int(np.ceil(BINS * (1 + roll_off) / 2))
    f = (np.arange(count) + 0.5 - count / 2) / BINS
    pulse, one, two = np.sqrt(density(f, 1, roll_off)), np.arange(count)[:, None], np.arange(count)

    def inner(other: Host, product: Host) -> Host:
        """Over the last axis, the mean of a(f) a(other) exp(j product D)."""
        size = pulse * np.where((other >= 0) & (other < count), pulse[other.clip(0, count - 1)], 0)
        return _turned(size, product, dispersion).sum(1) / np.float32(BINS)

    # The inner integrals of term A for each x, and of term B for each ν. Then those terms' fields over f and f1 or f3.
    steps = np.arange(1 - count, count)[:, None]
    x, nu = steps / BINS, steps / (2 * BINS)
    by_x, by_nu = inner(two + steps, x * (f + nu)), inner(steps + count - 1 - two, -((f - nu) ** 2))
    both = pulse[:, None] * pulse
    a_outer = _turned(both, (f[:, None] ** 2 - f**2) / 2, dispersion)
    b_outer = _turned(both, (f - f[:, None]) ** 2 / 4, dispersion)
    a_field, b_field = a_outer * by_x[two - one + count - 1], b_outer * by_nu[one + two]
    rough_by_x, rough_by_nu = _rough_inner(abs(x), roll_off, dispersion)
    a_fold = (_gram(_fold(_fold(a_field, 0), 1)) - _gram(a_outer * rough_by_x[two - one + count - 1])) / BINS**2
    b_fold = (_gram(_fold(_fold(b_field, 0), 1)) - _gram(b_outer * rough_by_nu[one + two])) / BINS**2

    # After the filter and the sampling: term C's field, and the gain that the mean power gives, which beats at R.
    c_field = _fold(a_field.sum(1), 0) / BINS
    gain = 3 * _fold((a_field * (abs(two - one) == BINS)[..., None]).sum(1), 0)
    c_mean, gain = c_field.mean(0), gain - gain.mean(0)
    crossed = (_gram(gain + c_field) - _gram(gain) - _gram(c_field)) / BINS
    fading = [
        48 * _gaussian_folding(roll_off, dispersion) + 16 * _gram(gain) / BINS,
        80 * a_fold + 16 * (b_fold + crossed),
    ]
    lasting = [16 * _gram(c_field) / BINS, -16 * _gram(c_mean)]

    edges = np.arange(-count * 3 // 2 // COARSE, count * 3 // 2 // COARSE + 1) * COARSE
    shift = two - (edges[:-1, None] + (count + COARSE) // 2)
    spill = _turned(pulse * (abs(shift) < count), -shift / BINS * (f - shift / (2 * BINS)), dispersion)
    spill = (spill * by_x[(shift + count - 1).clip(0, 2 * count - 2)]).sum(1) / BINS

    nearest = np.arange(-D_LAST, D_LAST + 1).clip(-SUMMED, SUMMED) + SUMMED
    chosen = nearest[:, None] == np.arange(len(dispersion))
    inside, falling = abs(PLACES) <= dispersion[-1], dispersion[-1] / np.maximum(abs(PLACES), dispersion[-1])
    cut, extended = chosen * inside[:, None], chosen * falling[:, None]
    forms = [cut @ form @ cut.T for form in fading] + [extended @ form @ extended.T for form in lasting]
    return OwnTables(np.array(forms) / 81, spill @ extended.T, (edges + 0.5) / BINS)
