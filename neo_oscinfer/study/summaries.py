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
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.estimates import DRIVEN_MEANING
from neo_oscinfer.results.summaries.grounds import passed_over_lines
from neo_oscinfer.results.summaries.intervals import with_interval
from neo_oscinfer.results.summaries.sections import joined, wrapped
from neo_oscinfer.results.tables import (
    Findings,
    incompleteness,
    kind_of,
    rows_of,
)
from neo_oscinfer.study.causes import causes_in

_NOUNS = {"batch": "recording", "scan": "locked group", "time course": "window"}
_MOST_ROWS = 200
_MEANINGS = {
    "Gain": "The gain is the share of a lag that is made up in one cycle; above 1 it is "
    "overcorrected.",
    "Drive pull": "The drive pull is the rate per cycle at which a lag behind the drive dies away.",
    "Wander": "The wander is the SD of the slow changes in a cell's own period.",
}


def labels_of(table: Any) -> list[str]:
    """What each row is about."""
    kind, rows = kind_of(table), rows_of(table)
    if kind == "batch":
        return [printable(row["name"]) for row in rows]
    if kind == "scan":
        return [listing(row["units"], 8) for row in rows]
    length, symbol = handy_unit(max((row["t_stop"] - row["t_start"] for row in rows), default=1))
    return [
        f"{row['t_start'] / length:,.1f} to {row['t_stop'] / length:,.1f} {symbol}" for row in rows
    ]


def noise_unit(table: Any) -> tuple[float, str]:
    """The unit in which the table's noise reads best: its size in s², and its symbol."""
    length, symbol = usual_fine_unit(table["period"])
    return length**2, f"{symbol}²"


def _estimate(row: Findings, name: str, unit: float | None = None) -> str:
    estimate = Estimate(row[name], None, row[f"{name}_low"], row[f"{name}_high"])
    return with_interval(estimate, unit)


def noise_column(row: Findings) -> str:
    """A refusal has only the noise of its description."""
    return "described_noise" if isnan(row["noise"]) and row["regime"] else "noise"


def has_gains(table: Any) -> bool:
    """Whether the optional columns are filled, and are not a user's own of the same names."""
    return any(not isnan(row["gain_low"]) for row in rows_of(table))


def _has_drive(table: Any) -> bool:
    return has_gains(table) and bool(table["drive_pull"].notna().any())


def _further_columns(table: Any) -> dict[str, list[str]]:
    """Those that say something here, by heading. An ordinary gain needs no interval of its own."""
    if not has_gains(table):
        return {}
    rows, unit = rows_of(table), usual_fine_unit(table["period"])
    if _has_drive(table) or (table["gain"] > 1).any():
        columns = {"Gain": [_estimate(row, "gain") for row in rows]}
    else:
        columns = {"Gain": ["–" if isnan(gain) else number(gain) for gain in table["gain"]]}
    if (table["drive_pull"].notna() & (table["drive_pull"] != table["coupling"])).any():
        columns["Drive pull"] = [_estimate(row, "drive_pull") for row in rows]
    if table["wander"].notna().any():
        columns["Wander"] = [
            "–" if isnan(size) else duration(size, unit) for size in table["wander"]
        ]
    return columns


def table_notes(table: Any) -> str:
    """What the columns mean."""
    sentences = [f"Coupling and noise are per cycle, with {level_of(table)}."]
    if any(isnan(row["noise"]) and row.get("described_noise", 0) > 0 for row in rows_of(table)):
        sentences.append(
            "An unsupported row has at most a bound, and the noise of its description."
        )
    sentences += [DRIVEN_MEANING] * _has_drive(table)
    return " ".join([*sentences, *(_MEANINGS[heading] for heading in _further_columns(table))])


def table_cells(table: Any) -> list[list[str]]:
    """A header, then a row of text for each row."""
    unit, symbol = noise_unit(table)
    first = {"batch": "Recording", "scan": "Units", "time course": "Time"}[kind_of(table)]
    further = _further_columns(table)
    regimes = [[row["regime"] or "–"] for row in rows_of(table)]
    regimes = [["Regime"], *regimes] if any(own != ["–"] for own in regimes) else []
    period_unit = handy_unit(float(np.nan_to_num(table["period"].dropna().median())))
    cells = [[first, "Verdict", "Coupling", f"Noise ({symbol})", *further, "Cycles", "Period"]] + [
        [
            label,
            printable(row["verdict"]),
            _estimate(row, "coupling"),
            _estimate(row, noise_column(row), unit),
            *(column[place] for column in further.values()),
            f"{row['n_cycles']:,}",
            "–" if isnan(row["period"]) else duration(row["period"], period_unit),
        ]
        for place, (label, row) in enumerate(zip(labels_of(table), rows_of(table), strict=True))
    ]
    for own, regime in zip(cells, regimes, strict=False):
        own[2:2] = regime
    return cells


def description_cells(table: Any) -> list[list[str]]:
    """A header, then a row of text for each row that is described."""
    length, symbol = usual_fine_unit(table["period"])
    units = {"period_cv": None, "phase": 1.0, "lag_sd": length, "synchrony": None}
    return [["Of", "Period CV", "Phase (cycles)", f"Lag SD ({symbol})", "Synchrony"]] + [
        [label, *(_estimate(row, name, unit) for name, unit in units.items())]
        for label, row in zip(labels_of(table), rows_of(table), strict=True)
        if row["regime"] and not isnan(row["period_low"])
    ]


def headline_of(table: Any) -> str:
    verdicts = Counter(table["verdict"]).most_common()
    tally = ", ".join(f"{count:,} {printable(verdict)}" for verdict, count in verdicts)
    line = f"{counted(len(table), _NOUNS[kind_of(table)])}{': ' if tally else ''}{tally}."
    if screen := table.attrs.get("provenance", {}).get("screen"):
        line += (
            f" Of {counted(screen['n_units'], 'unit')}, {screen['n_rhythmic']:,} keep a rhythm, "
            f"which gives {counted(screen['n_pairs'], 'pair')} to try."
        )
        if screen["n_bursting"]:
            line += (
                f" Another {screen['n_bursting']:,} fire in bursts; to scan their onsets, pass "
                "bursts=True (--bursts)."
            )
    return f"{line} {incompleteness(table)}".strip()


def passed_over_in(table: Any) -> list[dict[str, str]]:
    """For a batch, each part once, with the recordings that have it unless all do."""
    holders: dict[tuple[str, str], list[str]] = {}
    for name, own in table.attrs.get("recordings", {}).items():
        for part in own.get("passed_over", ()):
            holders.setdefault((part["what"], part["reason"]), []).append(name)
    return table.attrs.get("provenance", {}).get("passed_over", []) + [
        {
            "what": what if len(names) == len(table) else f"{what} in {listing(names, 3)}",
            "reason": why,
        }
        for (what, why), names in holders.items()
    ]


def level_of(table: Any) -> str:
    level = table.attrs.get("provenance", {}).get("options", {}).get("confidence_level")
    return f"{number(100 * level, 3).removesuffix('.0')}% intervals" if level else "intervals"


def summarise_table(table: Any) -> str:
    shown = table.iloc[:_MOST_ROWS]
    lines = aligned(table_cells(shown)) if len(table) else []
    if len(table) > len(shown):
        lines.append(f"… and {len(table) - len(shown):,} more rows, which --output saves.")
    lines += [wrapped(table_notes(shown), "")] * bool(lines)
    reasons = [
        wrapped(f"{own.names}: {own.text}", "- ")
        for own in causes_in(labels_of(table), rows_of(table))
    ]
    opening = [headline_of(table), *claims_to_user(table.attrs.get("provenance", {}))]
    return joined(
        [wrapped(text, "") for text in opening],
        lines,
        reasons,
        passed_over_lines(passed_over_in(table)),
    )
