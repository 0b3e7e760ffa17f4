"""Decides when a kernel that is not in the cache is worth compiling.

It runs as Python until that has cost about as much as compiling would, so neither one small job
nor many of them cost more than about twice what the better choice would have.
"""

import math
import threading
import time
from contextlib import suppress
from functools import update_wrapper
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.extending import typeof_impl

from superlevel_kernels.interpreting import interpret, lines_reached

_LARGE = 20_000  # entries of one array, past which a single call may cost more than compiling
_SECONDS_PER_KERNEL, _SECONDS_PER_LINE = 0.2, 0.02  # to compile
_SECONDS_PER_LOOK = 0.002  # in the cache, in vain


class _Mode(threading.local):
    at_once = False  # set on the class, for all threads
    cache_only = False


_mode = _Mode()


def compile_at_once() -> None:
    """From now on in this process, run no kernel as Python. Call it before long work."""
    _Mode.at_once = True


def only_looking() -> bool:
    """Tell whether a compilation that this thread starts would be called off."""
    return _mode.cache_only


class _NotCachedError(Exception):
    pass


class Pipeline(CompilerBase):
    """Numba's own, which it asks for only once the cache has failed it."""

    def define_pipelines(self) -> list[Any]:
        if only_looking():
            raise _NotCachedError
        return [DefaultPassBuilder.define_nopython_pipeline(self.state)]


class _Tally:
    """The time spent in Python, by all the processes that share a cache.

    Its file has a byte per millisecond, since appending needs no lock.
    """

    def __init__(self, path: Path | None) -> None:
        self._path, self._own = path, 0.0

    def seconds(self) -> float:
        with suppress(OSError):
            if self._path is not None:
                return max(self._path.stat().st_size / 1000, self._own)
        return self._own

    def add(self, seconds: float) -> None:
        self._own += seconds
        if self._path is not None:
            with suppress(OSError), self._path.open("ab") as file:
                file.write(b"." * math.ceil(seconds * 1000))

    def clear(self) -> None:
        self._own = 0.0
        if self._path is not None:
            with suppress(OSError):
                self._path.unlink()


def _is_large(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_large, value))
    return isinstance(value, np.ndarray) and value.size > _LARGE


class Kernel:
    """A Numba function that Python calls with every argument by position."""

    def __init__(self, compiled: Any, cache_name: str) -> None:
        self.compiled, self.py_func = compiled, compiled.py_func
        update_wrapper(self, self.py_func)
        folder = compiled.stats.cache_path
        self._tally = _Tally(folder and Path(folder, f"{cache_name}.spent"))

    @property
    def signatures(self) -> list[Any]:
        """The types for which this process has compiled it, or loaded it from the cache."""
        return list(self.compiled.signatures)

    def __call__(self, *arguments: Any) -> Any:
        if _mode.at_once:
            return self.compiled(*arguments)
        try:
            _mode.cache_only = True
            return self.compiled(*arguments)
        except _NotCachedError:
            pass
        finally:
            _mode.cache_only = False
        return self._without_a_cache(arguments)

    def _without_a_cache(self, arguments: tuple[Any, ...]) -> Any:
        price = _SECONDS_PER_KERNEL + _SECONDS_PER_LINE * lines_reached(self.py_func)
        if self._tally.seconds() >= price or _is_large(arguments):
            result = self.compiled(*arguments)
            self._tally.clear()  # another choice of options may need other types
            return result
        started = time.thread_time()
        try:
            return interpret(self.py_func, arguments)
        finally:
            self._tally.add(time.thread_time() - started + _SECONDS_PER_LOOK)


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, _: Any) -> Any:
    """Compiled code calls the compiled kernel."""
    return numba.typeof(kernel.compiled)
