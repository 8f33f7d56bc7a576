"""When two labels are spellings of one: ids of cells, dishes and conditions are always text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

from neo_oscinfer._support.text import printable

_NUMBER = re.compile(r"\d+")
_LOOSE_SPACE = re.compile(r"(?<!\d) | (?!\d)")  # "1 12" and "11 2" stay apart
_LEADING_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")
_WHOLE_WITH_DECIMALS = re.compile(r"^(-?\d+)[.,]0{1,2}$")  # 1,000 may be a thousand


def spelling_key(label: object) -> str:
    """The label without regard to case, spaces, the composition of accents, or 1, 01 and 1.0."""
    text = " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())
    text = _LEADING_ZEROS.sub("", _LOOSE_SPACE.sub("", text))
    return _WHOLE_WITH_DECIMALS.sub(r"\1", text)


def respellings(labels: Iterable[str]) -> list[list[str]]:
    """The sets of labels that differ only in their spelling, each in the order of appearance."""
    by_key: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        by_key.setdefault(spelling_key(label), []).append(label)
    return [spellings for spellings in by_key.values() if len(spellings) > 1]


def quoted(labels: Iterable[object]) -> str:
    """The labels in quotes, which show their spaces."""
    return " and ".join(f"'{printable(label, 40)}'" for label in labels)


def outline(label: str) -> str:
    """What numbered labels share: "cell" for cell1 and Cell 02."""
    return _NUMBER.sub("", spelling_key(label))


def are_numbered(labels: Sequence[str]) -> bool:
    """Whether they differ only in their numbers."""
    return len(set(map(outline, labels))) == 1


def are_in_numerical_order(labels: Sequence[str]) -> bool:
    """Whether they are numbered, and each number is above the last: cell2 comes before cell10."""
    numbers = ([float(digits) for digits in _NUMBER.findall(label)] for label in labels)
    return are_numbered(labels) and all(first < second for first, second in pairwise(numbers))
