"""The compiled loops of superlevel, on plain arrays; they need only NumPy and Numba.

The names below are public, and may be called from your own @njit functions.
"""

from superlevel_kernels.bands.supremum import band_supremum
from superlevel_kernels.isotonic import (
    contains,
    dag_test,
    dominated_order,
    iss_select,
    martingale_pvalues,
)

__all__ = [
    "band_supremum",
    "contains",
    "dag_test",
    "dominated_order",
    "iss_select",
    "martingale_pvalues",
]
