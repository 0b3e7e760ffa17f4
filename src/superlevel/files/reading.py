"""Opens a frame or a data file. A file's first bytes tell its format, whatever its name says."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from superlevel.basics.spelling import option
from superlevel.errors import InputError
from superlevel.files.formats.dataset_json import read_dataset_json
from superlevel.files.formats.delimited import read_delimited
from superlevel.files.formats.frames import read_frame
from superlevel.files.formats.parquet import read_parquet
from superlevel.files.formats.statistical import read_statistical
from superlevel.files.formats.workbooks import read_workbook
from superlevel.files.table import ReadOptions, Request, Table
from superlevel.files.unpacking import contents

_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1\x15",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "CPORT": rb"\*\*COMPRESSED\*\*",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "SPSS": rb"\$FL[23]@\(#\)",
    "Dataset-JSON": rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\[[\s\0]*)?\{[\s\0]*"',
}


def read_table(
    source: Any,
    wanted: Sequence[str],
    options: ReadOptions,
    *,
    whole: bool = False,
    also: Callable[[Sequence[str]], Iterable[int]] = lambda _: (),
) -> Table:
    """Read the table with the wanted columns from a frame or a path; "-" is standard input.

    Other columns may be left out, unless `whole` is set or `also` picks them from the headers.
    """
    name, kind, data, digest = "the data frame", "a frame", source, None
    if isinstance(source, str | os.PathLike):
        name = "standard input" if source == "-" else os.fspath(source)
        stored, data = contents(os.fspath(source), name)
        kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), "text")
        digest = partial(_digest, stored)
    if options.sheet is not None and kind != "Excel":
        raise InputError(f"{option('sheet')} applies only to Excel, not to {kind}. Remove it.")
    if options.encoding is not None and kind in ("Excel", "Parquet", "a frame"):
        raise InputError(f"{option('encoding')} does not apply to {kind}. Remove it.")
    request = Request(name, wanted, options, whole, also)
    again = partial(_read, kind, data, request._replace(whole=True))
    return replace(_read(kind, data, request), whole=again, sha256=digest)


def _digest(stored: bytes) -> str:
    return hashlib.sha256(stored).hexdigest()


def _read(kind: str, data: Any, request: Request) -> Table:
    match kind:
        case "a frame":
            return read_frame(data, request)
        case "text":
            return read_delimited(data, request)
        case "Excel":
            return read_workbook(data, request)
        case "Parquet":
            return read_parquet(data, request)
        case "Dataset-JSON":
            return read_dataset_json(data, request)
        case "CPORT":
            raise InputError(
                f"{request.name} comes from PROC CPORT, which only SAS reads. "
                "Export it with the XPORT engine."
            )
    return read_statistical(data, request, kind)
