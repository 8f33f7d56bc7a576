"""Names in any script: an installed font that has their letters, or else their code points."""

from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.text import Text

# These map letters to other symbols, or to a box.
_NO_REAL_LETTERS = ("Last Resort", "cm", "STIXNonUnicode", "STIXSize")


@cache
def _has(path: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # a font that is listed, but gone or broken
        return False


def _lacking(text: str) -> set[str]:
    if text.isascii():
        return set()
    usual = font_manager.findfont(font_manager.FontProperties())
    return {letter for letter in text if not letter.isascii() and not _has(usual, letter)}


@cache
def _family_with(letter: str) -> str | None:
    """The name of an installed font that has the letter, a sans-serif one if possible."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        if not font.name.startswith(_NO_REAL_LETTERS) and _has(font.fname, letter):
            return font.name
    return None


def drawable(text: str) -> str:
    """The text with a code point in place of each letter that no installed font has."""
    if matplotlib.rcParams["svg.fonttype"] == "none":  # the viewer finds the fonts
        return text
    unknown = {letter for letter in _lacking(text) if _family_with(letter) is None}
    return "".join(f"[U+{ord(letter):04X}]" if letter in unknown else letter for letter in text)


def use_fonts_for_names(axes: Any) -> None:
    """Give each text on the axes the further fonts that its letters need."""
    for label in axes.findobj(Text):
        families = set(filter(None, map(_family_with, _lacking(label.get_text()))))
        if families:
            label.set_fontfamily([*label.get_fontfamily(), *sorted(families)])
