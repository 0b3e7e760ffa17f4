"""The compile policy of every kernel: lazy, serial, without the GIL, cached, exact arithmetic."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

# Roughly a nanosecond a unit. Long kernels return after this much, for Ctrl-C and progress.
WORK_PER_CALL = 30_000_000
# In logs. A p-value that equals its budget is rejected, however the two were rounded.
TIE_TOLERANCE = 1e-12

F = TypeVar("F", bound=Callable[..., Any])

# The NumPy error model drops the zero check that keeps a loop with a division scalar.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile an entry point, which Python or other compiled code may call."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(F, numba.njit(**_OPTIONS)(function))


def step(function: F) -> F:
    """Compile a part of a kernel. It may not allocate; called from Python, it stays Python.

    Having no Python wrapper shortens the first call, and having no reference counts saves
    two atomic operations per array per call.
    """
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a step into each caller, where passing its arrays would cost more than its work."""
    return cast(F, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def allocator(function: F) -> F:
    """Wrap kernels in code that makes their output arrays. Called from Python, it stays Python.

    Numba runs Python code to hand back an array or a named tuple, and crashes if Ctrl-C is
    pending just then. So a kernel that the API calls returns only numbers.
    """
    return cast(F, register_jitable(**_OPTIONS)(function))
