"""What the package raises and warns."""

import sys
import warnings


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something about them deserves a look."""


def warn(message: str) -> str:
    """Raise a `DataWarning` at the line that called the package, and hand back its text."""
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("superlevel."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
    return message


class FitError(InputError):
    """The model cannot be fitted to these data. Simulations catch this and carry on."""


class SeparationError(FitError):
    """Some covariates predict responses perfectly, so that no finite estimate exists."""


class CollinearityError(FitError):
    """The rows cannot tell some term of the model from the others."""


class ConstantResponseError(FitError):
    """The response does not vary, or does not vary about the fit."""


class ConvergenceError(FitError):
    """The fit reached no optimum with a usable covariance."""
