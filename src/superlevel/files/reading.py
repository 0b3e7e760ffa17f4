"""Opens a data file and tells its format by its first bytes, whatever its name says."""

import hashlib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from superlevel.errors import InputError
from superlevel.files.formats.dataset_json import read_dataset_json
from superlevel.files.formats.delimited import read_delimited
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
    path: str,
    wanted: Sequence[str],
    options: ReadOptions,
    *,
    whole: bool = False,
    also: Callable[[Sequence[str]], Iterable[int]] = lambda _: (),
) -> Table:
    """Read the table that has the wanted columns; "-" is standard input.

    Other columns may be left out, unless `whole` is set or `also` picks them from the headers.
    """
    name = "standard input" if path == "-" else path
    stored, data = contents(path, name)
    kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), "text")
    if options.sheet is not None and kind != "Excel":
        raise InputError(f"--sheet applies only to Excel files, and {name} is {kind}. Remove it.")
    if options.encoding is not None and kind in ("Excel", "Parquet"):
        raise InputError(f"--encoding does not apply to {kind} files. Remove it.")
    request = Request(name, wanted, options, whole, also)
    again = partial(_read, kind, data, request._replace(whole=True))
    table = _read(kind, data, request)
    return replace(table, whole=again, sha256=lambda: hashlib.sha256(stored).hexdigest())


def _read(kind: str, data: bytes, request: Request) -> Table:
    match kind:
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
