"""Writes R/keys.R from the keys of a plan. `make r-docs` runs this, and then roxygen2."""

import json
import textwrap
from pathlib import Path
from typing import Any

from superlevel.analysis.options.keys import KEYS
from superlevel.analysis.options.kinds import Choice, Key

TARGET = Path(__file__).resolve().parents[1] / "R" / "keys.R"
# The first is R's formula, and the second comes before the dots.
_FIRST = ("formula", "tau")
# Help that is written for the command line, and what R needs beside it.
_IN_R = {
    "where": 'Use only these rows, as in `list(site = c("A", "B"))`. `NA` means empty.',
    "region": 'Where the claim holds, as in `list(age = c(40, 80), sex = "F")`.',
    "recode": 'Read one value as another, as in `list(crp = c("<0.5" = 0.25, "99" = NA))`.',
    "blank": 'What `NA` or an empty text means, as in `list(DSRAEFL = "N")`.',
    "missing": "Values that count as missing, beside `NA`.",
}
_EXAMPLES = {
    "order": 'list(grade = c("low", "high"))',
    "label": 'c(age = "Age (years)")',
    "adjust": "~ age + sex",
    "bounds": "c(0, 10)",
    "family": 'binomial("probit")',
}


def in_r(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return "NULL" if value in (None, ()) else json.dumps(value)


def help_of(key: Key) -> str:
    sentences = [_IN_R.get(key.name, key.help)]
    if isinstance(key, Choice):
        sentences.append(f"One of {', '.join(f'`{in_r(word)}`' for word in key.words)}.")
    if key.usual != key.default:
        sentences.append(f"`NULL` stands for `{in_r(key.usual)}`.")
    if key.name in _EXAMPLES:
        sentences.append(f"It may be written as `{_EXAMPLES[key.name]}`.")
    return " ".join(sentences)


def source() -> str:
    lines = [
        "# Written by tools/write_keys.py from the keys of a plan. Run `make r-docs` to renew it.",
        "",
    ]
    for key in (key for name, key in KEYS.items() if name != "formula"):
        text = f"@param {key.name} {help_of(key)}"
        lines += textwrap.wrap(
            text, 100, initial_indent="#' ", subsequent_indent="#'   ", break_on_hyphens=False
        )
    defaults = [f"{name} = {in_r(key.default)}" for name, key in KEYS.items() if name not in _FIRST]
    formals = ["formula = NULL", "data", "tau = NULL", "...", "plan = NULL", *defaults]
    lines += ["#' @rdname select_subgroup", "#' @export", "select_subgroup <- function("]
    lines += [",\n".join(f"  {formal}" for formal in formals), ") {"]
    lines += ["  run_selection(match.call(), environment())", "}", ""]
    return "\n".join(lines)


if __name__ == "__main__":
    TARGET.write_text(source(), "utf-8")
