import html

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from tests.reporting.results import CURED, X, result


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
    assert browser.open(pages(name)).answers(rows) == expected.tolist()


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
    assert browser.open(page).answers(typed) == ["", "", *decide(found, rows[2:50])]
    assert not browser.evaluate("'attacked' in window")


@pytest.fixture(scope="module")
def dose_page(tmp_path_factory):
    """It selects a dose of 15, and rules out one of 1.5."""
    dose = np.repeat(np.arange(0, 20, 0.5), 5)
    path = tmp_path_factory.mktemp("dose") / "report.html"
    sl.iss({"dose": dose}, dose > 8, 0.5, side="two-sided").report(path)
    return path.read_text("utf-8")


def test_key_presses_are_read_strictly_and_the_number_is_shown(dose_page, browser):
    browser.open(dose_page)
    understood = {"1.5": 1.5, "15": 15, " 15\n": 15, ".5": 0.5, "-2": -2, "1.5e1": 15, "1.500": 1.5}
    for keys, value in understood.items():
        assert browser.type("dose", keys) == f"read as {value}"
        assert browser.text("#answer") == ("selected" if value > 8 else "ruled out")
    for keys in ("1,5", "1,500", "1 5", "1'5", "15mg", "1.5.0", "1-5", "0x15", "1e999", "<15", "-"):
        assert browser.type("dose", keys).startswith("not understood")
        assert browser.text("#answer") == ""
