"""Opens a data file and tells its format by its first bytes, whatever its name says."""

import gzip
import sys
import zlib
from collections.abc import Sequence
from pathlib import Path

from superlevel.errors import InputError
from superlevel.files.binary import read_excel, read_parquet, read_sas
from superlevel.files.delimited import read_delimited
from superlevel.files.table import ReadOptions, Table

_SIGNATURES = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"**COMPRESSED**": "CPORT",
}


def read_table(
    path: str, wanted: Sequence[str], options: ReadOptions, *, whole: bool = False
) -> Table:
    """Read the table that has the wanted columns; "-" is standard input.

    Other columns may be left out unless `whole` is set.
    """
    name = "standard input" if path == "-" else path
    data = _contents(path, name)
    kind = next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), "text")
    if options.sheet is not None and kind != "Excel":
        raise InputError(f"--sheet applies only to Excel files, and {name} is {kind}. Remove it.")
    if options.encoding is not None and kind in ("Excel", "Parquet"):
        raise InputError(f"--encoding does not apply to {kind} files. Remove it.")
    match kind:
        case "text":
            return read_delimited(data, name, wanted, whole, options.encoding)
        case "Excel":
            return read_excel(data, name, wanted, whole, options.sheet)
        case "Parquet":
            return read_parquet(data, name, wanted, whole)
        case "CPORT":
            raise InputError(
                f"{name} comes from PROC CPORT, which only SAS reads. "
                "Export it with the XPORT engine."
            )
    return read_sas(data, name, kind == "SAS transport", options.encoding)


def _contents(path: str, name: str) -> bytes:
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {cause}.") from None
