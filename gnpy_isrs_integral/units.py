"""Units, each as its size in SI units. Physical constants come from `scipy.constants`.

Multiply by a unit to enter SI, as in `length = length_km * KM`, and divide by it to leave SI.
"""

from math import log

NM = 1e-9
UM = 1e-6
KM = 1e3
UM2 = 1e-12  # µm², the unit of an effective area
PS = 1e-12
MS = 1e-3
GHZ = 1e9
THZ = 1e12
GBPS = 1e9
TBPS = 1e12
PS_PER_NM_KM = 1e-6  # the unit of the dispersion D, in s/m²
DB_PER_KM = log(10) / 10 / KM  # a loss of 1 dB/km, as the α of exp(−αz) in 1/m

# This one is a factor and no size: DB × ln(x) is the power ratio x in dB. So a small relative change ε is DB × ε dB.
DB = 10 / log(10)

LONGEST_KM = 20_000  # half way round the Earth; a fibre that seems longer has its length in another unit
