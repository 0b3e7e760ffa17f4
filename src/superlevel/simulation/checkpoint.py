"""The file from which a study resumes.

It is JSON Lines: a header with the settings, then a line for each finished batch of replicates.
The header is written atomically and batches are appended, so a crash can only cut the last line.
"""

import json
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.results.atomic import replacing, writable_target
from superlevel.simulation.scoring import Batch, Score

_FORMAT = "superlevel-checkpoint"
_VERSION = 1


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name, self._path = path, writable_target(path)
        self._header = self._read_header()

    @property
    def seed(self) -> int | None:
        """The seed of the study in the file, if there is one yet."""
        return None if self._header is None else self._header["settings"]["rng"]

    def begin(self, settings: dict[str, Any], probe: dict[str, Any]) -> Iterator[Batch]:
        """Start the file, or check that it holds this study and yield its batches."""
        header = {"format": _FORMAT, "version": _VERSION, "settings": settings, "probe": probe}
        line = json.dumps(header, default=_plain)
        if self._header is None:
            with replacing(self._name) as temporary:
                temporary.write_bytes(line.encode() + b"\n")
            return
        self._compare(self._header, json.loads(line))
        yield from self._read_batches(len(settings["methods"]))

    def add(self, batch: Batch) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(json.dumps(batch._asdict()).encode() + b"\n")
        except OSError as error:
            raise InputError(
                f"Cannot add to the checkpoint {self._name}: {error.strerror or error}. "
                "Mend that and run the study again; it resumes from what the file holds."
            ) from error

    def _read_header(self) -> dict[str, Any] | None:
        if not self._path.exists() or self._path.stat().st_size == 0:
            return None
        try:
            with self._path.open("rb") as file:
                header = json.loads(file.readline(2**24).decode("utf-8-sig"))
            if header["format"] == _FORMAT:
                if header["version"] > _VERSION:
                    raise InputError(
                        f"The checkpoint {self._name} has format version {header['version']}, "
                        "which is newer than this release reads. Upgrade superlevel."
                    )
                if isinstance(header["settings"]["rng"], int) and isinstance(header["probe"], dict):
                    return header
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"Cannot read {self._name}: {error.strerror}. Mend that.") from error
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(
            f"{self._name} is not a checkpoint, so it was left alone. Name another file."
        )

    def _compare(self, saved: dict[str, Any], given: dict[str, Any]) -> None:
        remedy = "Use the first settings, or name another file."
        for name, value in saved["settings"].items():
            if value != (now := given["settings"].get(name)):
                raise InputError(
                    f"The checkpoint {self._name} was made with other settings: {name} was "
                    f"{value!r} and is now {now!r}. {remedy}"
                )
        for name in sorted(saved["probe"].keys() | given["probe"].keys()):
            if not _agree(saved["probe"].get(name), given["probe"].get(name)):
                raise InputError(
                    f"The checkpoint {self._name} was made with other settings: {name} now "
                    f"behaves differently, or draws random numbers without using rng. {remedy}"
                )

    def _read_batches(self, methods: int) -> Iterator[Batch]:
        with self._path.open("rb+") as file:
            line = file.readline()
            for number, line in enumerate(file, start=2):
                if (batch := _parse(line, methods)) is not None:
                    yield batch
                elif not line.endswith(b"\n"):
                    file.truncate(file.tell() - len(line))  # cut by a crash; it is run again
                    return
                elif line.strip():
                    raise InputError(
                        f"Line {number:,} of the checkpoint {self._name} is damaged. Delete that "
                        "line, and its replicates will be run again."
                    )
            if not line.endswith(b"\n"):
                file.write(b"\n")


def _parse(line: bytes, methods: int) -> Batch | None:
    try:
        batch = Batch(**json.loads(line))
        totals = np.array([batch.sums, batch.squares])
        whole = all(isinstance(count, int) for count in (batch.n, batch.first, batch.size))
        in_range = ((totals >= 0) & (totals <= batch.size)).all()
    except (ValueError, TypeError):
        return None
    return (
        batch if whole and in_range and totals.shape[1:] == (methods, len(Score._fields)) else None
    )


def _plain(value: Any) -> Any:
    if hasattr(value, "items"):
        return dict(value.items())
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__


def _agree(saved: Any, given: Any) -> bool:
    """Allow for another machine's rounding, and for settings that a later release adds."""
    if isinstance(saved, dict) and isinstance(given, dict):
        return all(_agree(value, given.get(name)) for name, value in saved.items())
    if isinstance(saved, list) and isinstance(given, list):
        return len(saved) == len(given) and all(map(_agree, saved, given))
    if isinstance(saved, float) and isinstance(given, float):
        return math.isclose(saved, given, rel_tol=1e-9)
    return saved == given
