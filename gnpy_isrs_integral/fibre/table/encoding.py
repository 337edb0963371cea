"""A text file's characters, in whichever encoding it was saved."""

import codecs
import re
from contextlib import suppress

# Numbers and our own names are the same in every Windows code page. These pages have Greek letters too: they are the
# Greek, Japanese, simplified Chinese, Korean and traditional Chinese ones.
CODE_PAGES = ("cp1253", "cp932", "gbk", "cp949", "cp950")
# The symbols of a datasheet, which show that a code page is the right one. A wrong page can give Greek letters too, but
# inside words. `[^\W\d_]` is any letter.
SYMBOLS = re.compile(
    r"""
      (?<![^\W\d_]) [αλγ] (?![^\W\d_])    # a Greek letter that stands alone: "λ (nm)", "α"
    | (?<![^\W\d_]) [µμ]m                 # micrometres, with the micro sign or with the Greek letter
    | [≤≦±]                               # a limit or a tolerance
    """,
    re.VERBOSE,
)
CHARACTERS_SEARCHED = 65_536  # for those symbols, from the start of the file
BYTES_SEARCHED = 4096  # for the zero bytes of UTF-16
# Python's "surrogateescape" keeps a byte that is not UTF-8 as the character 0xDC00 + byte. This table turns each of
# those into the byte's character in the Western code page.
ESCAPES_TO_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def _count_symbols(text: str) -> int:
    return len(SYMBOLS.findall(text, endpos=CHARACTERS_SEARCHED))


def _decode_code_page(content: bytes) -> str:
    """Return the text of a file that is not valid UTF-8.

    The bytes that are not UTF-8 are taken as Western, unless another code page finds more of a datasheet's symbols.
    """
    western = content.decode("utf-8-sig", "surrogateescape").translate(ESCAPES_TO_WESTERN)
    readings = [western]
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(content.decode(page))
    return max(readings, key=_count_symbols)  # the first one wins a tie


def _unmarked_utf_16(content: bytes) -> str | None:
    """Return the name of the encoding if a file is UTF-16 with no byte-order mark, and else None.

    In UTF-16, one of the two bytes of every ASCII character is zero. Which one it is gives the byte order.
    """
    start = content[:BYTES_SEARCHED]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(start) // 8:  # that is, in no more than a quarter of the pairs
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def decode(content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page. It never fails."""
    # UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    utf_16 = _unmarked_utf_16(content)
    if utf_16:
        return content.decode(utf_16, "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return _decode_code_page(content)
