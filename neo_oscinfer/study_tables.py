"""The table that studies return: a row an analysis, in columns that all of them share."""

from collections.abc import Iterable, Mapping
from math import nan
from typing import TYPE_CHECKING, Any

from neo_oscinfer.errors import InputError
from neo_oscinfer.results import FORMAT_VERSION, Inference, plain

if TYPE_CHECKING:
    import pandas as pd

Findings = dict[str, Any]

# Each column with the value that it has where nothing is known. Times are in seconds.
SHARED: Findings = {
    "verdict": "error",
    **dict.fromkeys(("coupling", "coupling_low", "coupling_high"), nan),
    **dict.fromkeys(("noise", "noise_low", "noise_high"), nan),
    "n_cycles": 0,
    "period": nan,
    "lag_sd": nan,
    "reason": "",
}
# The columns that come first, and tell a table's kind.
LEADING: dict[str, Findings] = {
    "time course": {"t_start": nan, "t_stop": nan},
    "scan": {"units": (), "well": "", "p_locking": nan},
    "batch": {"name": ""},
}

# In the provenance of a batch that has not finished: how many recordings it was given.
INCOMPLETE = "incomplete_batch_of"


def row_of(result: Inference) -> Findings:
    row: Findings = {"verdict": result.verdict}
    for name, estimate in (("coupling", result.coupling), ("noise", result.noise)):
        ends = {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
        row |= {column: float(value) for column, value in ends.items()}
    return row | {
        "n_cycles": result.cycles.n_cycles,
        "period": float(result.cycles.period),
        "lag_sd": float(result.statistics.lag_sd),
        "reason": " ".join(check.message for check in result.objections),
    }


def table_of(kind: str, rows: Iterable[Findings], attrs: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    blank = LEADING[kind] | SHARED
    table = pd.DataFrame([blank | row for row in rows] or {column: [] for column in blank})
    table = table.astype({c: type(x) for c, x in blank.items() if isinstance(x, int | float)})
    table = table.set_index("name") if kind == "batch" else table
    table.attrs = dict(attrs)
    return table


def table_of_inference(result: Inference) -> "pd.DataFrame":
    name = ", ".join(result.provenance["sources"] or result.cycles.names)
    return table_of("batch", [{"name": name} | row_of(result)], {"provenance": result.provenance})


def kind_of(table: Any) -> str:
    if not set(SHARED) <= set(getattr(table, "columns", ())):
        raise InputError(
            f"This {type(table).__name__} is no result of neo-oscinfer. Pass what infer or "
            "a study returned, with all its columns."
        )
    return next(kind for kind, own in LEADING.items() if set(own) - {"name"} <= set(table.columns))


def rows_of(table: Any) -> list[Findings]:
    """With a batch's names as a column, and any columns that the user added."""
    if kind_of(table) == "batch" and "name" not in table.columns:
        table = table.rename_axis("name").reset_index()
    rows: list[Findings] = table.rename(columns=str).to_dict("records")
    return rows


def incompleteness(table: Any) -> str:
    """A sentence if the table is of a batch that did not finish, and else none."""
    made = table.attrs.get("provenance", {})
    if INCOMPLETE not in made:
        return ""
    total = f" of {made[INCOMPLETE]:,}" if made[INCOMPLETE] else ""
    return (
        f"This table is incomplete: its batch was stopped, or is still running, and it has "
        f"{len(table):,}{total} recordings. Run the same batch again to finish it."
    )


def table_to_dict(table: Any) -> dict[str, Any]:
    """As `Inference.to_dict` is for one result."""
    head = {"format_version": FORMAT_VERSION, "provenance": table.attrs.get("provenance", {})}
    head |= {key: table.attrs[key] for key in ("recordings",) if table.attrs.get(key)}
    return head | {"rows": plain(rows_of(table))}
