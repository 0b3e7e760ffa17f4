"""Controlled subgroup selection: find the patients whose expected outcome reaches a threshold."""

from superlevel import terminal as _terminal
from superlevel.errors import DataWarning, InputError
from superlevel.results.selection import Selection
from superlevel.version import __version__

__all__ = [
    "DataWarning",
    "InputError",
    "Selection",
    "__version__",
]

_terminal.announce_compilation()
