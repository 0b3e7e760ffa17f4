"""Mends SAS's numbers of fewer than eight bytes, which hold 0.6 as 0.5999999."""

import numpy as np

_MOST_PLACES = 22  # beyond which a power of ten is not exact


def lengthened(values: np.ndarray, width: int) -> np.ndarray:
    """Return the shortest decimals that give these values when cut to `width` bytes."""
    out = np.abs(values)
    rows = np.flatnonzero(np.isfinite(out) & (out != np.floor(out)))
    size, exponent = out[rows], np.frexp(out[rows])[1]
    step = np.ldexp(1.0, exponent - (8 * width - 11))
    if (size % step).any():  # it was cut in IBM's format, whose exponent counts in sixteens
        step = np.ldexp(1.0, -(-exponent // 4) * 4 - (8 * width - 8))
    for places in range(_MOST_PLACES + 1):
        decimals = np.ceil(size * float(10**places)) / float(10**places)
        found = (size <= decimals) & (decimals < size + step)
        out[rows[found]] = decimals[found]
        rows, size, step = rows[~found], size[~found], step[~found]
    return np.copysign(out, values)
