from tests.cli.conftest import run, samples, trial  # noqa: F401
