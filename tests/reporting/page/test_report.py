import html
import re

import matplotlib.pyplot as plt
import pytest

import superlevel as sl
from superlevel.selection import findings_of
from tests.reporting.results import MAKERS, X, glm, result

NO_FORM = ("log and more", "learner")


@pytest.mark.parametrize("name", MAKERS)
def test_every_result_has_a_whole_report(name, pages):
    found, figures, page = result(name), plt.get_fignums(), pages(name)
    text = html.unescape(page)
    rules = [rule for region in findings_of(found).regions for rule in region.rules(20)[0]]
    for line in (found.claim, *found.assumptions, *found.notes, *rules, str(found.check())):
        assert line in text
    for words in ("Descriptive only", "900 used", "SHA-256", f"superlevel {sl.__version__}"):
        assert words in text
    assert ("<form" in page) == (name not in NO_FORM)
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"]
    assert "http:" not in page
    assert "https:" not in page
    assert sum(f"{value}" in page for value in X.marker if len(f"{value}") > 5) < 60
    assert plt.get_fignums() == figures


def test_a_list_of_points_stays_out_of_the_report(tmp_path):
    glm("age + marker", region=X).report(tmp_path / "report.html")
    assert "<form" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_loaded_selection_reports_what_it_has(tmp_path):
    result("score").save(tmp_path / "saved.json")
    sl.load(tmp_path / "saved.json").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "holds no patient rows" in page
    assert "<form" in page


def test_a_path_that_cannot_be_written(tmp_path):
    with pytest.raises(sl.InputError, match="no folder"):
        result("iss").report(tmp_path / "absent" / "report.html")
