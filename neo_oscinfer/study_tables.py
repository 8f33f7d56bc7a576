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
# Every table must have these.
SHARED: Findings = {
    "verdict": "error",
    **dict.fromkeys(("coupling", "coupling_low", "coupling_high"), nan),
    **dict.fromkeys(("noise", "noise_low", "noise_high"), nan),
    "n_cycles": 0,
    "period": nan,
    "lag_sd": nan,
    "reason": "",
}
# These follow. A table of format version 1 lacks them, or has a user's own under such a name.
OPTIONAL: Findings = {
    **dict.fromkeys(("gain", "gain_low", "gain_high", "wander"), nan),
    **dict.fromkeys(("drive_pull", "drive_pull_low", "drive_pull_high"), nan),
}
# The columns that come first, and tell a table's kind.
LEADING: dict[str, Findings] = {
    "time course": {"t_start": nan, "t_stop": nan},
    "scan": {"units": (), "well": "", "p_locking": nan},
    "batch": {"name": ""},
}

# In the provenance of a batch that has not finished: how many recordings it was given.
INCOMPLETE = "incomplete_batch_of"


def blank_row(kind: str) -> Findings:
    """All the columns of a new table, in their order."""
    return LEADING[kind] | SHARED | OPTIONAL


def _ends(result: Inference, name: str) -> Findings:
    estimate = getattr(result, name)
    ends = (nan,) * 3 if estimate is None else (estimate.value, estimate.low, estimate.high)
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(float, ends), strict=True))


def row_of(result: Inference) -> Findings:
    return {
        "verdict": result.verdict,
        **_ends(result, "coupling"),
        **_ends(result, "noise"),
        "n_cycles": result.cycles.n_cycles,
        "period": float(result.cycles.period),
        "lag_sd": float(result.statistics.lag_sd),
        "reason": " ".join(check.message for check in result.objections),
        **_ends(result, "gain"),
        "wander": _ends(result, "wander")["wander"],
        **_ends(result, "drive_pull"),
    }


def table_of(kind: str, rows: Iterable[Findings], attrs: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    blank = blank_row(kind)
    table = pd.DataFrame([blank | row for row in rows] or {column: [] for column in blank})
    required = LEADING[kind] | SHARED
    table = table.astype({c: type(x) for c, x in required.items() if isinstance(x, int | float)})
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
