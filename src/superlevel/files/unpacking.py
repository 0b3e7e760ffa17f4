"""Gets a file's bytes, from inside any compression or archive, and never too many of them."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from superlevel.errors import InputError
from superlevel.files import limits
from superlevel.inputs.options import listing

_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"')
_WORKBOOK_PARTS = {"[content_types].xml", "content.xml", "xl/workbook.xml"}
_PAPERS = re.compile(r"(readme|licen[cs]e).*|.*\.(pdf|docx?|md|xml|xsl|html?|log|sas|r|do)", re.I)
_MOST_LAYERS = 3
_CHUNK, _HEAD = 2**24, 2**12
_SIZE = "bytes when unpacked"


def contents(path: str, name: str) -> tuple[bytes, bytes]:
    """Read `path`, or standard input for "-". Return it as it is stored, and unpacked."""
    try:
        if path == "-":
            data = _drain(sys.stdin.buffer, name)
        else:
            with Path(path).open("rb") as file:
                data = _drain(file, name, os.fstat(file.fileno()).st_size)
        stored = data
        for _ in range(_MOST_LAYERS):
            if (inner := _unpacked(data, name)) is None:
                break
            data = inner
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {cause}.") from None
    return stored, data


def _drain(stream: Any, name: str, size: int = 0) -> bytes:
    """A stream of the expected `size` is read at once, and never copied."""
    limits.refuse_past(limits.BYTES, size, name, _SIZE)
    held = io.BytesIO(stream.read(size))
    held.seek(0, io.SEEK_END)
    while chunk := stream.read(_CHUNK):
        limits.refuse_past(limits.BYTES, held.tell() + len(chunk), name, _SIZE)
        held.write(chunk)
    return held.getvalue()


def _unpacked(data: bytes, name: str) -> bytes | None:
    for start, opened in _STREAMS.items():
        if re.match(start, data):
            return _drain(opened(io.BytesIO(data)), name)
    if _is_compressed_json(data):
        stream = zlib.decompressobj()
        inner = stream.decompress(data, limits.BYTES + 1)
        limits.refuse_past(limits.BYTES, len(inner), name, _SIZE)
        if not stream.eof or stream.unused_data.strip(b"\0\r\n"):
            fault = "has more after its end" if stream.eof else "is cut short"
            raise InputError(f"{name} {fault}. Copy it again.")
        return inner
    return _only_member(data, name) if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None


def _is_compressed_json(data: bytes) -> bool:
    """zlib has no fixed first bytes, and plain text may start as it does, so look inside."""
    try:
        return bool(_JSON.match(zlib.decompressobj().decompress(data[:_HEAD], 64)))
    except zlib.error:
        return False


def _only_member(data: bytes, name: str) -> bytes | None:
    """Return the one table of a zip archive, or None if the archive is itself a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.infolist()
        if _WORKBOOK_PARTS.intersection(member.filename.lower() for member in members):
            limits.refuse_past(limits.BYTES, sum(m.file_size for m in members), name, _SIZE)
            return None
        tables = [member for member in members if _may_be_a_table(member)]
        if len(tables) != 1:
            held = f"the files {listing(m.filename for m in tables)}" if tables else "no table"
            raise InputError(f"{name} holds {held}. Unpack it, and pass the one table you need.")
        if tables[0].flag_bits & 1:
            raise InputError(f"{name} needs a password. Unpack it first.")
        limits.refuse_past(limits.BYTES, tables[0].file_size, name, _SIZE)
        return _drain(archive.open(tables[0]), name)
    except NotImplementedError:
        raise InputError(f"{name} uses a rare kind of compression. Unpack it first.") from None
    except zipfile.BadZipFile:
        raise InputError(
            f"{name} cannot be read as an Excel workbook or a zip archive: it is cut short or "
            "damaged. Copy it again."
        ) from None


def _may_be_a_table(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not (member.is_dir() or hidden or _PAPERS.fullmatch(path.name))
