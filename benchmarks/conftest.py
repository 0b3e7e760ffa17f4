import pytest

from tests.conftest import trial_file  # noqa: F401

_ROWS = []


@pytest.fixture
def report():
    """Add a row to the table that closes the run."""
    return lambda work, measured, target="": _ROWS.append((work, measured, target))


def pytest_terminal_summary(terminalreporter):
    if _ROWS:
        terminalreporter.section("side by side")
        for row in [("work", "measured", "target"), ("---",) * 3, *_ROWS]:
            terminalreporter.line("| " + " | ".join(row) + " |")
