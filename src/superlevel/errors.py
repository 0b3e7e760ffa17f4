"""What the package raises and warns."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something about them deserves a look."""
