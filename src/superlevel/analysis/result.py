"""Runs a plan on a table, and holds what came of it."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from superlevel.analysis.keys import Keys
from superlevel.analysis.outputs import as_fields, check_outputs, write_figure
from superlevel.analysis.selecting import select_from
from superlevel.analysis.trial.reading import RowCounts, Trial, read_trial
from superlevel.basics.atomic import refuse_overwriting
from superlevel.basics.spelling import called_from, caller, option
from superlevel.errors import holding_warnings, warn
from superlevel.results.saving import plain_value
from superlevel.selection import Selection, findings_of


class Source(NamedTuple):
    """The file that a plan was read from."""

    path: str | None = None
    sha256: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `Plan.run` found.

    `rows` counts what became of the table's rows: `read`, `filtered`, `other_arms`, `dropped` and
    `used`. `warnings` has the text of each that the run raised.
    """

    selections: tuple[Selection, ...]
    rows: RowCounts
    warnings: tuple[str, ...]
    _positions: np.ndarray  # of the used rows, among the table's
    _facts: dict[str, str]  # that the report needs, to say how to reproduce it
    _inputs: tuple[str, ...]

    @property
    def selection(self) -> Selection:
        return self.selections[0]

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the selection's report, with the warnings and the data's provenance."""
        from superlevel.reporting.page.report import write_report

        refuse_overwriting(self._inputs, {"The report": path})
        check = self.selection.check()
        cautions = [text for text in self.warnings if text != str(check)]
        write_report(findings_of(self.selection), check, path, self._facts, cautions)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, for `superlevel.load` and `superlevel apply`."""
        refuse_overwriting(self._inputs, {"The saved file": path})
        self.selection.save(path)

    def to_dict(self) -> dict[str, Any]:
        """Return what `superlevel select --json` prints."""
        found, check = self.selection, self.selection.check()
        more = {
            "selected_rows": self._positions[found.selected] + 1,
            "rows": self.rows._asdict(),
            "summary": found.summary().reset_index().to_dict("records"),
            "check": {
                "contradicted": check.contradicted,
                "evidence": check.evidence.to_dict("records"),
            },
            "warnings": self.warnings,
        }
        return plain_value(as_fields(found) | more)

    def __repr__(self) -> str:
        return repr(self.selection)


@called_from()
def analyse(plan: Keys, data: Any, workers: int | None, source: Source) -> Analysis:
    inputs = check_outputs(plan, [data, source.path])
    with holding_warnings() as cautions:
        trial = read_trial(plan, data)
        found = select_from(plan, trial, workers, source.sha256)
        if (check := found.check()).contradicted:
            warn(str(check))
    facts = _provenance(trial, source)
    analysis = Analysis((found,), trial.counts, (*map(warn, cautions),), trial.rows, facts, inputs)
    if plan.save is not None:
        analysis.save(plan.save)
    if plan.plot is not None:
        write_figure(found, plan.plot)
    if plan.report is not None:
        analysis.report(plan.report)
    return analysis


def _provenance(trial: Trial, source: Source) -> dict[str, str]:
    table, counts = trial.table, trial.counts
    fates = ("read", f"left out by {option('where')}", "in other arms")
    rows = [f"{count:,} {fate}" for fate, count in zip(fates, counts, strict=False) if count]
    rows += [f"{counts.dropped:,} dropped for missing values", f"{counts.used:,} used"]
    facts = {
        "Rows": ", ".join(rows),
        "Command": caller().command,
        "Data file": table.sha256 and table.name,
        "SHA-256 of the data file": table.sha256 and table.sha256(),
        "SHA-256 of the plan": source.sha256,
    }
    return {name: text for name, text in facts.items() if text}
