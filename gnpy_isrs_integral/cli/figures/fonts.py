"""Draws names in any script: each character gets an installed font that has it, or the reader is told."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...plugin.messages import warn_each

PLACEHOLDER_FONTS = ("Last Resort", "LastResort", ".LastResort")  # they have a box for every character
INVISIBLE = ("Cc", "Cf")  # Unicode's categories of control and format characters, which need no glyph
NOTE = "No installed font has the characters that are drawn as boxes."


def _lacking(characters: set[str], font_file: str) -> set[str]:
    """Return those of the characters that a font does not have."""
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # it was removed since Matplotlib listed it, or is broken
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}


def _families_with(characters: set[str]) -> tuple[list[str], set[str]]:
    """Return font families that have the characters between them, and the characters that none has."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, so it misses one that was installed on our advice.
    for file in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    upright = [entry for entry in manager.ttflist if entry.style == "normal"]
    regular_first = sorted(upright, key=lambda entry: (entry.weight not in (400, "normal"), entry.name))
    families: list[str] = []
    missing = characters
    for entry in regular_first:
        if not missing:
            break
        if entry.name in families or entry.name.startswith(PLACEHOLDER_FONTS):
            continue
        still_missing = _lacking(missing, entry.fname)
        if still_missing != missing:
            families.append(entry.name)
        missing = still_missing
    return families, missing


def _warn_of_boxes(names: list[str]) -> None:
    """Warn that these names have characters which no installed font has."""
    which = repr(names[0])
    if len(names) > 1:
        which += f" and {len(names) - 1} more names"
    warn_each(
        "the figure",
        f"no installed font has all the characters of {which}, so they are drawn as boxes; install a font for that "
        "script, such as one of the Noto family",
    )


@contextmanager
def any_script(figure: Figure) -> Iterator[None]:
    """Give the figure's texts fonts for the characters that the default font lacks. Save it inside this block."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    characters = {character for text in texts for character in text.get_text()}
    visible = {character for character in characters if unicodedata.category(character) not in INVISIBLE}
    default_font = font_manager.findfont(font_manager.FontProperties())
    unusual = _lacking(visible, default_font)
    if not unusual:
        yield
        return
    families, missing = _families_with(unusual)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        names = dict.fromkeys(text.get_text() for text in texts if missing & set(text.get_text()))
        figure.supxlabel(NOTE, fontsize=8, color="#555555")
        _warn_of_boxes(list(names))
    with warnings.catch_warnings():  # Matplotlib's own, one for each character
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield
