"""A study's table in plain words."""

from collections import Counter
from math import isnan
from typing import Any

import numpy as np

from neo_oscinfer._support.text import (
    aligned,
    counted,
    duration,
    handy_unit,
    listing,
    number,
    printable,
    usual_fine_unit,
)
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.estimates import DRIVEN_MEANING
from neo_oscinfer.results.summaries.grounds import passed_over_lines
from neo_oscinfer.results.summaries.intervals import percent, with_interval
from neo_oscinfer.results.summaries.sections import joined, wrapped
from neo_oscinfer.results.tables import (
    Findings,
    estimate_in,
    incompleteness,
    kind_of,
    labels_of,
    noise_column,
    provenance_of,
    rows_of,
)
from neo_oscinfer.study.causes import causes_in

_NOUNS = {"batch": "recording", "scan": "locked group", "time course": "window"}
_MOST_ROWS = 200
_STRENGTH = (
    "The strength is the pull of cells that drift past one another, which is another quantity than "
    "the coupling. It has a verdict of its own: one that is marked ? is doubtful, and the others "
    "are supported."
)
_MEANINGS = {
    "gain": "The gain is the share of a lag that is made up in one cycle; above 1 it is "
    "overcorrected.",
    "drive_pull": "The drive pull is the rate per cycle at which a lag behind the drive dies away.",
    "global_pull": "In a tissue, the coupling is the pull of one neighbour, the global pull that "
    "of the whole, and the noise that of one cell.",
    "wander": "The wander is the SD of the slow changes in a cell's own period.",
}


def noise_unit(table: Any) -> tuple[float, str]:
    """The unit in which the table's noise reads best: its size in s², and its symbol."""
    length, symbol = usual_fine_unit(table["period"])
    return length**2, f"{symbol}²"


def _estimate(row: Findings, column: str, unit: float | None = None) -> str:
    return with_interval(estimate_in(row, column), unit)


def _any_has(rows: list[Findings], column: str) -> bool:
    return any(not isnan(row[column]) for row in rows)


def _duration(seconds: float, unit: tuple[float, str]) -> str:
    return "–" if isnan(seconds) else duration(seconds, unit)


def _further_columns(rows: list[Findings]) -> dict[str, list[str]]:
    """The text of each optional column that says something in these rows."""
    columns = {}
    if _any_has(rows, "drive_pull") or any(row["gain"] > 1 for row in rows):
        columns["gain"] = [_estimate(row, "gain") for row in rows]
    elif _any_has(rows, "gain"):  # an ordinary gain needs no interval beside the coupling's
        columns["gain"] = ["–" if isnan(row["gain"]) else number(row["gain"]) for row in rows]
    if _any_has([row for row in rows if row["drive_pull"] != row["coupling"]], "drive_pull"):
        columns["drive_pull"] = [_estimate(row, "drive_pull") for row in rows]
    if _any_has(rows, "global_pull"):
        columns["global_pull"] = [_estimate(row, "global_pull") for row in rows]
    if _any_has(rows, "wander"):
        unit = usual_fine_unit(row["period"] for row in rows)
        columns["wander"] = [_duration(row["wander"], unit) for row in rows]
    return columns


def table_notes(table: Any) -> str:
    """What the columns mean."""
    rows = rows_of(table)
    level = provenance_of(table).get("options", {}).get("confidence_level")
    intervals = f"{percent(level)} intervals" if level else "intervals"
    notes = [f"Coupling and noise are per cycle, with {intervals}."]
    if any(isnan(row["noise"]) and row["described_noise"] > 0 for row in rows):
        notes.append("An unsupported row has at most a bound, and the noise of its description.")
    if _any_has(rows, "strength"):
        notes.append(_STRENGTH)
    if _any_has(rows, "speed"):
        notes.append("The speed is that of a tissue's wave. The verdict is not on it.")
    if _any_has(rows, "drive_pull"):
        notes.append(DRIVEN_MEANING)
    return " ".join([*notes, *(_MEANINGS[name] for name in _further_columns(rows))])


def table_cells(table: Any) -> list[list[str]]:
    """A header, then a row of text for each row."""
    rows, (unit, symbol) = rows_of(table), noise_unit(table)
    period_unit = handy_unit(float(np.nan_to_num(table["period"].dropna().median())))
    first = {"batch": "Recording", "scan": "Units", "time course": "Time"}[kind_of(table)]
    columns = {first: labels_of(table), "Verdict": [printable(row["verdict"]) for row in rows]}
    if _any_has(rows, "speed"):  # it stands before the verdict, which is not on it
        speeds = [f"{_estimate(row, 'speed', 1.0)} {row['speed_unit']}".strip() for row in rows]
        columns = {first: columns[first], "Period": [], "Speed": speeds} | columns
    if any(row["regime"] for row in rows):
        columns["Regime"] = [row["regime"] or "–" for row in rows]
    columns["Coupling"] = [_estimate(row, "coupling") for row in rows]
    if _any_has(rows, "strength"):
        columns["Strength"] = [
            _estimate(row, "strength") + (" ?" if row["strength_verdict"] == "doubtful" else "")
            for row in rows
        ]
    columns[f"Noise ({symbol})"] = [_estimate(row, noise_column(row), unit) for row in rows]
    for name, cells in _further_columns(rows).items():
        columns[QUANTITY_NAMED[name].label] = cells
    columns["Cycles"] = [f"{row['n_cycles']:,}" for row in rows]
    columns["Period"] = [_duration(row["period"], period_unit) for row in rows]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def description_cells(table: Any) -> list[list[str]]:
    """A header, then a row of text for each row that is described."""
    length, symbol = usual_fine_unit(table["period"])
    units = {"period_cv": None, "phase": 1.0, "lag_sd": length, "synchrony": None}
    return [["Of", "Period CV", "Phase (cycles)", f"Lag SD ({symbol})", "Synchrony"]] + [
        [label, *(_estimate(row, name, unit) for name, unit in units.items())]
        for label, row in zip(labels_of(table), rows_of(table), strict=True)
        if not isnan(row["period_low"])
    ]


def headline_of(table: Any) -> str:
    provenance, rows = provenance_of(table), rows_of(table)
    verdicts = Counter(table["verdict"]).most_common()
    tally = ", ".join(f"{count:,} {printable(verdict)}" for verdict, count in verdicts)
    lists_unlocked = provenance.get("options", {}).get("unlocked")
    noun = "group" if lists_unlocked else _NOUNS[kind_of(table)]
    line = f"{counted(len(table), noun)}{': ' if tally else ''}{tally}."
    if n_drifting := sum(bool(row["strength_verdict"]) for row in rows):
        n_pulling = sum(row["strength_low"] > 0 for row in rows)
        line = (
            f"{counted(len(table), noun)}: in {n_drifting:,} the cells drift, and in {n_pulling:,} "
            f"of those a pull is shown. As for a coupling of locked cells, there are {tally}."
        )
    if n_waves := sum(row["speed"] > 0 for row in rows):
        line = (
            f"{counted(len(table), noun)}: a wave is shown in {n_waves:,}. As for the coupling, "
            f"there are {tally}."
        )
    if screen := provenance.get("screen"):
        line += (
            f" Of {counted(screen['n_units'], 'unit')}, {screen['n_rhythmic']:,} keep a rhythm, "
            f"which gives {counted(screen['n_pairs'], 'pair')} to try."
        )
        if not lists_unlocked and screen["n_rhythmic"] - sum(map(len, table["units"])) > 1:
            line += " To list those that pull without locking, pass unlocked=True (--unlocked)."
        if screen["n_bursting"]:
            line += (
                f" Another {screen['n_bursting']:,} fire in bursts; to scan their onsets, pass "
                "bursts=True (--bursts)."
            )
    return f"{line} {incompleteness(table)}".strip()


def passed_over_in(table: Any) -> list[dict[str, str]]:
    """Each part of the sources that was not read, with the recordings concerned unless all are."""
    holders: dict[tuple[str, str], list[str]] = {}
    for name, record in table.attrs.get("recordings", {}).items():
        for part in record.get("passed_over", ()):
            holders.setdefault((part["what"], part["reason"]), []).append(name)
    parts = list(provenance_of(table).get("passed_over", []))
    for (what, reason), names in holders.items():
        where = "" if len(names) == len(table) else f" in {listing(names, 3)}"
        parts.append({"what": what + where, "reason": reason})
    return parts


def summarise_table(table: Any) -> str:
    shown = table.iloc[:_MOST_ROWS]
    lines = aligned(table_cells(shown)) if len(table) else []
    if len(table) > len(shown):
        lines.append(f"… and {len(table) - len(shown):,} more rows, which --output saves.")
    if lines:
        lines.append(wrapped(table_notes(shown)))
    opening = [headline_of(table), *claims_to_user(provenance_of(table))]
    causes = causes_in(labels_of(table), rows_of(table))
    return joined(
        [wrapped(text) for text in opening],
        lines,
        [wrapped(f"{cause.names}: {cause.text}", "- ") for cause in causes],
        passed_over_lines(passed_over_in(table)),
    )
