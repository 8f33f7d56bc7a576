"""The table that studies return: a row an analysis, in columns that all of them share."""

from collections.abc import Iterable, Mapping
from math import isnan, nan
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from neo_oscinfer.errors import InputError
from neo_oscinfer.results.base import FORMAT_VERSION, Regime, plain
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.summaries.members import set_aside_sentence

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
# And these, which the tables of versions 1 and 2 lack in the same way.
_INTERVALS = ("period_cv", "phase", "synchrony", "described_noise")
DESCRIBED: Findings = {
    "regime": "",
    "objections": "",
    "n_trains": nan,
    **dict.fromkeys(("period_low", "period_high", "lag_sd_low", "lag_sd_high"), nan),
    **{f"{name}{end}": nan for name in _INTERVALS for end in ("", "_low", "_high")},
}
LATER = (OPTIONAL, DESCRIBED)
# The table of `compare_conditions` has columns of its own.
EFFECTS: Findings = {
    **{"condition": None, "reference": None, "quantity": ""},
    **dict.fromkeys(("ratio", "low", "high", "degrees_of_freedom", "p_value", "p_adjusted"), nan),
    **dict.fromkeys(("correction", "test", "bound"), ""),
    **dict.fromkeys(("n_subjects", "n_reference"), 0),
    **dict.fromkeys(("locked", "locked_reference", "locked_p_value", "locked_p_adjusted"), nan),
    "note": "",
}
# The columns that come first, and tell a table's kind.
LEADING: dict[str, Findings] = {
    "time course": {"t_start": nan, "t_stop": nan},
    "scan": {"units": (), "well": "", "p_locking": nan},
    "batch": {"name": ""},
}

# In the provenance of a batch that has not finished: how many recordings it was given.
INCOMPLETE = "incomplete_batch_of"
TABLE_KINDS = (*LEADING, "effects")


def blank_row(kind: str) -> Findings:
    """All the columns of a new table, in their order."""
    return EFFECTS if kind == "effects" else LEADING[kind] | SHARED | OPTIONAL | DESCRIBED


def required_columns(kind: str) -> Findings:
    return EFFECTS if kind == "effects" else LEADING[kind] | SHARED


def _ends(holder: Any, name: str, column: str = "") -> Findings:
    """NaN where there is none, or one for each train."""
    estimate, column = getattr(holder, name), column or name
    is_one = estimate is not None and np.ndim(estimate.value) == 0
    ends = (estimate.value, estimate.low, estimate.high) if is_one else (nan,) * 3
    return dict(zip((column, f"{column}_low", f"{column}_high"), map(float, ends), strict=True))


def _described(result: Inference) -> Findings:
    if (own := result.description) is None:
        return {}
    row = _ends(own, "noise", "described_noise")
    for name in ("period", "period_cv", "phase", "lag_sd", "synchrony"):
        row |= {} if name == "period" and isnan(own.period.value) else _ends(own, name)
    objections = ", ".join(check.name for check in result.objections)
    size = float(result.cycles.n_trains)
    return row | {"regime": result.regime, "objections": objections, "n_trains": size}


def is_described(row: Findings) -> bool:
    """Whether the later columns are filled, and are not a user's own of the same names."""
    return row.get("regime") in get_args(Regime) and "described_noise_high" in row


def regime_in(row: Findings) -> str:
    """Empty where the row does not say."""
    return str(row["regime"]) if is_described(row) else ""


def n_trains_in(row: Findings) -> int:
    """0 where the row does not say."""
    if is_described(row):
        return int(row["n_trains"])
    return len(units) if isinstance(units := row.get("units"), tuple) else 0


def row_of(result: Inference) -> Findings:
    objections = (check.message for check in result.objections)
    return {
        "verdict": result.verdict,
        **_ends(result, "coupling"),
        **_ends(result, "noise"),
        "n_cycles": result.cycles.n_cycles,
        "period": float(result.cycles.period),
        "lag_sd": float(result.statistics.lag_sd),
        "reason": " ".join(filter(None, [*objections, set_aside_sentence(result.set_aside, 100)])),
        **_ends(result, "gain"),
        "wander": _ends(result, "wander")["wander"],
        **_ends(result, "drive_pull"),
        **_described(result),
    }


def table_of(kind: str, rows: Iterable[Findings], attrs: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    blank = blank_row(kind)
    table = pd.DataFrame([blank | row for row in rows] or {column: [] for column in blank})
    required = required_columns(kind)
    table = table.astype({c: type(x) for c, x in required.items() if isinstance(x, int | float)})
    table = table.set_index("name") if kind == "batch" else table
    table.attrs = dict(attrs)
    return table


def table_of_inference(result: Inference) -> "pd.DataFrame":
    name = ", ".join(result.provenance["sources"] or result.cycles.names)
    return table_of("batch", [{"name": name} | row_of(result)], {"provenance": result.provenance})


def kind_of(table: Any) -> str:
    if set(EFFECTS) <= set(getattr(table, "columns", ())):
        return "effects"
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
    # Nullable columns hold pandas' NA, and whole numbers where there were floats.
    blank = blank_row(kind_of(table))
    kinds = {name: kind.kind for name, kind in table.dtypes.items() if hasattr(kind, "na_value")}
    numbers = [name for name, kind in kinds.items() if kind in "iuf" and blank.get(name) is nan]
    table = table.astype(dict.fromkeys(numbers, float))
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
