"""Controlled subgroup selection: find the patients whose expected outcome reaches a threshold."""

from superlevel.analysis.plan import Plan
from superlevel.analysis.result import Analysis
from superlevel.basics import terminal as _terminal
from superlevel.errors import (
    CollinearityError,
    ConstantResponseError,
    ConvergenceError,
    DataWarning,
    FitError,
    InputError,
    SeparationError,
)
from superlevel.isotonic.api import iss, pvalues
from superlevel.isotonic.design import Design
from superlevel.isotonic.evalue_tests import (
    Binary,
    Bounded,
    Gaussian,
    Mean,
    Quantile,
    Scan,
    SubGaussian,
)
from superlevel.outcomes.effects import pseudo_outcomes
from superlevel.outcomes.pseudo_outcomes import PseudoOutcomes
from superlevel.outcomes.survival import Survival
from superlevel.parametric.contrast import contrast
from superlevel.parametric.critical_value import critical_value
from superlevel.parametric.from_model import from_model
from superlevel.parametric.glm import glm
from superlevel.results.findings import CriticalValue
from superlevel.scored.api import by_score
from superlevel.selection import Selection, load
from superlevel.simulation.catalogue import scenarios
from superlevel.simulation.planning import SampleSize, sample_size
from superlevel.simulation.scenario import Scenario
from superlevel.simulation.study import Study, simulate
from superlevel.version import __version__

__all__ = [
    "Analysis",
    "Binary",
    "Bounded",
    "CollinearityError",
    "ConstantResponseError",
    "ConvergenceError",
    "CriticalValue",
    "DataWarning",
    "Design",
    "FitError",
    "Gaussian",
    "InputError",
    "Mean",
    "Plan",
    "PseudoOutcomes",
    "Quantile",
    "SampleSize",
    "Scan",
    "Scenario",
    "Selection",
    "SeparationError",
    "Study",
    "SubGaussian",
    "Survival",
    "__version__",
    "by_score",
    "contrast",
    "critical_value",
    "from_model",
    "glm",
    "iss",
    "load",
    "pseudo_outcomes",
    "pvalues",
    "sample_size",
    "scenarios",
    "simulate",
]

_terminal.announce_compilation()
