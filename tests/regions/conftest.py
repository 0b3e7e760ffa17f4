from tests.parametric.conftest import shared_trial, trial  # noqa: F401
