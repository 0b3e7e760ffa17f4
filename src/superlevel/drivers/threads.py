"""Runs serial kernels on chunks of a range, in Python threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from superlevel.inputs.options import resolve_workers

# Below this many rows, starting threads costs more than they save.
_LEAST_ROWS = 10_000
_LEAST_SHARE = 8  # the shortest chunk is a worker's share divided by this

# Called with (worker number, begin, end); returns where it stopped, and is resumed from there.
Task = Callable[[int, int, int], int]


def _chunks(total: int, workers: int) -> list[tuple[int, int]]:
    """Long chunks first save calls, and short ones last let the workers finish together."""
    edges, least = [0], max(total // (workers * _LEAST_SHARE), 1)
    while left := total - edges[-1]:
        edges.append(edges[-1] + min(max(left // (2 * workers), least), left))
    return list(pairwise(edges))


class Crew:
    """The threads of one call. None outlives it, so a later fork inherits no dead pool."""

    def __init__(self, workers: int | None, rows: int) -> None:
        is_small = rows < _LEAST_ROWS
        workers = 1 if is_small and workers is None else resolve_workers(workers)
        self.size = 1 if is_small else workers
        self._pool = ThreadPoolExecutor(self.size - 1) if self.size > 1 else None
        self._stopping = False

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._stopping = True
            self._pool.shutdown(cancel_futures=True)

    def run(self, task: Task, total: int, show: Callable[[int], None] | None = None) -> None:
        """Cover range(total). The calling thread takes part, and reports progress to `show`."""
        if self._pool is None or total == 1:
            self._work(task, 0, iter([(0, total)]), show)
            return
        chunks = iter(_chunks(total, self.size))
        others = [
            self._pool.submit(self._work, task, worker, chunks, None)
            for worker in range(1, min(self.size, total))
        ]
        self._work(task, 0, chunks, show)
        for other in others:
            if not other.cancel():
                other.result()

    def _work(
        self,
        task: Task,
        worker: int,
        chunks: Iterator[tuple[int, int]],
        show: Callable[[int], None] | None,
    ) -> None:
        for begin, end in chunks:
            while begin < end and not self._stopping:
                begin = task(worker, begin, end)
                if show is not None:
                    show(begin)
