"""A batch's table on disk, to which each row is added as it finishes."""

import csv
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.result_files import PROVENANCE, VERSION
from neo_oscinfer.results.base import Result, plain
from neo_oscinfer.results.tables import INCOMPLETE, Findings, blank_row
from neo_oscinfer.store import journal_of, require_writable, stored_result, write_result
from neo_oscinfer.store.atomic import replacing, sole_writer, writing
from neo_oscinfer.store.migrations import findings_among
from neo_oscinfer.store.records import result_of
from neo_oscinfer.store.spreadsheets import (
    BYTE_ORDER_MARK,
    FINGERPRINT,
    cells_of,
    csv_bytes,
    record_of_lines,
)

_OR_OVERWRITE = "Choose another name, or start again with overwrite=True (--overwrite)."


class CannotResumeError(InputError):
    """The output holds something other than an earlier run of this batch."""


class Journal:
    """A CSV output is its own journal. Other formats have one beside them until they are whole."""

    def __init__(self, output: Path, n_recordings: int, *, overwrite: bool) -> None:
        self._output, self._overwrite, self._path = output, overwrite, journal_of(output)
        self._n_recordings = n_recordings

    @contextmanager
    def owned(self, sources: Origin) -> Iterator[None]:
        """A second batch with this output is refused at once, since the first may run for hours."""
        with_journal = dict.fromkeys([self._output, self._path])
        for path in with_journal:
            require_writable(path, sources, overwrite=True, append=False)
        with sole_writer(self._output, wait=False), sole_writer(self._path, wait=False):
            yield

    def earlier(self) -> Any:
        """The table of the batch that was written here before, if there is one."""
        if self._overwrite or not (self._path.exists() or self._output.exists()):
            return None
        try:
            tables = [self._table_in(path) for path in (self._output, self._path) if path.exists()]
        except (ValueError, LookupError, OSError, csv.Error) as error:
            raise CannotResumeError(
                f"{printable(self._output)} exists, and is not a table that a batch wrote and can "
                f"resume. {_OR_OVERWRITE}"
            ) from error
        return tables[-1]

    def _table_in(self, path: Path) -> Any:
        if path != self._path:
            table = stored_result(path)
        else:
            content = path.read_bytes()
            whole, end, torn = content.rpartition(b"\n")  # a kill may have cut the last row
            lines = list(csv.reader(io.StringIO((whole + end).decode("utf-8-sig"))))
            header = ["name", *findings_among(lines[0]), VERSION, PROVENANCE, FINGERPRINT]
            if content != BYTE_ORDER_MARK + csv_bytes(lines) + torn or lines[0] != header:
                raise ValueError("it was edited")
            table = result_of(record_of_lines(lines, printable(path)), printable(path))
        if isinstance(table, Result) or (len(table) and "fingerprints" not in table.attrs):
            raise ValueError("it is another result")
        return table

    def require_same(self, table: Any, names: list[str], provenance: dict[str, Any]) -> None:
        made = provenance | table.attrs.get("provenance", {})
        label, wanted = printable(self._output), set(names)
        if others := [name for name in table.index if name not in wanted]:
            raise CannotResumeError(
                f"{label} holds other recordings ({listing(others, 3)}). {_OR_OVERWRITE}"
            )
        changed = _differences(made["options"], provenance["options"])
        changed += [
            key
            for key in _differences(made, provenance)
            if key in provenance and key not in ("version", "options")
        ]
        if changed:
            raise CannotResumeError(
                f"{label} was made with other options (its {listing(changed)}). {_OR_OVERWRITE}"
            )

    def _unfinished(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return attrs | {"provenance": {INCOMPLETE: self._n_recordings} | attrs["provenance"]}

    def start(self, rows: list[Findings], attrs: dict[str, Any]) -> None:
        with replacing(self._path, overwrite=True) as scratch:
            scratch.write_bytes(BYTE_ORDER_MARK + csv_bytes(_lines(rows, self._unfinished(attrs))))

    def add(self, row: Findings, attrs: dict[str, Any]) -> None:
        with writing(self._path), self._path.open("ab") as file:
            file.write(csv_bytes(_lines([row], self._unfinished(attrs))[1:]))

    def finish(self, table: Any) -> None:
        write_result(table, self._output, overwrite=True)
        if self._path != self._output:
            with writing(self._path):
                self._path.unlink(missing_ok=True)


def _differences(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    keys = first | second
    return [key for key in keys if json.dumps(first.get(key)) != json.dumps(second.get(key))]


def _lines(rows: list[Findings], attrs: dict[str, Any]) -> list[list[Any]]:
    whole = [plain(blank_row("batch") | row, keep_infinite=True) for row in rows]
    return cells_of({"kind": "batch", "rows": whole, "attrs": attrs})
