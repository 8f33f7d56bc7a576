"""A batch's table on disk, to which each row is added as it finishes."""

import csv
import io
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.result_files import PROVENANCE, VERSION
from neo_oscinfer.results.base import Result, plain
from neo_oscinfer.results.tables import (
    INCOMPLETE,
    OWN_OPTIONS,
    Findings,
    blank_row,
    literal_rows,
    provenance_of,
)
from neo_oscinfer.store import journal_of, require_writable, stored_result, write_result
from neo_oscinfer.store.atomic import save, sole_writer, writing
from neo_oscinfer.store.migrations import findings_among
from neo_oscinfer.store.records import result_of
from neo_oscinfer.store.spreadsheets import (
    BYTE_ORDER_MARK,
    FINGERPRINT,
    cells_of,
    csv_bytes,
    record_of_lines,
)


class CannotResumeError(InputError):
    """The output holds something other than an earlier run of this batch."""


class Entry(NamedTuple):
    """A recording's row, what tells that it has changed, and the provenance of that row alone."""

    row: Findings
    fingerprint: str | None
    origin: dict[str, Any]


def attrs_of(entries: Mapping[str, Entry], provenance: dict[str, Any]) -> dict[str, Any]:
    """What a batch's table keeps beside its rows."""
    return {
        "provenance": provenance,
        "fingerprints": {name: entry.fingerprint for name, entry in entries.items()},
        "recordings": {name: e.origin for name, e in entries.items() if any(e.origin.values())},
    }


def _unedited_table(path: Path) -> Any:
    """The table of a journal, without a last row that a kill cut short."""
    content = path.read_bytes()
    whole, end, torn = content.rpartition(b"\n")
    lines = list(csv.reader(io.StringIO((whole + end).decode("utf-8-sig"))))
    header = ["name", *findings_among(lines[0]), VERSION, PROVENANCE, FINGERPRINT]
    if content != BYTE_ORDER_MARK + csv_bytes(lines) + torn or lines[0] != header:
        raise ValueError("it was edited")
    return result_of(record_of_lines(lines, printable(path)), printable(path))


def _differences(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """The keys whose values would not be stored alike."""
    keys = first | second
    return [key for key in keys if json.dumps(first.get(key)) != json.dumps(second.get(key))]


class Journal:
    """A CSV output is its own journal. Other formats have one beside them until they are whole."""

    def __init__(self, output: Path, names: Collection[str], *, overwrite: bool) -> None:
        self._output, self._path, self._names = output, journal_of(output), names
        self._files, self._overwrite = list(dict.fromkeys([output, self._path])), overwrite

    def _refusal(self, cause: str) -> CannotResumeError:
        return CannotResumeError(
            f"{printable(self._output)} {cause}. Choose another name, or start again with "
            "overwrite=True (--overwrite)."
        )

    @contextmanager
    def owned(self, sources: Origin) -> Iterator[None]:
        """Refuse a second batch with this output at once, since the first may run for hours."""
        for path in self._files:
            require_writable(path, sources, overwrite=True, append=False)
        with sole_writer(self._output, wait=False), sole_writer(self._path, wait=False):
            yield

    def earlier_table(self) -> Any:
        """The table of the batch that was written here before and is to be resumed, or None."""
        table = None
        for path in () if self._overwrite else filter(Path.exists, self._files):
            try:
                table = _unedited_table(path) if path == self._path else stored_result(path)
                if isinstance(table, Result) or (len(table) and "fingerprints" not in table.attrs):
                    raise ValueError("it is another result")
            except (ValueError, LookupError, OSError, csv.Error) as error:
                cause = "exists, and is not a table that a batch wrote and can resume"
                raise self._refusal(cause) from error
        return table

    def finished_in(self, table: Any, provenance: dict[str, Any]) -> dict[str, Entry]:
        """The entries of an earlier table that may be kept. One of another batch is refused."""
        others = [name for name in table.index if name not in self._names]
        if others:
            raise self._refusal(f"holds other recordings ({listing(others, 3)})")
        made = provenance | provenance_of(table)
        compared = provenance.keys() - {"version", "options", OWN_OPTIONS}
        changed = _differences(made["options"], provenance["options"])
        changed += [key for key in _differences(made, provenance) if key in compared]
        if changed:
            raise self._refusal(f"was made with other options (its {listing(changed)})")
        if provenance_of(table).get("version") != provenance["version"]:
            return {}  # so that one table has one method
        fingerprints, origins = (table.attrs.get(key, {}) for key in ("fingerprints", "recordings"))
        # A recording that changed has a second row, which replaces its first.
        rows = {row["name"]: row for row in literal_rows(table)}
        return {
            name: Entry(row, fingerprints.get(name), origins.get(name, {}))
            for name, row in rows.items()
            if row["verdict"] != "error"
        }

    def _lines(self, entries: Mapping[str, Entry], provenance: dict[str, Any]) -> list[list[Any]]:
        rows = [blank_row("batch") | entry.row for entry in entries.values()]
        attrs = attrs_of(entries, {INCOMPLETE: len(self._names)} | provenance)
        return cells_of({"kind": "batch", "rows": plain(rows, keep_infinite=True), "attrs": attrs})

    def start(self, entries: Mapping[str, Entry], provenance: dict[str, Any]) -> None:
        content = BYTE_ORDER_MARK + csv_bytes(self._lines(entries, provenance))
        save(content, self._path, overwrite=True)

    def add(self, name: str, entry: Entry, provenance: dict[str, Any]) -> None:
        with writing(self._path), self._path.open("ab") as file:
            file.write(csv_bytes(self._lines({name: entry}, provenance)[1:]))

    def finish(self, table: Any) -> None:
        write_result(table, self._output, overwrite=True)
        if self._path != self._output:
            with writing(self._path):
                self._path.unlink(missing_ok=True)
