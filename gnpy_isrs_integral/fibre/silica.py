"""The loss and the dispersion of typical silica fibre, in the units of a datasheet.

    loss = 0.92 / λ⁴ + 7e11 exp(−48.48 / λ)      in dB/km, with λ in µm
    D    = S₀ / 4 × (λ − λ₀⁴ / λ³)               in ps/(nm km), with λ in nm

The loss is Rayleigh scattering plus infrared absorption, fitted to the results of arXiv:2401.18022. The dispersion is
the three-term Sellmeier form, with its zero at λ₀ and the slope S₀ there. docs/fibre-models.md says where each is used.
"""

import numpy as np

from ..inputs import Floats

RAYLEIGH_DB_KM = 0.92  # at 1 µm
INFRARED_DB_KM = 7e11
INFRARED_SCALE_UM = 48.48
STANDARD_ZERO_NM = 1312  # the middle of the range that G.652 fibres have, 1300 to 1324 nm
STANDARD_SLOPE_PS_NM2_KM = 0.086


def rayleigh_loss_db_km(wavelength_nm: Floats) -> Floats:
    """Return the loss from Rayleigh scattering, which falls as the fourth power of the wavelength."""
    wavelength_um = wavelength_nm / 1e3
    return RAYLEIGH_DB_KM / wavelength_um**4


def infrared_loss_db_km(wavelength_nm: Floats) -> Floats:
    """Return the loss from infrared absorption, which rises steeply in the L and U bands."""
    wavelength_um = wavelength_nm / 1e3
    return INFRARED_DB_KM * np.exp(-INFRARED_SCALE_UM / wavelength_um)


def silica_loss_db_km(wavelength_nm: Floats) -> Floats:
    """Return the whole loss of a typical fibre. It has no water peak."""
    return rayleigh_loss_db_km(wavelength_nm) + infrared_loss_db_km(wavelength_nm)


def three_term_dispersion(zero_nm: float, slope: float, wavelength_nm: Floats) -> Floats:
    """Return D in ps/(nm km), from the zero-dispersion wavelength and the slope there in ps/(nm² km)."""
    return slope / 4 * (wavelength_nm - zero_nm**4 / wavelength_nm**3)


def standard_dispersion(wavelength_nm: Floats) -> Floats:
    """Return D in ps/(nm km) of a typical G.652 fibre."""
    return three_term_dispersion(STANDARD_ZERO_NM, STANDARD_SLOPE_PS_NM2_KM, wavelength_nm)
