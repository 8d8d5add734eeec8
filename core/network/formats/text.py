"""Bytes to text, however an editor or a spreadsheet saved them.

Agents read their secret through this module, so it stays free of heavy imports.
"""

import codecs
import re
from collections.abc import Iterable, Iterator

from ...errors import InputError, logger

log = logger(__name__)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp850", "cp866", "mac-roman", "iso8859-2", "koi8-r", "cp932", "gbk", "cp949", "big5"),
)
# Windows-1252 leaves five bytes undefined, and these keep their own code.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def decode_text(
    data: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()
) -> str:
    r"""The text in `data`, with `\n` for every line end and no byte-order mark.

    Args:
        name: what messages call the file.
        encoding: the user's word on it; only a byte-order mark counts for more.
        expected: words that should occur in the text, which tell one code page from another.

    >>> decode_text("a,b\r\n".encode("utf-16"), "ring.csv")
    'a,b\n'
    """
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or encoding or _wide_encoding(data):
        text = _decoded(data, encoding)
        if text is None:
            raise InputError(
                f"{name} cannot be read as {encoding}: it is cut short or damaged, "
                "or that is not its encoding. Save it as UTF-8."
            )
    elif (text := _decoded(data, "utf-8")) is None:
        text = _decode_legacy(data, name, [word for word in expected if not word.isascii()])
    if "\0" in text:
        raise InputError(f"{name} holds zero bytes, so it is damaged or is no text file.")
    # Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (ValueError, LookupError):
        return None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of ASCII characters fall."""
    head = data[:4096]
    if len(head) >= 4:
        if not any(head[2::4] + head[3::4]):
            return "utf-32-le"
        if not any(head[0::4] + head[1::4]):
            return "utf-32-be"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 16 > len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(data: bytes, name: str, expected: list[str]) -> str:
    declared = _XML_DECLARATION.match(data)
    if declared and (text := _decoded(data, declared[1].decode())):
        return text
    fitting = (way for way in _readings(data) if all(word in way[1] for word in expected))
    page, text = next(fitting, None) or next(_readings(data))
    if "\0" not in text:
        log.warning(
            "%s is not UTF-8, so it was read as %s. If its letters come out wrong, save it as "
            "UTF-8 or, for a network, give --encoding.",
            name,
            page,
        )
    return text


def _readings(data: bytes) -> Iterator[tuple[str, str]]:
    """The ways to read what is not UTF-8, likeliest first, each with its name."""
    escaped = data.decode("utf-8", "surrogateescape")
    stray = len(escaped) - len(data.decode("utf-8", "ignore"))
    beyond_ascii = len(escaped) - len(data.decode("ascii", "ignore"))
    if beyond_ascii >= 2 * stray:  # a UTF-8 file that an older editor added to
        yield "UTF-8 mixed with cp1252", escaped.translate(_STRAY_BYTES)
    yield "cp1252", data.decode("ascii", "surrogateescape").translate(_STRAY_BYTES)
    for page in _CODE_PAGES:
        if text := _decoded(data, page):
            yield page, text
