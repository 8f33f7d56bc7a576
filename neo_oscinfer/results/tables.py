"""The table that studies return: a row an analysis, in columns that all of them share."""

from collections.abc import Iterable, Mapping
from math import isnan, nan
from numbers import Real
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.variogram import variogram_of
from neo_oscinfer.errors import InputError
from neo_oscinfer.results.base import FORMAT_VERSION, Analysis, Regime, plain
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.estimate import Estimate, columns_of
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.quantities import QUANTITIES
from neo_oscinfer.results.summaries.grounds import n_cycles_of, reasons_of, set_aside_sentence
from neo_oscinfer.results.summaries.intervals import clock_unit
from neo_oscinfer.results.tissue import Tissue

if TYPE_CHECKING:
    import pandas as pd

Findings = dict[str, Any]


def _numbers(*columns: str) -> Findings:
    return dict.fromkeys(columns, nan)


def _intervals(*names: str) -> Findings:
    """The blank columns of these quantities, each with the two ends of its interval."""
    return {f"{name}{end}": nan for name in names for end in ("", "_low", "_high")}


# Each column with the value that it has where nothing is known. Times are in seconds.
# These are the ones without which a table is no result.
SHARED: Findings = {
    "verdict": "error",
    **_intervals("coupling", "noise"),
    "n_cycles": 0,
    **_numbers("period", "lag_sd"),
    "reason": "",
}
# A column that is named after one of QUANTITIES is filled from it. New ones go last.
COLUMNS: Findings = {
    **SHARED,
    **_intervals("gain"),
    "wander": nan,
    **_intervals("drive_pull"),
    "regime": "",
    "objections": "",
    "n_trains": nan,
    **_intervals("period", "lag_sd", "period_cv", "phase", "synchrony", "described_noise"),
    "wiring": "",
    **_intervals("cell_noise"),
    "bend": nan,
    **_intervals("strength"),
    "strength_verdict": "",
    **_intervals("global_pull"),
    "variogram": "",
    **_intervals("speed"),
    "speed_unit": "",
    **_intervals("wave_direction", "wave_elevation", *(f"wave_origin_{axis}" for axis in "xyz")),
}
# The table of `compare_conditions` has columns of its own.
EFFECTS: Findings = {
    **{"condition": None, "reference": None, "quantity": ""},
    **_numbers("ratio", "low", "high", "degrees_of_freedom", "p_value", "p_adjusted"),
    **dict.fromkeys(("correction", "test", "bound"), ""),
    **dict.fromkeys(("n_subjects", "n_reference"), 0),
    **_numbers("locked", "locked_reference", "locked_p_value", "locked_p_adjusted"),
    "note": "",
}
# Those that a table of effects may lack.
MORE_EFFECTS: Findings = {"shift": nan, "by": None, "by_reference": None}
# The columns that come first, and tell a table's kind.
LEADING: dict[str, Findings] = {
    "time course": _numbers("t_start", "t_stop"),
    "scan": {"units": (), "well": "", "p_locking": nan},
    "batch": {"name": ""},
}
TABLE_KINDS = (*LEADING, "effects")

# In a row's reason, before the objections to its strength.
DOUBT_OF_STRENGTH = "The strength is doubtful too."
# In the provenance of a batch: the options that some recordings had of their own.
OWN_OPTIONS = "own_options"
# In the provenance of a batch that has not finished: how many recordings it was given.
INCOMPLETE = "incomplete_batch_of"

_POOLED = ("all-to-all", "driven", "replicates")  # the wirings whose takes a study can pool
# A wiring comes with a cell noise, unless it is one of these and no row has a number.
_WITHOUT_CELL_NOISE = {"all-to-all", "driven", "replicates", "neighbours"}
# A user's own column may bear the name of one of ours. Ours are filled only along with the wiring,
# or with the column that is given here.
_FILLED_WITH = {
    **{column: f"{column}_low" for column in COLUMNS if f"{column}_low" in COLUMNS},
    **{"wander": "gain_low", "objections": "regime", "n_trains": "regime"},
}


def blank_row(kind: str) -> Findings:
    """All the columns of a new table, in their order."""
    return EFFECTS | MORE_EFFECTS if kind == "effects" else LEADING[kind] | COLUMNS


def required_columns(kind: str) -> Findings:
    """The columns that every table of this kind has."""
    return EFFECTS if kind == "effects" else LEADING[kind] | SHARED


def row_of(result: Analysis) -> Findings:
    """A result's findings, by column. A quantity that has a value for each train is NaN."""
    reasons = [*reasons_of(result), set_aside_sentence(result.set_aside)]
    function = result.coupling_function if isinstance(result, Inference) else None
    if function and function.objections:
        reasons += [DOUBT_OF_STRENGTH, *reasons_of(function)]
    row: Findings = COLUMNS | {
        "verdict": result.verdict,
        "n_cycles": n_cycles_of(result),
        "reason": " ".join(filter(None, reasons)),
        "regime": result.regime if result.description else "",
        "objections": ", ".join(check.name for check in result.objections),
        "n_trains": float(result.cycles.n_trains),
        "wiring": result.wiring,
    }
    if isinstance(result, Inference):
        row["lag_sd"] = float(result.statistics.lag_sd)
        row["bend"] = result.statistics.fitted.bend if result.statistics.fitted else nan
    if isinstance(result, Tissue) and result.wave:
        row |= result.wave._columns()
    function = result if isinstance(result, CouplingFunction) else function
    if function and function.verdict != "unsupported":
        row["strength_verdict"] = function.verdict
    for quantity in QUANTITIES:
        estimate = quantity.of(function if function and quantity.name == "strength" else result)
        if estimate is not None and np.ndim(estimate.value) == 0:
            row |= columns_of(quantity.name, estimate)
    if result.groups and len(result.groups.labels) == 2:
        phase = result.groups.phase[1]  # as for a pair, the column is the first's less the second's
        row |= columns_of("phase", Estimate(-phase.value, nan, -phase.high, -phase.low))
    if result.wiring in _POOLED and result.regime != "arrhythmic":
        variogram = variogram_of(result.cycles.as_grid())
        row["variogram"] = variogram.as_text() if variogram else ""
    if isnan(row["period"]):
        row["period"] = float(result.cycles.period)
    return {column: row[column] for column in COLUMNS}


def table_of(kind: str, rows: Iterable[Findings], attrs: Mapping[str, Any]) -> "pd.DataFrame":
    """A table with every column of its kind, blank where a row lacks one."""
    import pandas as pd

    blank = blank_row(kind)
    table = pd.DataFrame([blank | row for row in rows] or {column: [] for column in blank})
    required = required_columns(kind)
    numeric = {name: type(value) for name, value in required.items() if isinstance(value, Real)}
    table = table.astype(numeric)
    table = table.set_index("name") if kind == "batch" else table
    table.attrs = dict(attrs)
    return table


def table_of_inference(result: Analysis) -> "pd.DataFrame":
    """A batch's table with this one row."""
    name = ", ".join(result.provenance["sources"] or result.cycles.names)
    return table_of("batch", [{"name": name} | row_of(result)], {"provenance": result.provenance})


def kind_with(columns: Iterable[Any]) -> str:
    """The kind of table that these columns point to. A batch's names may be its index."""
    present = set(columns)
    if present.issuperset(EFFECTS):
        return "effects"
    return next((kind for kind in LEADING if present.issuperset(LEADING[kind])), "batch")


def kind_of(table: Any) -> str:
    """One of TABLE_KINDS. Anything but a study's table is refused."""
    columns = set(getattr(table, "columns", ()))
    kind = kind_with(columns)
    if kind != "effects" and not columns.issuperset(SHARED):
        raise InputError(
            f"This {type(table).__name__} is no result of neo-oscinfer. Pass what infer or "
            "a study returned, with all its columns."
        )
    return kind


def literal_rows(table: Any) -> list[Findings]:
    """The rows as they stand, to be saved, with a batch's names as a column."""
    kind = kind_of(table)
    if kind == "batch" and "name" not in table.columns:
        others = range(1, table.index.nlevels)  # a user's own, which may bear the name of a column
        clashing = [level for level in others if table.index.names[level] in table.columns]
        table = table.droplevel(clashing) if clashing else table
        table = table.rename_axis(["name", *table.index.names[1:]]).reset_index()
    # Nullable columns hold pandas' NA, and whole numbers where there were floats.
    blank = blank_row(kind)
    nullable = [
        column
        for column, dtype in table.dtypes.items()
        if hasattr(dtype, "na_value") and dtype.kind in "iuf" and blank.get(column) is nan
    ]
    if nullable:
        table = table.astype(dict.fromkeys(nullable, float))
    rows: list[Findings] = table.rename(columns=str).to_dict("records")
    return rows


def _is_empty(value: Any) -> bool:
    if isinstance(value, float):
        return isnan(value)
    return value is None or (isinstance(value, str) and not value)


def _holds_findings(rows: list[Findings], column: str, *, is_float: bool) -> bool:
    """Whether a column has any value, and only such values as we write there."""
    values = (row[column] for row in rows if not _is_empty(row.get(column)))
    expected = Real if COLUMNS[column] is nan else str
    if is_float:
        return isinstance(next(values, None), expected)
    known = list(values)
    if not known or not all(isinstance(value, expected) for value in known):
        return False
    return column != "regime" or set(known) <= set(get_args(Regime))


def rows_of(table: Any) -> list[Findings]:
    """The rows, each with every column of `blank_row` and any that the user added.

    A finding is blank where it is unknown: where its column is missing, or is the user's own.
    """
    kind, rows = kind_of(table), literal_rows(table)
    if kind == "effects":
        return [MORE_EFFECTS | row for row in rows]
    optional = COLUMNS.keys() - SHARED
    floats = {column for column, dtype in table.dtypes.items() if dtype == np.float64}
    filled = {name for name in optional if _holds_findings(rows, name, is_float=name in floats)}
    if "cell_noise_low" not in filled and _WITHOUT_CELL_NOISE.isdisjoint(table.get("wiring", ())):
        filled.discard("wiring")
    if "wiring" not in filled:
        filled = {column for column in filled if _FILLED_WITH.get(column, column) in filled}
    for name in ("strength", "global_pull", "speed"):  # a table with a wiring may be older
        if f"{name}_low" not in filled:
            filled -= {name, f"{name}_verdict", f"{name}_unit"}
    unknown = {column: blank for column, blank in COLUMNS.items() if column in optional - filled}
    for row in rows:
        row |= unknown
        row |= {column: COLUMNS[column] for column in filled - floats if _is_empty(row[column])}
        if kind == "scan" and isnan(row["n_trains"]):
            row["n_trains"] = float(len(row["units"]))
    return rows


def labels_of(table: Any) -> list[str]:
    """What each row is about: a recording's name, a group's units, or a window's times."""
    kind = kind_of(table)
    if kind == "batch":
        names = table["name"] if "name" in table.columns else table.index.get_level_values(0)
        return list(map(printable, names))
    if kind == "scan":
        return [listing(units, 8) for units in table["units"]]
    windows = list(zip(table["t_start"], table["t_stop"], strict=True))
    length, symbol = clock_unit(4 * max((stop - start for start, stop in windows), default=1))
    return [f"{start / length:,.1f} to {stop / length:,.1f} {symbol}" for start, stop in windows]


def estimate_in(row: Findings, column: str) -> Estimate:
    """The value in a column with its interval. A table holds no standard errors."""
    return Estimate(row[column], nan, row[f"{column}_low"], row[f"{column}_high"])


def noise_column(row: Findings) -> str:
    """The column that holds the row's noise. A refusal has only that of its description."""
    return "described_noise" if isnan(row["noise"]) and row["regime"] else "noise"


def provenance_of(table: Any) -> dict[str, Any]:
    """How the table was made. Joining tables, or saving one with pandas, may leave it empty."""
    provenance: dict[str, Any] = table.attrs.get("provenance", {})
    return provenance


def incompleteness(table: Any) -> str:
    """A sentence if the table is of a batch that did not finish, and else none."""
    made = provenance_of(table)
    if INCOMPLETE not in made:
        return ""
    total = f" of {made[INCOMPLETE]:,}" if made[INCOMPLETE] else ""
    return (
        f"This table is incomplete: its batch was stopped, or is still running, and it has "
        f"{len(table):,}{total} recordings. Run the same batch again to finish it."
    )


def table_to_dict(table: Any) -> dict[str, Any]:
    """The table in plain JSON types, as `Inference.to_dict` gives one result."""
    head = {"format_version": FORMAT_VERSION, "provenance": provenance_of(table)}
    if table.attrs.get("recordings"):
        head["recordings"] = table.attrs["recordings"]
    return head | {"rows": plain(literal_rows(table))}
