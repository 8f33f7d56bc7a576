"""Keep users' text as text in a table's cell, and get it back."""

import re

from neo_oscinfer.read.tables.numbers import is_blank, is_number

# A leading apostrophe keeps a cell text. Control characters are spelled as in xlsx: _x000A_.
_GUARDED = re.compile(r"[=+\-@＝＋－＠'\s]")
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u200b\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]|_(?=x[\dA-F]{4}_)|\s\Z"
)
_SPELLED = re.compile("_x([0-9A-F]{4})_")


def guarded(text: str) -> str:
    spelled = _UNSAFE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    return f"'{spelled}" if _GUARDED.match(spelled) else spelled


def unguarded(cell: str) -> str:
    return _SPELLED.sub(lambda match: chr(int(match[1], 16)), cell.removeprefix("'"))


def guarded_id(name: str) -> str:
    """An id as a cell. Unguarded, a unit called NA would have no id, and 12:30 be a time."""
    is_time = is_number(name) and re.search(r"\d[-/:]|\..*\.", name)
    return guarded(name) if not (is_blank(name) or is_time) else f"'{name}"


def unguarded_id(cell: str) -> str:
    """The id in a cell. Only what `guarded_id` could have written is undone."""
    name = unguarded(cell)
    return name if guarded_id(name) == cell else cell
