"""Controlled subgroup selection: find the patients whose expected outcome reaches a threshold."""

from superlevel import terminal as _terminal
from superlevel.effects.outcomes import PseudoOutcomes
from superlevel.effects.pseudo import pseudo_outcomes
from superlevel.errors import DataWarning, InputError
from superlevel.results.selection import Selection
from superlevel.version import __version__

__all__ = [
    "DataWarning",
    "InputError",
    "PseudoOutcomes",
    "Selection",
    "__version__",
    "pseudo_outcomes",
]

_terminal.announce_compilation()
