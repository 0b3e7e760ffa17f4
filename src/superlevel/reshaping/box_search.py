"""Searches for a few boxes with round sides that pass a judge and hold many rows.

A box is an array (2, columns) of positions in each column's grid of round values: its low ends,
then its high ends. Many candidates grow at once, and the best are mutated and grown again.
"""

from itertools import pairwise

import numpy as np

from superlevel.basics.wording import exact, roundest
from superlevel.regions.boxes import inside_boxes
from superlevel.regions.model.domain import Axis
from superlevel.reshaping.judges import Judge

_QUANTILES = 100
_ROUND_DIGITS, _MOST_ROUND_VALUES, _HEAVY_TIE = 3, 1000, 0.05
_PROBES_PER_ROUND, _FEWEST, _MOST = 8192, 16, 128  # set how many candidates grow together
_GENERATIONS, _PARENTS = 5, 4
_REFITS, _MOST_REFITTED = 2, 6
_ATTEMPTS = 8


def _digits(value: float) -> int:
    return len(exact(abs(value)).partition("e")[0].replace(".", "").strip("0"))


def _grid(axis: Axis, values: np.ndarray) -> np.ndarray:
    """Return round values that part these rows finely, between the ends of the axis."""
    if axis.values is not None:
        return np.array(axis.values)
    distinct, counts = np.unique(values, return_counts=True)
    short = [v for v in distinct.tolist() if _digits(v) <= _ROUND_DIGITS][:_MOST_ROUND_VALUES]
    cuts = [*short, *distinct[counts > max(_HEAVY_TIE * len(values), 2)]]
    if len(short) < len(distinct):
        marks = np.unique(np.quantile(values, np.linspace(0, 1, _QUANTILES), method="nearest"))
        spread = np.ptp(marks) or abs(marks[0])
        below, above = (
            marks[0] - spread / np.array([10, 100]),
            marks[-1] + spread / np.array([100, 10]),
        )
        cuts += [roundest(*gap) for gap in pairwise([*below, *marks, *above])]
    return np.unique(np.clip([axis.low, *cuts, axis.high], axis.low, axis.high))


class BoxSearch:
    def __init__(self, judge: Judge, rows: np.ndarray) -> None:
        self._judge, self._rows, self._rng = judge, rows, np.random.default_rng(0)
        self._grids = [_grid(*pair) for pair in zip(judge.axes, rows, strict=True)]
        self._limits = np.array([[0] * len(rows), [len(grid) - 1 for grid in self._grids]])
        self._sides = [(end, j) for j in range(len(rows)) if j not in judge.fixed for end in (0, 1)]
        self._size = int(np.clip(_PROBES_PER_ROUND // judge.n_probes, _FEWEST, _MOST))
        self._is_cheap = self._size > _FEWEST

    def run(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the lows and the highs, largest box first. An end of an axis is left open."""
        boxes: list[np.ndarray] = []
        while len(boxes) < count and (box := self._best(self._left_by(boxes))) is not None:
            boxes.append(box)
        for _ in range(_REFITS if self._is_cheap and 1 < len(boxes) <= _MOST_REFITTED else 0):
            for k, box in enumerate(boxes):
                better = self._best(self._left_by(boxes[:k] + boxes[k + 1 :]), box)
                boxes[k] = box if better is None else better
        for k in reversed(range(len(boxes))):
            rows = self._left_by(boxes[:k] + boxes[k + 1 :])
            boxes[k : k + 1] = [self._tidied(boxes[k], rows)] * bool(
                self._gains(boxes[k][None], rows)[0]
            )
        found = np.reshape(boxes, (-1, *self._limits.shape)).astype(int)
        found = found[np.argsort(-self._gains(found, self._rows), kind="stable")]
        lows, highs = self._ends(found)
        at_limit = found == self._limits
        return np.where(at_limit[:, 0], -np.inf, lows), np.where(at_limit[:, 1], np.inf, highs)

    def _ends(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ends = np.stack([grid[boxes[..., j]] for j, grid in enumerate(self._grids)], axis=-1)
        return ends[..., 0, :], ends[..., 1, :]

    def _passes(self, boxes: np.ndarray) -> np.ndarray:
        return self._judge.passes(*self._ends(boxes))

    def _gains(self, boxes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return inside_boxes(*self._ends(boxes), rows).sum(axis=1)

    def _left_by(self, boxes: list[np.ndarray]) -> np.ndarray:
        if not boxes:
            return self._rows
        return self._rows[:, ~inside_boxes(*self._ends(np.array(boxes)), self._rows).any(axis=0)]

    def _around(self, rows: np.ndarray) -> np.ndarray:
        """Return the least box around each row."""
        pairs = list(zip(self._grids, rows, strict=True))
        lows = [np.searchsorted(grid, column, "right") - 1 for grid, column in pairs]
        return np.transpose([lows, [np.searchsorted(*pair) for pair in pairs]], (2, 0, 1))

    def _best(self, rows: np.ndarray, known: np.ndarray | None = None) -> np.ndarray | None:
        """Return a proved box that holds more of the rows than `known` does, if one is found."""
        least = 0 if known is None else self._gains(known[None], rows)[0]
        for _ in range(_ATTEMPTS if rows.shape[1] else 0):
            boxes, witnesses = self._evolved(rows, known), self._judge.witnesses.size
            if len(boxes) == 0:
                break
            box = self._proved(boxes[0])
            if box is not None and self._gains(box[None], rows)[0] > least:
                return box
            if self._judge.witnesses.size == witnesses:  # else the screen has learnt something
                break
        return None

    def _evolved(self, rows: np.ndarray, known: np.ndarray | None) -> np.ndarray:
        """Return boxes that pass the screen, best first."""
        seeds = self._around(rows[:, self._rng.permutation(rows.shape[1])[: 4 * self._size]])
        boxes = seeds[self._passes(seeds)][: self._size]
        boxes = self._grown(boxes if known is None else np.concatenate([known[None], boxes]))
        for _ in range(_GENERATIONS if len(boxes) and self._is_cheap else 0):
            boxes = self._ranked(boxes, rows)
            boxes = np.concatenate([boxes[:_FEWEST], self._grown(self._mutated(boxes[:_PARENTS]))])
        return self._ranked(boxes, rows) if len(boxes) else boxes

    def _ranked(self, boxes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        boxes = np.unique(boxes, axis=0)
        return boxes[np.argsort(-self._gains(boxes, rows), kind="stable")]

    def _grown(self, boxes: np.ndarray) -> np.ndarray:
        """Open the sides that cost nothing; move the others part of the way, then all of it."""
        boxes = boxes.copy()
        for stage in ("open", "partly", "fully"):
            for k in self._rng.permutation(len(self._sides)):
                end, j = self._sides[k]
                start = boxes[:, end, j].copy()
                reach = self._furthest(boxes, end, j, only_the_limit=stage == "open")
                share = self._rng.random(len(boxes)) if stage == "partly" else 1
                boxes[:, end, j] = start + np.rint((reach - start) * share)
        return boxes

    def _furthest(self, boxes: np.ndarray, end: int, j: int, only_the_limit: bool) -> np.ndarray:
        good = boxes[:, end, j].copy()
        bad, tried = np.full_like(good, self._limits[end, j] + 2 * end - 1), self._limits[end, j]
        while (open_ := np.flatnonzero(np.abs(bad - good) > 1)).size:
            trial = boxes[open_]
            trial[:, end, j] = (good + bad)[open_] // 2 if tried is None else tried
            passed, tried = self._passes(trial), None
            good[open_[passed]], bad[open_[~passed]] = trial[passed, end, j], trial[~passed, end, j]
            if only_the_limit:
                break
        return good

    def _mutated(self, parents: np.ndarray) -> np.ndarray:
        """Pull in some sides, so that others have room to grow."""
        boxes = parents[self._rng.integers(len(parents), size=self._size)]
        widths = boxes[:, 1] - boxes[:, 0]
        pulls = self._rng.random(boxes.shape) ** 2 * (self._rng.random(boxes.shape) < 0.6) / 2
        return boxes + (pulls * widths[:, None]).astype(int) * np.array([[1], [-1]])

    def _proved(self, box: np.ndarray) -> np.ndarray | None:
        """Pull in the closed sides, further each time, until the judge has a proof."""
        inward = (box != self._limits) * np.array([[1], [-1]])
        for steps in (0, 1, 2, 4):
            smaller = box + inward * np.minimum(steps, (box[1] - box[0]) // 2)
            if self._judge.proves(*self._ends(smaller)):
                return smaller
        return None

    def _tidied(self, box: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Pull each closed side in to the roundest value that loses no row."""
        inside = rows[:, inside_boxes(*self._ends(box[None]), rows)[0]]
        tight, box = self._around(inside), box.copy()
        for end, j in self._sides:
            if box[end, j] != self._limits[end, j] and self._judge.axes[j].values is None:
                way, last = (-1, tight[:, 1, j].max()) if end else (1, tight[:, 0, j].min())
                choices = np.arange(box[end, j], last + way, way)
                box[end, j] = choices[np.argmin([*map(_digits, self._grids[j][choices])])]
        return box
