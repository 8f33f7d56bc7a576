"""A table as text: its first rows, to find the header in, and its body, which pandas parses."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.tables.numbers import NO_VALUE, SPREADSHEET_ERROR, is_nan, is_number, is_text

_HEAD_ROWS, _HEAD_CELLS, _LEAST_HEAD_ROWS = 400, 20_000, 24
_LONGEST_ENTRY = 10  # lines
_NO_VALUE = ["", "NaN", *NO_VALUE, *map(str.upper, NO_VALUE), *map(str.title, NO_VALUE)]
_CELL = re.compile(r'"([^"]*)"|((?:[#%]\s+)?\S+(?: [(\[][^)\]]{0,20}[)\]])?)')
_SAMPLE = 1 << 17  # bytes
_SMALL = 1 << 23  # bytes, up to which the last digit is worth a slower parser


class Row(NamedTuple):
    """Its number in the file, and its cells, trimmed, up to the last that is not empty."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """Whether it is a remark after # or %, or a setting ("Rate=,20"). "#4,0.5" is neither."""
        first = self.cells[0]
        if first.endswith("="):
            return True
        if not first.startswith(("#", "%")) or SPREADSHEET_ERROR.match(first):
            return False
        return is_text(first) and (" " in first or not any(map(is_number, self.cells[1:50])))


def row_of(number: int, cells: Iterable[str]) -> Row | None:
    """The row with its cells trimmed, or None if all of them are empty."""
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(number, trimmed) if trimmed else None


def _aligned_places(line: str, full_line: str) -> list[int] | None:
    """The column of each cell of a short line, if its spaces tell beside a full line's."""
    cells, columns = (list(_CELL.finditer(text)) for text in (line, full_line))
    pieces = line.rstrip("\n").split(" ")
    if len(pieces) == len(columns) == len(full_line.rstrip().split(" ")):  # a space a cell
        places = [place for place, piece in enumerate(pieces) if piece]
    else:
        beneath = [
            [n for n, c in enumerate(columns) if cell.start() < c.end() and c.start() < cell.end()]
            for cell in cells
        ]
        places = [found[0] for found in beneath if len(found) == 1]
    return places if len(set(places)) == len(cells) else None


def _spaced_cells(lines: Iterable[str]) -> Iterator[list[str]]:
    """The cells of each line. Where a column has ended, those to its right keep their places."""
    full_line, width, last_width = "", 0, 0
    for line in lines:
        cells = [quoted or bare for quoted, bare in _CELL.findall(line)]
        is_spaced = line[0] == " " or "  " in line
        if len(cells) == last_width >= width and not any(map(is_text, cells[1:])):
            full_line, width = line, len(cells)  # two rows alike, which a title's are not
        last_width = len(cells) or last_width
        if 0 < len(cells) < width and is_spaced and (places := _aligned_places(line, full_line)):
            placed = dict(zip(places, cells, strict=True))
            cells = [placed.get(place, "") for place in range(width)]
        yield cells


@dataclass(frozen=True)
class Sheet:
    """`content` is UTF-8. Its lines are numbered from 1, and messages call them `row_word`.

    `path` is given where a file holds exactly that content.
    """

    label: str
    name: str
    content: bytes
    separator: str
    row_word: str = "line"
    path: Path | None = None

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the cells of each line."""
        text = io.TextIOWrapper(io.BytesIO(self.content), "utf-8")
        if self.separator == " ":
            yield from enumerate(_spaced_cells(text), 1)
            return
        reader, number = csv.reader(text, delimiter=self.separator, skipinitialspace=True), 1
        try:
            for cells in reader:
                if reader.line_num > number + _LONGEST_ENTRY:
                    raise csv.Error("an entry runs on over many lines")
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"The {self.place(number)} cannot be read ({error}). Look for an open quote."
            ) from error

    def rows(self, first: int = 1) -> Iterator[Row]:
        """The lines from number `first` on that are not empty."""
        return filter(None, (row_of(*line) for line in self.lines() if line[0] >= first))

    @cached_property
    def head(self) -> list[Row]:
        """Enough rows to see the table's shape."""
        rows, n_cells = [], 0
        for row in islice(self.rows(), _HEAD_ROWS):
            rows.append(row)
            n_cells += len(row.cells)
            if n_cells > _HEAD_CELLS and len(rows) > _LEAST_HEAD_ROWS:
                break
        return rows

    def lines_with_nan(self, first: int, column: int) -> list[int]:
        """The lines from number `first` on in which NaN is written in this column."""
        rows = self.rows(first) if b"nan" in self.content.lower() else ()
        return [row.number for row in rows if is_nan(row.cell(column))]

    def place(self, number: int) -> str:
        return f"{self.row_word} {number} of {self.label}"

    def frame(self, first: int, texts: Collection[int], mark: str) -> Any:
        """The lines from number `first` on, with the columns in `texts` kept as text."""
        import pandas as pd

        line_ends = islice(re.finditer(rb"\r\n?|\n", self.content), first - 1)
        start = max((line_end.end() for line_end in line_ends), default=0)
        top = list(islice((cells for number, cells in self.lines() if number >= first), 20))
        width = max(map(len, top))
        with suppress(pd.errors.ParserError, pd.errors.ParserWarning):  # a later line is wider
            frame = self._parsed(start, width, texts, mark)
            # Between spaces, pandas moves a short line's cells to the left.
            are_moved = self.separator == " " and frame[width - 1].count() < frame[0].count()
            has_quotes = self.content.find(b'"', start) >= 0
            if not (are_moved or (has_quotes and len(frame) < self.content.count(b"\n", start))):
                return frame
        rows = [cells for number, cells in self.lines() if number >= first]
        width = max(map(len, rows))
        limits.require_unpackable(8 * width * len(rows), self.label)
        return sheet_of_rows(self.label, self.name, rows)._parsed(0, width, texts, mark)

    def _parsed(
        self, start: int, width: int, texts: Collection[int], mark: str, text_type: str = "S8"
    ) -> Any:
        """The lines from byte `start` on. Labels of up to 7 bytes are compared as numbers."""
        import pandas as pd

        body = io.BytesIO(self.content)
        body.seek(start)
        above = self.content[:start].splitlines()
        # pandas parses a file on several cores, but an open quote would make it skip too much.
        path = None if any(line.count(b'"') % 2 for line in above) else self.path
        if self.separator == " ":  # skipping spaces is slow, so it is done only where they pad
            is_padded = bool(re.search(rb"(?:^|\s) ", self.content[start : start + _SAMPLE]))
        else:
            is_padded = self.content.find(b" ", start) >= 0
        is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        is_rough = is_exact or len(self.content) > _SMALL
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # of words among numbers
            warnings.simplefilter("error", pd.errors.ParserWarning)  # of cells that it would drop
            frame = pd.read_csv(
                path or body,
                skiprows=len(above) if path else 0,
                compression=None,
                sep=r"\s+" if self.separator == " " and b"\t" in self.content else self.separator,
                decimal=mark if mark and mark != self.separator else ".",
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(texts, text_type),
                na_values={n: [""] if n in texts else _NO_VALUE for n in range(width)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=is_padded,
                **({} if is_rough else {"float_precision": "round_trip"}),
            )
        # pandas' own categories would make one label of 1 and 01.
        for place in (place for place in texts if place < width and text_type == "S8"):
            codes, packed = pd.factorize(np.ascontiguousarray(frame[place], "S8").view(np.int64))
            labels = packed.view("S8").tolist()
            if any(len(label) == 8 for label in labels):  # it may have been cut short
                return self._parsed(start, width, texts, mark, "O")
            labels = [label.decode() for label in labels]
            frame[place] = pd.Categorical.from_codes(codes, labels).set_categories(
                list(filter(None, labels))
            )
        return frame


def sheet_of_rows(label: str, name: str, rows: Iterable[Sequence[str]]) -> Sheet:
    """A sheet with a line for each row, whatever its cells hold."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t")
    writer.writerows([re.sub(r"[\r\n]+", " ", cell) for cell in cells] for cells in rows)
    return Sheet(label, name, text.getvalue().encode(errors="replace"), "\t", "row")
