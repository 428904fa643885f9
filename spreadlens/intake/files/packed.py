"""Compressed files, opened within the limit on their unpacked size."""

import gzip
import io
import lzma
import zipfile
import zlib

from spreadlens.errors import InputError, listing
from spreadlens.intake.files.options import Reading

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
_PIECE = 2**20


def unpacked(data: bytes, reading: Reading) -> bytes:
    """The one file inside a gzip or a zip. Anything else, a workbook included, is returned as it is."""
    try:
        if data.startswith(GZIP):
            data = _gunzipped(data, reading)
        if data.startswith(ZIP):
            inner = _unzipped(data, reading)
            # A zipped workbook is a zip itself, and its size must be checked too.
            if inner is not data and inner.startswith(ZIP) and _unzipped(inner, reading) is not inner:
                raise InputError("The file is a zip within a zip. Send the table itself.")
            return inner
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            "The file is a damaged or password-protected archive or workbook. Save or download it again."
        ) from None
    return data


def _gunzipped(data: bytes, reading: Reading) -> bytes:
    size = 0
    with gzip.open(io.BytesIO(data)) as stream:
        while piece := stream.read(_PIECE):
            size += len(piece)
            reading.limits.check_unpacked(size)
    reading.note("Unpacked from gzip.")
    return gzip.decompress(data)


def _unzipped(data: bytes, reading: Reading) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.filename.endswith("/") and not member.filename.startswith("__MACOSX/")
        ]
        reading.limits.check_unpacked(sum(member.file_size for member in members))
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError("The zip uses an unusual compression method. Send the table itself.")
        if archive.testzip():  # this also finds a size that was understated
            raise zipfile.BadZipFile
        names = [member.filename for member in members]
        if _WORKBOOK_PARTS.intersection(name.lower() for name in names):
            return data
        if len(members) != 1:
            raise InputError(f"The zip must hold one file, but holds {listing(names)}. Send the table alone.")
        reading.note(f"Unpacked {listing(names)} from a zip.")
        return archive.read(members[0])
