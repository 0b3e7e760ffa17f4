"""The printed form of a selection, and the same as HTML for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from superlevel.results.findings import Findings
from superlevel.results.joint import joint_claim


def as_text(members: Sequence[Findings]) -> str:
    heading = [joint_claim(members)] if len(members) > 1 else []
    return "\n\n".join([*heading, *map(_one, members)])


def _one(found: Findings) -> str:
    lines = [found.claim, "Assumptions:", *(f"  - {text}" for text in found.assumptions)]
    if found.lower is not None:
        count = f"{found.n_selected:,} of {found.n:,} rows"
        lines.append(f"Selected {count}." if found.n_selected else f"Nothing selected: {count}.")
        lines.append("Lower set: " + "\n".join(found.lower.describe()))
    if found.upper is not None:
        lines.append(f"The upper set holds {found.n_upper:,} of {found.n:,} rows.")
        lines.append("Upper set: " + "\n".join(found.upper.describe()))
    for legend in dict.fromkeys(tuple(region.legend()) for region in found.regions):
        lines += legend
    if (c := found.critical_value) is not None:
        lines.append(f"c = {c.value:.4f} (standard error {c.standard_error:.2g})")
    return "\n".join([*lines, *found.notes])


def as_html(members: Sequence[Findings]) -> str:
    """Mark up the printed form, so that the two never differ. Names are data, so are escaped."""
    claim, *lines = as_text(members).splitlines()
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
