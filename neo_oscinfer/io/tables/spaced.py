"""Split lines at spaces, where an empty cell shows only by the room that it leaves."""

import re
from collections.abc import Iterable, Iterator

from neo_oscinfer.io.tables.numbers import is_text

_CELL = re.compile(r'"([^"]*)"|((?:[#%]\s+)?\S+(?: [(\[][^)\]]{0,20}[)\]])?)')


def _places(line: str, full_line: str) -> list[int] | None:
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
        places = [own[0] for own in beneath if len(own) == 1]
    return places if len(set(places)) == len(cells) else None


def spaced_cells(lines: Iterable[str]) -> Iterator[list[str]]:
    """Where a column has ended, the numbers to its right stay in their own columns."""
    full_line, width, last_width = "", 0, 0
    for line in lines:
        cells = [quoted or bare for quoted, bare in _CELL.findall(line)]
        is_spaced = line[0] == " " or "  " in line
        if len(cells) == last_width >= width and not any(map(is_text, cells[1:])):
            full_line, width = line, len(cells)  # two rows alike, which a title's are not
        last_width = len(cells) or last_width
        if 0 < len(cells) < width and is_spaced and (places := _places(line, full_line)):
            placed = dict(zip(places, cells, strict=True))
            cells = [placed.get(place, "") for place in range(width)]
        yield cells
