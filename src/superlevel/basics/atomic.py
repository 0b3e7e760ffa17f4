"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from superlevel.errors import InputError


def writable_target(path: str | os.PathLike[str]) -> Path:
    """Return the file that `path` means, or say why it cannot be written."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"The path is {path!r}. Pass the name of a file.")
    given = os.path.expanduser(path)
    target = Path(os.path.realpath(given))  # a link stays, and the file behind it changes
    if not os.path.isdir(target.parent):
        folder = os.path.dirname(given)
        raise InputError(f"Cannot write {path}: there is no folder {folder}. Create it first.")
    if given.endswith(("/", os.sep)) or (os.path.exists(given) and not os.path.isfile(given)):
        raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
    return target


def refuse_overwriting(sources: Iterable[str], outputs: Mapping[str, Any]) -> None:
    """Check that each output, under its option's name, is neither an input nor another output."""
    taken = {os.path.realpath(os.path.expanduser(path)): "an input" for path in sources}
    for name, path in outputs.items():
        if isinstance(path, str | os.PathLike) and path != "-":
            use = taken.setdefault(os.path.realpath(os.path.expanduser(path)), name)
            if use != name:
                raise InputError(f"{name} {path} would overwrite {use}. Choose another name.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file beside `path`, with its suffix, that replaces it on success."""
    target = writable_target(path)
    temporary = target.with_name(f".{secrets.token_hex(8)}{Path(path).suffix}")
    try:
        temporary.touch(exist_ok=False)  # unlike mkstemp, this follows the umask
        try:
            if target.exists():
                shutil.copymode(target, temporary)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error
