"""Units, each as its size in SI units. Physical constants come from `scipy.constants`."""

from math import log

NM = 1e-9
KM = 1e3
PS = 1e-12
MS = 1e-3
GHZ = 1e9
THZ = 1e12
GBPS = 1e9
TBPS = 1e12
PS_PER_NM_KM = 1e-6  # in s/m²
DB_PER_KM = log(10) / 10 / KM  # in 1/m
DB = 10 / log(10)  # dB for each neper of power, or each unit of a small relative change

LONGEST_KM = 20_000  # half way round the Earth; a fibre that seems longer has its length in another unit
