"""A text file's characters, in whichever encoding it was saved."""

import codecs
import re
from contextlib import suppress

# Numbers and our own names are the same in every Windows code page. These pages have Greek letters too.
CODE_PAGES = ("cp1253", "cp932", "gbk", "cp949", "cp950")
SYMBOLS = re.compile(r"(?<![^\W\d_])(?:[αλγ](?![^\W\d_])|[µμ]m)|[≤≦±]")
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def _legacy(content: bytes) -> str:
    """Bytes that are not UTF-8 are Western, unless another code page makes more of a datasheet's symbols of them."""
    readings = [content.decode("utf-8-sig", "surrogateescape").translate(WESTERN)]
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(content.decode(page))
    return max(readings, key=lambda text: len(SYMBOLS.findall(text, 0, 1 << 16)))


def decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > len(content[:4096]) // 8:
        return content.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return _legacy(content)
