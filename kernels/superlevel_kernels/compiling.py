"""The compile policy of every kernel: lazy, serial, without the GIL, cached, exact arithmetic."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from superlevel_kernels.linking import KernelCompiler, register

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
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART = _OPTIONS | {"_nrt": False}


def _digest_sources() -> str:
    """Numba watches only an entry point's own file, and an upgrade leaves its cache behind."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_SOURCES = _digest_sources()


def kernel(function: F) -> F:
    """Compile an entry point, which Python or other compiled code may call."""
    name = function.__qualname__
    function.__qualname__ = f"{name}-{_SOURCES}"  # Numba names the cache's files after this
    try:
        compiled = numba.njit(cache=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder
        compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    function.__qualname__ = compiled.__qualname__ = name
    return cast(F, compiled)


def step(function: F) -> F:
    """Compile a part of a kernel. It may not allocate; called from Python, it stays Python.

    Having no Python wrapper shortens the first call, and having no reference counts saves
    two atomic operations per array per call.
    """
    register(function, _PART | {"forceinline": False})
    return function


def inlined(function: F) -> F:
    """Compile a step into each caller, where passing its arrays would cost more than its work."""
    register(function, _PART | {"forceinline": True})
    return function


def allocator(function: F) -> F:
    """Wrap kernels in code that makes their output arrays. Called from Python, it stays Python.

    Numba runs Python code to hand back an array or a named tuple, and crashes if Ctrl-C is
    pending just then. So a kernel that the API calls returns only numbers.
    """
    register(function, _OPTIONS | {"_nrt": True, "forceinline": False})
    return function


def as_part(entry: F) -> F:
    """Let another kernel hold this one's code, without its being compiled by itself too."""
    return allocator(getattr(entry, "py_func", entry))
