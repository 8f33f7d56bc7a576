"""A study's table in plain words."""

from collections import Counter
from math import isnan
from typing import Any

from neo_oscinfer._support.text import (
    aligned,
    counted,
    duration,
    handy_unit,
    listing,
    number,
    printable,
)
from neo_oscinfer.results import Estimate
from neo_oscinfer.study_tables import OPTIONAL, Findings, incompleteness, kind_of, rows_of
from neo_oscinfer.summaries.claims import claims_to_user
from neo_oscinfer.summaries.estimates import DRIVEN_MEANING
from neo_oscinfer.summaries.inference import joined, passed_over_lines, wrapped
from neo_oscinfer.summaries.intervals import with_interval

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
    known = table["noise"].dropna()
    length, symbol = handy_unit(float(known.median()) ** 0.5 if len(known) else 1.0)
    return length**2, f"{symbol}²"


def _estimate(row: Findings, name: str, unit: float | None = None) -> str:
    estimate = Estimate(row[name], None, row[f"{name}_low"], row[f"{name}_high"])
    return "–" if isnan(row[name]) else with_interval(estimate, unit)


def has_gains(table: Any) -> bool:
    """Whether the optional columns are filled, and are not a user's own of the same names."""
    if not set(OPTIONAL) <= set(table.columns):
        return False
    are_numbers = all(table[name].dtype.kind == "f" for name in OPTIONAL)
    return are_numbers and bool(table["gain_low"].notna().any())


def _has_drive(table: Any) -> bool:
    return has_gains(table) and bool(table["drive_pull"].notna().any())


def _further_columns(table: Any) -> dict[str, list[str]]:
    """Those that say something here, by heading. An ordinary gain needs no interval of its own."""
    if not has_gains(table):
        return {}
    rows = rows_of(table)
    if _has_drive(table) or (table["gain"] > 1).any():
        columns = {"Gain": [_estimate(row, "gain") for row in rows]}
    else:
        columns = {"Gain": ["–" if isnan(gain) else number(gain) for gain in table["gain"]]}
    if (table["drive_pull"].notna() & (table["drive_pull"] != table["coupling"])).any():
        columns["Drive pull"] = [_estimate(row, "drive_pull") for row in rows]
    if table["wander"].notna().any():
        columns["Wander"] = ["–" if isnan(size) else duration(size) for size in table["wander"]]
    return columns


def table_notes(table: Any) -> str:
    """What the columns mean."""
    sentences = [f"Coupling and noise are per cycle, with {level_of(table)}."]
    sentences += [DRIVEN_MEANING] * _has_drive(table)
    return " ".join([*sentences, *(_MEANINGS[heading] for heading in _further_columns(table))])


def table_cells(table: Any) -> list[list[str]]:
    """A header, then a row of text for each row."""
    unit, symbol = noise_unit(table)
    first = {"batch": "Recording", "scan": "Units", "time course": "Time"}[kind_of(table)]
    further = _further_columns(table)
    return [[first, "Verdict", "Coupling", f"Noise ({symbol})", *further, "Cycles", "Period"]] + [
        [
            label,
            printable(row["verdict"]),
            _estimate(row, "coupling"),
            _estimate(row, "noise", unit),
            *(column[place] for column in further.values()),
            f"{row['n_cycles']:,}",
            "–" if isnan(row["period"]) else duration(row["period"]),
        ]
        for place, (label, row) in enumerate(zip(labels_of(table), rows_of(table), strict=True))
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
        wrapped(f"{label}: {printable(reason, 2000)}", "- ")
        for label, reason in zip(labels_of(shown), shown["reason"], strict=True)
        if reason
    ]
    opening = [headline_of(table), *claims_to_user(table.attrs.get("provenance", {}))]
    return joined(
        [wrapped(text, "") for text in opening],
        lines,
        reasons,
        passed_over_lines(passed_over_in(table)),
    )
