"""From a table of recordings to a table of effects."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from math import isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np

from neo_oscinfer._support.arguments import confidence
from neo_oscinfer._support.text import counted, listing
from neo_oscinfer._version import __version__
from neo_oscinfer.errors import OscinferWarning
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.tables import Findings, table_of
from neo_oscinfer.store.protection import origin_of, without_paths
from neo_oscinfer.study.causes import causes_in
from neo_oscinfer.study.confounds import judge_confounds
from neo_oscinfer.study.design import Design, Recorded, design_of
from neo_oscinfer.study.readings import (
    MIXED_DRIVES,
    Bounded,
    Entry,
    Reading,
    are_informative,
    bounded_effect,
    by_subject,
    contrast,
    locking_of,
    reading_of,
)
from neo_oscinfer.study.subjects import (
    holm,
    p_of_shares,
    trend_over,
)

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = ("coupling", "noise", "period", "lag_sd")
TREND = "trend"
_LEFT_OUT = "The ratio leaves out the recordings"
_MAY_MISLEAD = "It misleads if those differ from the rest."
_OF_ONE_CELL = {
    "noise": "The recordings have different numbers of cells, so the noise is that of one cell: "
    "their mean's, times their number. That overstates any noise which they share.",
    "lag_sd": "The recordings have different numbers of cells, so the lag SD is that of a pair.",
}


def _sizes_differ(design: Design) -> bool:
    sizes = {own.row["n_trains"] for own in design.recordings if own.row["verdict"] != "error"}
    return len(sizes) > 1 and all(size > 0 for size in sizes)


def _readings(design: Design, quantity: str) -> list[Reading]:
    readings = [reading_of(own.row, quantity) for own in design.recordings]
    if quantity not in _OF_ONE_CELL or not _sizes_differ(design):
        return readings
    sizes = np.array([max(2, own.row["n_trains"]) for own in design.recordings])
    is_driven = [
        own.row["drive_pull_high"] > 0 and own.row["n_trains"] == 1 for own in design.recordings
    ]
    factors = sizes - is_driven if quantity == "noise" else np.sqrt(sizes / (2 * sizes - 2))
    return [
        own._replace(value=own.value * x) for own, x in zip(readings, factors.tolist(), strict=True)
    ]


def _notes(
    members: Sequence[tuple[Recorded, Reading]], used: list[bool], found: Bounded
) -> Iterator[str]:
    left_out = [(own.name, x.bound) for (own, x), ok in zip(members, used, strict=True) if not ok]
    if names := [name for name, bound in left_out if not bound]:
        yield f"{_LEFT_OUT} that gave no number: {listing(names, 5)}. {_MAY_MISLEAD}"
    if names := [name for name, bound in left_out if bound]:
        yield f"{_LEFT_OUT} whose bound is too wide to use: {listing(names, 5)}. {_MAY_MISLEAD}"
    if count := sum(bool(x.bound) and ok for (_, x), ok in zip(members, used, strict=True)):
        yield f"Only a bound is known for {counted(count, 'recording')}, so a change may be larger."
    if min(found.effect.counts) < 2:
        yield "An interval and a test need numbers from two subjects on each side."
    elif isnan(found.ratio):
        yield "Bounds alone give no ratio."


def _effect_row(
    members: list[tuple[Recorded, Reading]],
    groups: Mapping[Any, float],
    level: float,
    *,
    is_trend: bool,
) -> Findings:
    used = are_informative([reading for _, reading in members])
    entries = [
        Entry(groups[own.condition], own.subject, reading)
        for (own, reading), is_used in zip(members, used, strict=True)
        if is_used
    ]
    found = bounded_effect(entries, trend_over if is_trend else contrast, level)
    effect = found.effect
    return {
        **{name: getattr(found, name) for name in ("ratio", "low", "high", "bound")},
        "degrees_of_freedom": float(effect.freedom),
        "p_value": effect.p_value,
        "test": effect.test,
        "n_reference": effect.counts[0],
        "n_subjects": effect.counts[1],
        "note": " ".join(_notes(members, used, found)),
    }


def _locking(members: list[Recorded], groups: Mapping[Any, float]) -> Findings:
    """Each share is the mean over subjects, of their recordings that show it either way."""
    known = [(own, x) for own in members if not isnan(x := locking_of(own.row))]
    entries = [Entry(groups[own.condition], own.subject, Reading(x)) for own, x in known]
    sides = by_subject(entries, [x for _, x in known])
    reference, other = sides.get(0, {}), sides.get(1, {})
    shares = [float(np.mean(list(own.values()))) if own else nan for own in (reference, other)]
    p_value = p_of_shares(reference, other)
    return {"locked_reference": shares[0], "locked": shares[1], "locked_p_value": p_value}


def _other_causes(
    members: list[Recorded], groups: Mapping[Any, float], rows: list[Findings]
) -> str:
    """What else could have moved the coupling between two conditions."""
    sides = [
        [own.row for own in members if groups[own.condition] == side and own.row["noise"] > 0]
        for side in (0, 1)
    ]
    coupling, noise = (Estimate(own["ratio"], nan, own["low"], own["high"]) for own in rows[:2])
    if rows[0]["bound"] or not (all(sides) and (coupling.low > 1 or coupling.high < 1)):
        return ""
    check = judge_confounds(sides, coupling, noise, "coupling")
    return check.message * (check.status == "warning")


def _rows_for(
    design: Design, condition: Any, readings: dict[str, list[Reading]], level: float
) -> list[Findings]:
    """`condition` is None for the trend."""
    is_trend = condition is None
    groups = (
        {own: own for own in design.conditions} if is_trend else {design.reference: 0, condition: 1}
    )
    places = [n for n, own in enumerate(design.recordings) if own.condition in groups]
    members = [design.recordings[n] for n in places]
    shared = (
        {"condition": TREND}
        if is_trend
        else {"condition": condition, "reference": design.reference}
    )
    shared |= {} if is_trend else _locking(members, groups)
    rows = []
    for quantity in QUANTITIES:
        own = [(design.recordings[n], readings[quantity][n]) for n in places]
        rows.append(
            shared | {"quantity": quantity} | _effect_row(own, groups, level, is_trend=is_trend)
        )
    further = [_OF_ONE_CELL.get(own, "") * _sizes_differ(design) for own in QUANTITIES]
    further[0] = "" if is_trend else _other_causes(members, groups, rows)
    return [
        row | {"note": f"{row['note']} {x}".strip()} for row, x in zip(rows, further, strict=True)
    ]


def _corrected(blocks: list[list[Findings]]) -> list[Findings]:
    """All the table's tests are one family. Locking is among them where it is not all alike."""
    rows = [row for block in blocks for row in block]
    firsts = [block[0] for block in blocks]
    is_tested = [own.get("locked", 1) * own.get("locked_reference", 1) < 1 for own in firsts]
    p_values = [row["p_value"] for row in rows]
    p_values += [
        own["locked_p_value"] if x else nan for own, x in zip(firsts, is_tested, strict=True)
    ]
    adjusted = holm(np.array(p_values)).tolist()
    for row, p_value in zip(rows, adjusted, strict=False):
        row |= {"p_adjusted": p_value, "correction": "Holm"}
    for block, p_value in zip(blocks, adjusted[len(rows) :], strict=True):
        for row in block:
            row["locked_p_adjusted"] = row.get("locked_p_value", nan) if isnan(p_value) else p_value
    return rows


def _points(design: Design, readings: dict[str, list[Reading]]) -> list[Findings]:
    """What the figure and the report show of each recording."""
    return [
        {
            "name": own.name,
            "condition": own.condition,
            "subject": own.subject,
            "verdict": own.row["verdict"],
            "regime": own.row["regime"],
            **{quantity: readings[quantity][place] for quantity in QUANTITIES},
        }
        for place, own in enumerate(design.recordings)
    ]


def _warnings(design: Design) -> Iterator[str]:
    rows = [own.row for own in design.recordings]
    fitted = [row for row in rows if row["noise"] > 0 and "drive_pull_high" in row]
    if len({row["drive_pull_high"] > 0 for row in fitted}) > 1:
        yield MIXED_DRIVES
    if any(row["verdict"] != "error" and not row["regime"] for row in rows):
        yield (
            "This table is from an earlier release, and holds no bounds, regimes or numbers of "
            "cells. Recordings that are not locked are left out. Run infer_many again."
        )
    if errors := [own.name for own in design.recordings if own.row["verdict"] == "error"]:
        yield f"These recordings could not be read, and are left out: {listing(errors, 5)}."


def compare_conditions(
    table: "pd.DataFrame",
    *,
    condition: str,
    subject: str | None = None,
    reference: Any = None,
    confidence_level: float | None = None,
) -> "pd.DataFrame":
    """Tell what each condition did to the coupling, the noise, the period and the lag SD.

    The subject is the replicate. Its recordings in one condition are averaged on a logarithmic
    scale, and it is paired with itself wherever its id stands in both conditions. A recording that
    gives only a bound, as when a blocker has unlocked its cells, counts as that bound.

    Parameters
    ----------
    table : pandas.DataFrame
        What `infer_many` returned, with your own columns added. Several may be concatenated.
    condition : str
        The column that holds each recording's condition. Three or more numbers, such as doses or
        days, are also tested for a trend.
    subject : str, optional
        The column that holds its dish or animal. Without it, each recording counts as a subject.
    reference : optional
        The condition to compare the others with. By default it is the first category, the lowest
        number, one called "control", "ctrl", "vehicle", "baseline", "untreated" or "before", or
        else the first in the table.
    confidence_level : float, optional
        That of the ratios' intervals. By default it is the table's, or 0.95.

    Returns
    -------
    pandas.DataFrame
        A row for each `condition` and `quantity`, with the `ratio` to the reference, its interval
        from `low` to `high`, `degrees_of_freedom`, `p_value`, and Holm's `p_adjusted` over the
        table. `locked` is the share of the recordings that are locked. Read each row's `note`. In
        the rows of the condition "trend", the ratio is that for one unit more.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> models = [oi.simulate.LinearOscillators(coupling) for coupling in [0.6, 0.3] * 3]
    >>> table = oi.infer_many(oi.simulate.generate_many(models, 3000, rng=0).segments)
    >>> table = table.assign(drug=["control", "blocker"] * 3, dish=[1, 1, 2, 2, 3, 3])
    >>> effects = oi.compare_conditions(table, condition="drug", subject="dish")
    >>> effects.set_index("quantity")["ratio"].round(1)[["coupling", "noise"]].tolist()
    [0.5, 1.0]
    """
    design = design_of(table, condition, subject, reference)
    made = table.attrs.get("provenance", {})
    usual = made.get("options", {}).get("confidence_level", 0.95)
    level = confidence(usual if confidence_level is None else confidence_level)
    readings = {quantity: _readings(design, quantity) for quantity in QUANTITIES}
    others = [own for own in design.conditions if own != design.reference]
    others += [None] * design.has_trend
    rows = _corrected([_rows_for(design, own, readings, level) for own in others])
    for message in (cautions := [*design.notes, *_warnings(design)]):
        warnings.warn(message, OscinferWarning, stacklevel=2)
    names, given = [own.name for own in design.recordings], [own.row for own in design.recordings]
    options = {
        "condition": str(condition),
        "subject": subject and str(subject),
        "confidence_level": level,
    }
    attrs = {
        "provenance": {
            "version": __version__,
            "options": options,
            "analysis": without_paths(made),
            **origin_of(table).as_provenance(),
        },
        "conditions": design.conditions,
        "points": _points(design, readings),
        "cautions": cautions,
        "causes": causes_in(names, given),
    }
    return table_of("effects", rows, plain(attrs))
