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
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda own: ("Sans" not in own.name, own.name)
    )
    real = (own for own in fonts if not own.name.startswith(_NO_REAL_LETTERS))
    return next((own.name for own in real if _has(own.fname, letter)), None)


def drawable(text: str) -> str:
    """Where an SVG keeps its text as text, the viewer finds the fonts."""
    if matplotlib.rcParams["svg.fonttype"] == "none":
        return text
    unknown = {letter for letter in _lacking(text) if _family_with(letter) is None}
    return "".join(f"[U+{ord(own):04X}]" if own in unknown else own for own in text)


def use_fonts_for_names(axes: Any) -> None:
    for label in axes.findobj(Text):
        if families := {_family_with(own) for own in _lacking(label.get_text())} - {None}:
            label.set_fontfamily([*label.get_fontfamily(), *sorted(map(str, families))])
