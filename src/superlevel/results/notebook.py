"""The HTML that a notebook shows for a selection. Names and levels are data, so all is escaped."""

from collections.abc import Iterable
from html import escape
from itertools import groupby

from superlevel.results.selection import Selection


def as_html(found: Selection) -> str:
    """Mark up the printed form, so that the two never differ in what they say."""
    claim, *lines = repr(found).splitlines()
    parts = [f"<p><strong>{escape(claim)}</strong></p>"]
    for indented, group in groupby(lines, key=lambda line: line.startswith("  ")):
        if indented:
            parts.append(f"<ul>{_each('li', (line[2:].removeprefix('- ') for line in group))}</ul>")
        else:
            parts.append(_each("p", group))
    # The last two classes stop notebooks from reading text between dollar signs as TeX.
    return f'<div class="superlevel tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
