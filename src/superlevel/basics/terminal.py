"""What a person at a terminal sees during a wait. Pipes and logs get none of it."""

import sys
import time
from typing import Any

from numba.core import event

from superlevel_kernels.first_call import only_looking

_QUIET_SECONDS = 0.3


def _on_terminal() -> bool:
    isatty = getattr(sys.stderr, "isatty", None)
    return isatty is not None and isatty()


class Progress:
    """A progress bar that appears only once the work has proved slow."""

    def __init__(self, label: str, total: int, unit: str = "") -> None:
        self._label, self._total, self._unit = label, total, unit
        self._started = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, done: int) -> None:
        """Report how much of the total is done."""
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif time.monotonic() - self._started > _QUIET_SECONDS and _on_terminal():
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._label, total=self._total, initial=done, unit=self._unit, leave=False
            )


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        is_ours = module.startswith("superlevel_kernels") and not only_looking()
        if is_ours and not self.said and _on_terminal():
            self.said = True
            print("superlevel: compiling kernels once; later runs reuse them.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


def announce_compilation() -> None:
    """Explain the pause when a kernel is first compiled."""
    event.register("numba:compile", _CompileNotice())
