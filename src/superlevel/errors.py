"""What the package raises and warns."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something about them deserves a look."""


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
