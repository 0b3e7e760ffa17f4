from xml.etree import ElementTree

import pandas as pd

import superlevel as sl


def test_names_and_levels_are_escaped_and_nothing_is_lost():
    X = pd.DataFrame({"<b>dose</b>": range(40), "site": "<script>&"})
    y = pd.Series([1] * 40, name="<img src=x>")
    found = sl.iss(X, y, 0.5, direction=["increasing", "unordered"])
    page = ElementTree.fromstring(found._repr_html_())
    assert {element.tag for element in page.iter()} == {"div", "p", "strong", "ul", "li"}
    assert {found.claim, *found.assumptions, *found.lower.rules} <= set(page.itertext())
    assert "site = <script>&" in found.lower.rules[0]
