"""From bytes to text."""

import codecs
import re

import charset_normalizer

from spreadlens.errors import InputError, listing
from spreadlens.intake.files.options import Reading

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
# The code pages of other scripts, each with the bytes that its everyday words are made of.
_EVERYDAY = {
    "cp1251": rb"[\xa8\xab\xb9\xbb\xc0-\xdf]*[\xb8\xbb\xe0-\xff]*",
    "cp932": rb"(?:[\x81-\x98][\x40-\xfc]|[\x41-\x7e])+",
    "cp949": rb"(?:[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]|[\x41-\x7e])+",
    "gbk": rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]|[\x41-\x7e])+",
    "big5": rb"(?:[\xa1-\xc6][\x40-\x7e\xa1-\xfe]|[\x41-\x7e])+",
}
_ENOUGH_TO_JUDGE = 200
_CONTROL = re.compile(b"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE = 65_536


def decode(data: bytes, reading: Reading) -> str:
    """The file's text. A guess at the encoding is noted."""
    if reading.options.encoding:
        text = _as_told(data, reading.options.encoding)
    elif wide := _wide_encoding(data):
        reading.note(f"The encoding is {wide.upper()}.")
        text = _as_told(data, wide)
    elif len(_CONTROL.findall(head := data[:_SAMPLE])) > len(head) / 100:
        raise InputError("The file is not text, nor a workbook or Parquet. Save the table as CSV or XLSX.")
    else:
        text = _narrow(data.removeprefix(codecs.BOM_UTF8), reading)
    return (text.replace("\0", "") if "\0" in text else text).lstrip("\ufeff")


def _as_told(data: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"The file is not valid {encoding!r} at byte {error.start:,}. Set `encoding` to the right one.",
            field="encoding",
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{encoding!r} is not a known `encoding`. Try 'utf-8', 'utf-16' or 'cp1252'.", field="encoding"
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero byte beside each digit and separator."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return None if encoding == "utf-8" else encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _narrow(data: bytes, reading: Reading) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    foreign = re.sub("[\0-\x7f]+", "", text)[:_SAMPLE]
    if len(_STRAY.findall(foreign)) <= len(foreign) / 3:
        reading.note("The encoding is UTF-8, but for some stray bytes that were read as cp1252.")
        strays = bytes(range(128, 256)).decode("cp1252", errors="replace")
        return text.translate(dict(enumerate(strays, start=0xDC80)))
    encoding = _code_page(data)
    reading.note(f"The file is not UTF-8, and was read as {encoding}. If names look wrong, set `encoding`.")
    return data.decode(encoding, errors="replace")


def _code_page(data: bytes) -> str:
    """Western text has an accent here and there. Other scripts fill whole words with high bytes."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    words = {word for word in re.split(rb"[\0-?]+", data[start : start + _SAMPLE]) if not word.isascii()}
    dense = sorted(word for word in words if re.search(rb"[\x80-\xff]{3}|^(?:[\x80-\xff].){2,}$", word))
    if len(dense) <= len(words) / 3:
        return "cp1252"
    likely = [
        encoding
        for encoding, everyday in _EVERYDAY.items()
        if sum(re.fullmatch(everyday, word[:100]) is not None for word in dense) > 0.8 * len(dense)
    ]
    sample = b" ".join(dense)
    if len(likely) != 1 and len(sample) >= _ENOUGH_TO_JUDGE:
        best = charset_normalizer.from_bytes(sample, cp_isolation=likely or None).best()
        likely = [best.encoding] if best else likely
    if len(likely) != 1:
        raise InputError(
            "The file is not UTF-8, and has too little text to show its code page. Save it as UTF-8, or set "
            f"`encoding` to one such as {listing(likely or _EVERYDAY)}.",
            field="encoding",
        )
    return likely[0]
