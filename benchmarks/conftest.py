import pytest

from tests.conftest import trial_file  # noqa: F401

_TABLES = {}


@pytest.fixture
def report(request):
    """Add a row to the file's table, which closes the run."""
    rows = _TABLES.setdefault(request.path.stem.removeprefix("test_").replace("_", " "), [])
    return lambda *cells: rows.append(cells)


def pytest_terminal_summary(terminalreporter):
    for title, rows in _TABLES.items():
        terminalreporter.section(title)
        for row in rows:
            terminalreporter.line("| " + " | ".join(row) + " |")
