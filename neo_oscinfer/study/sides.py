"""The two sides of a comparison: what each holds, and whether they can be compared."""

from collections.abc import Sequence
from math import nan
from typing import Any, NamedTuple

import neo
import numpy as np
from neo.core.objectlist import ObjectList
from neo.core.spiketrainlist import SpikeTrainList

from neo_oscinfer._support.text import counted, listing
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import are_paths
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.analysis import analyse
from neo_oscinfer.inference.settings import split_options
from neo_oscinfer.loading import load
from neo_oscinfer.read.sources import is_instance
from neo_oscinfer.results.base import Check, Result, Status
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.tables import (
    SHARED,
    Findings,
    kind_of,
    row_of,
    rows_of,
)
from neo_oscinfer.store.protection import origin_of
from neo_oscinfer.study.readings import (
    MIXED_DRIVES,
    reading_of,
)
from neo_oscinfer.study.summaries import labels_of

COMPARED = ("coupling", "noise")
ALWAYS_TAKEN = {"rng", "confidence_level"}
_STATUSES: dict[str, Status] = {"supported": "passed", "doubtful": "warning"}


class _Side(NamedTuple):
    """One condition: a table's row for each recording, and how each was analysed."""

    name: str
    rows: list[Findings]
    made: list[dict[str, Any]]
    is_group: bool
    origin: Origin
    n_overlapping: int = 0  # windows of a time course, which were left out


def _holds_trains(item: Any) -> bool:
    """Whether it is a whole recording, and not one train."""
    if isinstance(item, list | tuple):
        return bool(item) and np.ndim(item[0]) > 0
    return isinstance(item, Inference | neo.Segment | neo.Block | SpikeTrainList)


def _members(name: str, given: Any) -> list[Any]:
    """The recordings of a group; none if it is one recording.

    `infer` would pool several recordings as trials, which would overstate the evidence.
    """
    if not isinstance(given, dict | list | tuple | ObjectList) or isinstance(given, SpikeTrainList):
        return []
    items = list(given.values() if isinstance(given, dict) else given)
    if len(items) > 1 and are_paths(items):
        raise InputError(
            f"The files {name} could be a group of recordings, or the cells of one. Pass "
            "infer_many(files) for a group, or infer(files) for one."
        )
    members = list(filter(_holds_trains, items))
    if 0 < len(members) < len(items):
        raise InputError(f"The group {name} must hold only results of infer, or whole recordings.")
    return members


def _inferred(recording: Any, options: dict[str, Any]) -> Inference:
    selection, settings = split_options(**options)
    trains, cut = load(recording, selection)
    return analyse(cut.of(trains), settings)


def _apart(windows: list[Findings]) -> list[Findings]:
    """Those that share no time. Rows of other recordings may have the same times, and are kept."""
    kept: list[Findings] = []
    for row in windows:
        if not (kept and kept[-1]["t_start"] < row["t_start"] < kept[-1]["t_stop"]):
            kept.append(row)
    return kept


def side_of(name: str, given: Any, options: dict[str, Any]) -> _Side:
    if is_instance(given, "pandas", "DataFrame") and set(SHARED) <= set(given.columns):
        rows = [row | {"name": x} for row, x in zip(rows_of(given), labels_of(given), strict=True)]
        kept = _apart(rows) if kind_of(given) == "time course" else rows
        made = [given.attrs.get("provenance", {})]
        return _Side(name, kept, made, True, origin_of(given), len(rows) - len(kept))
    if isinstance(given, Result) and not isinstance(given, Inference):
        raise InputError(
            f"A {type(given).__name__} cannot be compared. Pass results of infer, or set its "
            "estimates and their intervals side by side."
        )
    members = _members(name, given)
    is_group, items = bool(members), members or [given]
    if any(isinstance(item, Inference) for item in items) and set(options) - ALWAYS_TAKEN:
        raise InputError(f"These results are made already. Pass {listing(list(options))} to infer.")
    results = [x if isinstance(x, Inference) else _inferred(x, options) for x in items]
    rows = [
        {
            **row_of(result),
            "name": f"{name} {number}" if is_group else name,
            "correlation": result.alternatives[result.method].correlation,
            "errors": {q: float(getattr(result, q).standard_error) for q in COMPARED},
        }
        for number, result in enumerate(results, 1)
    ]
    origin = merged(map(origin_of, results))
    return _Side(name, rows, [result.provenance for result in results], is_group, origin)


def has_numbers(row: Findings) -> bool:
    """A bound counts."""
    return all(reading_of(row, quantity).value > 0 for quantity in COMPARED)


def judge_one(side: _Side) -> Check:
    (row,) = side.rows
    message = f"The recording {side.name} is {row['verdict']}. {row['reason']}".strip()
    status = _STATUSES.get(row["verdict"], "warning" if has_numbers(row) else "failed")
    if status == "warning" and row["verdict"] == "unsupported":
        message = f"The recording {side.name} gives only a bound on its coupling. {row['reason']}"
    return Check(side.name, status, float(row["n_cycles"]), message)


def judge_group(side: _Side, used: Sequence[Findings]) -> Check:
    """The figure is the number of recordings used."""
    messages = [
        f"The group {side.name} uses {len(used)} of {counted(len(side.rows), 'recording')}."
    ]
    if side.n_overlapping:
        messages.append(f"Another {side.n_overlapping:,} windows overlap those, and are left out.")
    if len(used) < 2:
        messages.append(
            "A group needs two with numbers, since the recording is the replicate. Add some, or "
            "compare two single results."
        )
        return Check(side.name, "failed", float(len(used)), " ".join(messages))
    if lost := [row["name"] for row in side.rows if not has_numbers(row)]:
        messages.append(
            f"There is no number for {listing(lost, 8)}. If those differ from "
            "the rest, the ratios are off; report how many were left out."
        )
    if bounds := [row["name"] for row in used if any(reading_of(row, q).bound for q in COMPARED)]:
        messages.append(
            f"There is only a bound for {listing(bounds, 8)}, so a ratio may understate the "
            "change. compare_conditions also compares the shares of locked recordings."
        )
    if doubtful := [row for row in used if row["verdict"] == "doubtful"]:
        names = listing([row["name"] for row in doubtful], 8)
        messages.append(f"Those named {names} are doubtful. For the first: {doubtful[0]['reason']}")
    return Check(
        side.name,
        "warning" if lost or bounds or doubtful else "passed",
        float(len(used)),
        " ".join(messages),
    )


def judge_likeness(made: Sequence[dict[str, Any]], rows: Sequence[Findings]) -> Check:
    methods = {own["options"]["method"] for own in made if "options" in own}
    sizes = {row["n_trains"] for row in rows if row["n_trains"] > 0}
    if is_unsure := not all(row["n_trains"] > 0 for row in rows):
        sizes |= {len(own["unit_ids"]) for own in made if own.get("unit_ids")}
    # Tables that were joined have lost their provenance, but their rows show a drive.
    drives = {isinstance(own["options"].get("drive"), str) for own in made if "options" in own}
    drives |= {row["drive_pull_high"] > 0 for row in rows if row["regime"] and row["noise"] > 0}
    if len(methods) > 1:
        seen = "The results come from different methods, whose biases differ. Use one for all."
    elif len(drives) > 1:
        seen = MIXED_DRIVES
    elif len(sizes) > 1:
        seen = (
            "The results have different numbers of trains. A larger group has a steadier common "
            "rhythm, and so a lower noise. Compare groups of one size."
        )
    elif is_unsure and not all(own.get("unit_ids") for own in made):
        seen = "A table from an earlier release does not say how many trains each recording has."
        return Check(
            "likeness",
            "warning",
            nan,
            f"{seen} If they differ, so does the noise. Run infer_many again.",
        )
    else:
        return Check("likeness", "passed", nan, "Both sides were analysed alike.")
    return Check("likeness", "warning", nan, seen)
