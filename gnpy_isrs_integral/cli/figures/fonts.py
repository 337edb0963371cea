"""Names in any script: each character is drawn with an installed font that has it, or the reader is told."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...plugin.messages import warn_each

PLACEHOLDER_FONTS = ("Last Resort", "LastResort", ".LastResort")  # they have a box for every character
NOTE = "No installed font has the characters that are drawn as boxes."


def _lacking(characters: set[str], font_file: str) -> set[str]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # it was removed since Matplotlib listed it, or is broken
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}


def _families_with(characters: set[str]) -> tuple[list[str], set[str]]:
    """Font families that have the characters between them, and the characters that none has."""
    manager, families = font_manager.fontManager, []
    # Matplotlib lists the fonts once, so it misses one that was installed on our advice.
    for file in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    upright = (entry for entry in manager.ttflist if entry.style == "normal")
    for entry in sorted(upright, key=lambda entry: (entry.weight not in (400, "normal"), entry.name)):
        if characters and entry.name not in families and not entry.name.startswith(PLACEHOLDER_FONTS):
            left = _lacking(characters, entry.fname)
            families += [entry.name] * (left != characters)
            characters = left
    return families, characters


@contextmanager
def any_script(figure: Figure) -> Iterator[None]:
    """For the block that draws `figure`."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    used = {c for text in texts for c in text.get_text() if unicodedata.category(c) not in ("Cc", "Cf")}
    if not (unusual := _lacking(used, font_manager.findfont(font_manager.FontProperties()))):
        yield
        return
    families, missing = _families_with(unusual)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        names = dict.fromkeys(text.get_text() for text in texts if missing & set(text.get_text()))
        figure.supxlabel(NOTE, fontsize=8, color="#555555")
        warn_each(
            "the figure",
            f"no installed font has all the characters of {next(iter(names))!r}"
            + f" and {len(names) - 1} more names" * (len(names) > 1)
            + ", so they are drawn as boxes; install a font for that script, such as one of the Noto family",
        )
    with warnings.catch_warnings():  # Matplotlib's own, one for each character
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield
