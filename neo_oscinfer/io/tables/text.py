"""Decode a text table, and split it into cells."""

import codecs
import csv
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.numbers import NO_VALUE
from neo_oscinfer.io.tables.sheet import HEAD_ROWS, Lines, Sheet
from neo_oscinfer.io.tables.spaced import spaced_cells

EXPECTED = "Give an NWB file, or a table such as one with the header unit,time_s."
SEPARATORS = ("\t", ";", "|", ",", " ")
NO_SEPARATOR = "\x1f"  # which no text has

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 20
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\x1a")
_NO_VALUE = ["", "NaN", *NO_VALUE, *map(str.upper, NO_VALUE), *map(str.title, NO_VALUE)]
_SMALL = 1 << 23  # bytes, up to which the last digit is worth a slower parser


def _encodings(start: bytes) -> list[str]:
    if marked := [name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)]:
        return marked[:1]
    if b"\0" in start[:2]:
        return ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    return ["utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "utf-8", "cp1252", "latin-1"]


def looks_like_text(start: bytes) -> bool:
    text = start.decode(_encodings(start)[-1], errors="ignore")
    return not re.search("[\0-\x08\x0e-\x19]", text)


def _decoded(path: Path, label: str) -> tuple[str, bool]:
    """The encoding, and whether the text is free of characters that pandas would misread."""
    with path.open("rb") as file:
        start = file.read(4096)
    for encoding in _encodings(start) if looks_like_text(start) else ():
        decode, is_plain, open_line = codecs.getincrementaldecoder(encoding)().decode, True, 0
        try:
            with path.open("rb") as file:
                while text := decode(chunk := file.read(_CHUNK), not chunk):
                    is_plain = is_plain and not any(c in text for c in "\0\ufeff\u200b")
                    ends = [end for mark in "\n\r" if (end := text.find(mark)) >= 0]
                    what, length = "characters or more in a line of", min(ends, default=len(text))
                    limits.require_within(
                        open_line + length, limits.LINE_LENGTH, f"{what} {label}", "Break it up."
                    )
                    open_line = 0 if ends else open_line + length
        except UnicodeError:
            continue
        return encoding, is_plain
    raise InputError(f"{label} is neither NWB nor a text table. {EXPECTED}")


@dataclass(frozen=True)
class _Splitter:
    path: Path
    encoding: str
    separator: str

    def _texts(self, first: int) -> Iterator[str]:
        with self.path.open(encoding=self.encoding) as text:
            for line in islice(text, max(first - 1, 0), None):
                yield line if line.isascii() and "\x1a" not in line else line.translate(_INVISIBLE)

    def lines(self, first: int) -> Lines:
        start = first = max(first, 1)
        if self.separator == " ":  # where a short line's cells stand is seen from those above
            above = max(first - HEAD_ROWS, 1)
            yield from islice(
                enumerate(spaced_cells(self._texts(above)), above), first - above, None
            )
            return
        reader = csv.reader(self._texts(first), delimiter=self.separator, skipinitialspace=True)
        try:
            for cells in reader:
                if first + reader.line_num > start + 11:
                    raise csv.Error("an entry runs on over many lines")
                yield start, cells
                start = first + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"Line {start} of {printable(self.path)} cannot be read ({error}). Look for an "
                "open quote."
            ) from error

    def _parsed(self, first: int, width: int, texts: Mapping[int, str], **options: Any) -> Any:
        import pandas as pd

        is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        if not is_exact and self.path.stat().st_size < _SMALL:
            options["float_precision"] = "round_trip"
        with self.path.open(encoding=self.encoding) as text, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # of words among numbers
            skipped = [text.readline() for _ in range(first - 1)]
            # pandas is quicker from a path, but miscounts lines with an open quote or a bare CR.
            is_simple = text.newlines in (None, "\n", "\r\n")
            is_simple &= not any(line.count('"') % 2 for line in skipped)
            frame = pd.read_csv(
                self.path if is_simple else text,
                skiprows=first - 1 if is_simple else 0,
                encoding=self.encoding,
                names=range(width),
                dtype=dict(texts),
                na_values={n: [""] if n in texts else _NO_VALUE for n in range(width)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                compression=None,
                **options,
            )
        return frame.set_axis(pd.RangeIndex(first, first + len(frame)))

    def bulk(self, first: int, texts: Mapping[int, str], mark: str) -> tuple[Any, int | None]:
        """A frame of the lines that pandas can place, and the first line that it cannot."""
        import pandas as pd

        widths = [len(cells) for _, cells in islice(self.lines(first), 20)]
        width, rest, separator = max(widths), None, self.separator
        if separator == " ":
            texts_above = list(islice(self._texts(first), 20))
            if len(texts_above[0].split()) != widths[0]:
                return None, first
            is_bare = not any("\t" in text or text.endswith(" \n") for text in texts_above)
            separator = " " if is_bare else r"\s+"  # which is slower
        decimal = mark if mark and mark != separator else "."
        parse = partial(self._parsed, first, width, texts, sep=separator, decimal=decimal)
        try:
            frame = parse()
        except (pd.errors.ParserError, OverflowError) as error:
            too_wide = re.search(r"fields in line (\d+)", str(error))
            if not too_wide or b'"' in self.path.read_bytes():  # a quoted cell may span lines
                return None, first
            rest = max(int(too_wide[1]) - 1, first + 1)  # its count may leave out those skipped
            frame = parse(nrows=rest - first)
        if self.separator == " ":
            short = frame.index[frame[width - 1].isna() & frame[0].notna()]
            if len(short) and len(next(self._texts(short[0])).split()) < width:
                return frame.loc[: short[0] - 1], short[0]
        return frame, rest


def splittings_of(path: Path) -> dict[str, Sheet]:
    """The file as each separator splits it."""
    label = printable(path)
    limits.require_unpackable(path.stat().st_size, label)
    encoding, is_plain = _decoded(path, label)
    splitters = {mark: _Splitter(path, encoding, mark) for mark in (*SEPARATORS, NO_SEPARATOR)}
    return {
        mark: Sheet(label, path.stem, own.lines, mark, "line", own.bulk if is_plain else None)
        for mark, own in splitters.items()
    }
