import html
import json
import os
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from superlevel.selection import findings_of
from tests.reporting.results import CURED, MAKERS, X, glm, result

NO_FORM = ("log and more", "learner")
FILL_IN = """<script>
const answers = POINTS.map((point) => {
  for (const field of document.querySelectorAll("[data-covariate]")) {
    field.value = point[field.getAttribute("name")];
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  return document.getElementById("answer").textContent;
});
document.body.textContent = "ANSWERS" + JSON.stringify([answers, window.attacked ?? false]);
</script>"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")

    def page(name):
        if not (path := folder / f"{name}.html").exists():
            result(name).report(path)
        return path.read_text("utf-8")

    return page


@pytest.fixture
def browser(tmp_path):
    """Type each row into a page's form, and return the answers."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def answers(page, rows):
        typed = [
            {name: str(value) for name, value in row.items()} for row in rows.to_dict("records")
        ]
        script = FILL_IN.replace("POINTS", json.dumps(typed).replace("<", "\\u003c"))
        (path := tmp_path / "page.html").write_text(page.replace("</body>", script), "utf-8")
        command = [program, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
        shown = subprocess.run([*command, path.as_uri()], capture_output=True, timeout=120).stdout
        found, attacked = json.loads(re.search(rb"<body>ANSWERS(\[.*\])", shown)[1])
        assert not attacked
        return found

    return answers


def decide(found, rows):
    selected, out = found.lower.contains(rows), ~found.upper.contains(rows)
    return np.select([selected, out], ["selected", "ruled out"], "undecided")


def hard_rows(found):
    """Random rows, some beyond the data; and pairs of doubles that straddle a change of answer."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({name: rng.choice(X[name], 150) for name in X}).astype({"age": float})
    pairs = [rows, rows.assign(age=rows.age + 30), X[:150]]
    for name in ("age", "marker"):
        low, high = (
            rows.assign(**{name: 1.0 * X[name].min()}),
            rows.assign(**{name: 1.0 * X[name].max()}),
        )
        for _ in range(70):
            middle = rows.assign(**{name: (low[name] + high[name]) / 2})
            same = decide(found, middle) == decide(found, low)
            low[name], high[name] = (
                middle[name].where(same, low[name]),
                high[name].where(same, middle[name]),
            )
        pairs += [low, high]
    return pd.concat(pairs, ignore_index=True)


@pytest.mark.parametrize(
    "name",
    [
        "iss",
        "ordered levels",
        "affine",
        "spline",
        "log",
        "hazard",
        "score",
        "simplified",
        "simplified iss",
    ],
)
def test_the_form_agrees_with_contains(name, pages, browser):
    found = result(name)
    expected = decide(found, rows := hard_rows(found))
    assert len(set(expected)) == 3
    assert browser(pages(name), rows) == expected.tolist()


def test_names_and_levels_are_text_and_an_unfinished_form_gives_no_answer(tmp_path, browser):
    attack = "</script><script>window.attacked = true</script>{{ 7 * 7 }}\"'&"
    rows = pd.DataFrame({attack: X.marker, "elements": np.where(X.sex == "F", attack, "b")})
    found = sl.iss(
        rows, CURED.rename(attack), 0.5, direction=["increasing", "unordered"], side="two-sided"
    )
    found.report(path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    assert attack not in page
    assert attack in html.unescape(page)
    typed = rows[:50].astype(object)
    typed.iloc[0, 0] = typed.iloc[1, 1] = ""
    assert browser(page, typed) == ["", "", *decide(found, rows[2:50])]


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
