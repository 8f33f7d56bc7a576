"""The user's choice among what a source holds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, flag, one_of, seconds_in, whole_number
from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.labels import quoted, spelling_key
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.lengths import require_pixel_size

UnitIds: TypeAlias = Iterable[int | str] | int | str | None
ColumnNames: TypeAlias = Sequence[int | str] | int | str | None
Columns: TypeAlias = Mapping[str, Callable[[], Sequence[Any]]]
Item = TypeVar("Item")

POLARITIES = ("auto", "positive", "negative")
TIMINGS = ("upstroke", "peak", "phase")
_HOW_TO_CHOOSE = "with unit_ids=[...], or --unit-ids on the command line"


def as_list(value: Any) -> list[Any]:
    """The values as a list, also where there is only one."""
    is_single = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    return [value] if is_single or getattr(value, "ndim", 1) == 0 else list(value)


def _names(value: Any, what: str) -> list[Any]:
    """The names or numbers that an option gives, as a list."""
    names = as_list(value)
    if isinstance(value, Mapping) or not all(
        isinstance(name, str | bytes | Real) and not isinstance(name, bool) for name in names
    ):
        raise InputError(
            f"{what} must be a name or a number, or a list of them, not {printable(repr(value))}."
        )
    return [int(name) if isinstance(name, Integral) else as_text(name) for name in names]


def require_encoding(name: Any) -> None:
    try:
        "a".encode("ascii" if name is None else name)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {printable(name)}. Name one as Python does, such as 'cp1252'."
        ) from None


@dataclass(frozen=True)
class Selection:
    """The options that say which times to take from a source, and how to read it."""

    unit_ids: UnitIds = None
    time_unit: TimeUnit = None
    t_start: Any = None
    t_stop: Any = None
    epochs: Any = None
    where: Mapping[str, Any] | None = None
    table: str | Sequence[str] | None = None
    intervals: bool = False
    decimal: str | None = None
    signal: Any = None
    threshold: Any = None
    polarity: str = "auto"
    bursts: Any = None
    time_column: ColumnNames = None
    unit_column: ColumnNames = None
    period: Any = None
    min_interval: Any = None
    timing: str = "upstroke"
    paired: bool = False
    encoding: str | None = None
    binning: int | None = None
    pixel_size: Any = None
    # No option: beside objects, as against files, time_unit may be meant for other arguments alone.
    is_file: bool = field(default=True, repr=False)
    wants_positions: bool = field(default=False, repr=False)  # those that the source states

    def __post_init__(self) -> None:
        one_of(self.polarity, POLARITIES, "polarity")
        one_of(self.timing, TIMINGS, "timing")
        seconds_in(self.time_unit)
        flag(self.intervals, "intervals")
        flag(self.paired, "paired")
        require_pixel_size(self.pixel_size)
        if self.binning is not None:
            object.__setattr__(self, "binning", whole_number(self.binning, "binning", 1))
        if self.decimal is not None:
            one_of(self.decimal, (".", ","), "decimal mark")
        require_encoding(self.encoding)
        if self.where is not None and not isinstance(self.where, Mapping):
            raise InputError("where must map columns to values, such as {'quality': 'good'}.")
        if self.unit_ids is not None and not isinstance(self.unit_ids, str):
            object.__setattr__(self, "unit_ids", as_texts(self.unit_ids))
        for name in ("table", "time_column", "unit_column"):
            value = getattr(self, name)
            names = None if value is None else _names(value, name)
            if names == [] and name != "unit_column":
                raise InputError(f"{name} is empty. Name at least one, or leave it out.")
            object.__setattr__(self, name, names)

    @property
    def unit(self) -> float | None:
        """The seconds in a plain number."""
        return seconds_in(self.time_unit)

    @property
    def wants_movie(self) -> bool:
        """Whether an option is set that only a movie takes."""
        return self.binning is not None or self.pixel_size is not None

    @property
    def sampled(self) -> bool:
        """Whether events are to be found in a signal."""
        is_steered = self.polarity != "auto" or self.timing != "upstroke" or self.wants_movie
        is_steered |= any(x is not None for x in (self.threshold, self.period, self.min_interval))
        return is_steered or (self.signal is not None and self.signal is not False)

    @property
    def wants_onsets(self) -> bool:
        """Whether only the first spike of each burst counts."""
        return self.bursts is not None and self.bursts is not False

    @property
    def burst_gap(self) -> Any:
        """The silence between bursts, or None if it is to be found."""
        return None if self.bursts is True else self.bursts

    @property
    def names_columns(self) -> bool:
        return self.time_column is not None or self.unit_column is not None

    def refuse_other_than_seconds(self, label: str) -> None:
        if self.is_file and (self.unit not in (None, 1.0) or self.intervals):
            raise InputError(
                f"{label} states its own times and their unit. Leave out time_unit and intervals."
            )

    def chosen_tables(self, tables: Mapping[str, Item], kind: str, label: str) -> dict[str, Item]:
        """The tables that were asked for, or else the only one."""
        if self.table is None and len(tables) == 1:
            return dict(tables)
        wanted = as_texts(self.table or [])
        matches = [matching_names(tables, name) for name in wanted]
        if wanted == ["all"] and not matches[0] and tables:
            return dict(tables)
        if wanted and all(len(found) == 1 for found in matches):
            return {found[0]: tables[found[0]] for found in matches}
        absent = [name for name, found in zip(wanted, matches, strict=True) if len(found) != 1]
        problem = f"is no {listing(absent)} among the" if wanted else "are several"
        raise InputError(
            f"There {problem} {kind} in {label}. Choose one, several or 'all' with table=..., or "
            f"--table on the command line: {listing(list(tables)) or 'none'}."
        )


def require_choice(names: Sequence[str], most_unnamed: int | None, label: str) -> None:
    if len(names) > (most_unnamed or len(names)):
        raise InputError(
            f"There are {len(names):,} units in {label}. Choose those that beat together "
            f"{_HOW_TO_CHOOSE}; 'all' takes every one, and scan finds them. The ids are: "
            f"{listing(names)}."
        )


def rows_named(names: Sequence[str], unit_ids: UnitIds, label: str) -> list[int]:
    """The places in `names` of the chosen units, in the order of their ids."""
    if unit_ids is None or (isinstance(unit_ids, str) and unit_ids == "all" and "all" not in names):
        return list(range(len(names)))
    wanted = as_texts(unit_ids)
    if not wanted:
        raise InputError("unit_ids is empty. Name at least one unit.")
    exact, loose = dict[str, list[int]](), dict[str, list[int]]()
    for row, name in enumerate(names):
        exact.setdefault(name, []).append(row)
    for row, name in enumerate(names if set(wanted) - set(exact) else ()):
        loose.setdefault(spelling_key(name), []).append(row)
    rows = []
    for name in wanted:
        found = exact.get(name) or loose.get(spelling_key(name))
        if not found:
            raise InputError(
                f"There is no unit {printable(name)} in {label}. Choose among its ids "
                f"{_HOW_TO_CHOOSE}: {listing(names)}."
            )
        if len(found) > 1:
            raise InputError(
                f"Several units in {label} have the id {printable(name)}. Give them ids of "
                "their own, or pass the trains that you mean as a list."
            )
        rows += found
    if len(set(rows)) < len(rows):
        raise InputError(f"unit_ids names a unit twice ({listing(wanted)}). Name each once.")
    return rows


def matching_names(options: Iterable[str], wanted: str) -> list[str]:
    """The options with this name; failing that, in any letter case or as the end of a path."""
    options, loose = list(options), str(wanted).casefold()
    return [option for option in options if option == wanted] or [
        option for option in options if f"/{option}".casefold().endswith(f"/{loose}")
    ]


def as_text(value: Any) -> str:
    """An id or a column's value, with 3.0 the same as 3."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value)) if whole else str(value)


def as_texts(values: Any) -> list[str]:
    return [as_text(value) for value in as_list(values)]


def _value_text(value: Any) -> str:
    """A value as text, alike for True, true, 1 and 1.0: files and shells spell flags each way."""
    text = as_text(value)
    return {"true": "1", "false": "0"}.get(text.lower(), text)


def is_among(values: Sequence[Any], wanted: Any, name: str, label: str) -> list[bool]:
    """For each value of the column `name`, whether `where` asks for it."""
    allowed = set(map(_value_text, as_list(wanted)))
    keys, texts = set(map(spelling_key, allowed)), list(map(_value_text, values))
    taken = {text for text in set(texts) if spelling_key(text) in keys}
    for other in sorted(taken - allowed):
        alike = sorted(text for text in taken if spelling_key(text) == spelling_key(other))
        if len(alike) > 1:
            raise InputError(
                f"The column {printable(name)} of {label} has {quoted(alike)}, which differ only "
                "in spelling. If they are one, list them all in where; if not, rename one."
            )
    if not taken:
        raise InputError(
            f"The column {printable(name)} of {label} is never {listing(as_texts(wanted))}. "
            f"Choose among its values: {listing(list(dict.fromkeys(as_texts(values))), 30)}."
        )
    return [text in taken for text in texts]


def rows_matching(
    rows: list[int], columns: Columns, where: Mapping[str, Any], label: str, kind: str
) -> list[int]:
    """Those of the rows in which every column named in `where` has a value given there."""
    hits = []
    for name, wanted in where.items():
        found = matching_names(columns, name)
        if len(found) != 1:
            raise InputError(
                f"There is no column {printable(name)} in {label}. Choose among: "
                f"{listing(list(columns)) or 'none'}."
            )
        hits.append(is_among(columns[found[0]](), wanted, name, label))
    keep = np.all(hits, axis=0)
    require_any(keep, label)
    if not keep[rows].any():
        raise InputError(f"None of the {kind} in unit_ids meets where. Loosen one of them.")
    return [row for row in rows if keep[row]]


def require_any(meets_where: Flags, label: str) -> None:
    if not meets_where.any():
        raise InputError(f"Nothing in {label} meets all of where at once. Loosen it.")


def columns_of_rows(rows: Sequence[tuple[Columns, int]]) -> dict[str, Any]:
    """The columns of rows taken from several tables, with None where a table has no such column."""
    tables = {id(table): table for table, _ in rows}

    def column(key: str) -> list[Any]:
        values = {tag: table[key]() for tag, table in tables.items() if key in table}
        return [values[id(table)][row] if key in table else None for table, row in rows]

    return {key: partial(column, key) for table in tables.values() for key in table}
